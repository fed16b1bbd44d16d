"""A table `t` that an application writes to, and what it really holds."""

import pytest

from portal.db import storage
from portal.models import database
from portal.records import adoption, tables
from tests.support.databases import POSTGRES
from tests.support.factories import OPERATOR
from tests.support.shop import sql

only_sqlite = pytest.mark.skipif(bool(POSTGRES), reason="This is about SQLite's types.")
only_postgres = pytest.mark.skipif(not POSTGRES, reason="This is about PostgreSQL's types.")


def adopt(columns, *rows):
    """Make and adopt the table. Its key is `id`, and the rows get 1, 2 and so on."""
    sql(f"CREATE TABLE t (id INTEGER PRIMARY KEY, {columns})")
    with database.atomic():
        for number, row in enumerate(rows, start=1):
            insert(number, *row)
    adoption.adopt({"t": None}, actor=OPERATOR)


def insert(*row):
    database.execute_sql(f"INSERT INTO t VALUES ({', '.join([database.param] * len(row))})", row)
    tables.invalidate_cache()


def stored(name):
    """A column's values as the driver gives them, in the order of the ids."""
    return [value for (value,) in sql(f'SELECT "{name}" FROM t ORDER BY id')]


def cells():
    """Every stored value with its type, by id and column."""
    names = [column.name for column in database.get_columns("t")]
    each = 'typeof("{0}"), "{0}"' if storage.is_sqlite() else 'pg_typeof("{0}")::text, "{0}"::text'
    rows = sql(f"SELECT id, {', '.join(map(each.format, names))} FROM t")
    return {
        (row[0], name): row[1 + 2 * place : 3 + 2 * place]
        for row in rows
        for place, name in enumerate(names)
    }
