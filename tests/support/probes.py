"""Looking at the database from the side: its queries, its content, and races on it."""

import contextlib
import threading
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import patch

from portal.core.errors import Refusal
from portal.models import database
from portal.records import tables


@contextlib.contextmanager
def recorded_queries(before_each=lambda sql: None):
    tables.all_tables()  # a process builds them once, which costs a query of its own
    queries, execute = [], database.obj.execute_sql

    def recording(sql, *args, **kwargs):
        queries.append(sql)
        before_each(sql)
        return execute(sql, *args, **kwargs)

    with patch.object(database.obj, "execute_sql", recording):
        yield queries


def dump():
    """Every row of every table."""
    return {
        table: sorted(map(repr, database.execute_sql(f'SELECT * FROM "{table}"').fetchall()))
        for table in database.get_tables()
        if not table.startswith("sqlite_")
    }


@contextlib.contextmanager
def rolled_back():
    """Undo whatever happens inside, requests included."""
    with patch.object(database.obj, "close", lambda: None), database.atomic() as transaction:
        yield
        transaction.rollback()


def at_once(calls):
    """Run the calls together, each on its own connection. A refusal is returned as a result."""
    barrier = threading.Barrier(len(calls))

    def run(call):
        database.connect()
        barrier.wait()
        try:
            return call()
        except Refusal as refusal:
            return refusal
        finally:
            database.close()

    with ThreadPoolExecutor(len(calls)) as pool:
        return list(pool.map(run, calls))
