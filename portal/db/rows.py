"""Streaming a table's rows out of and into a database that need not be the portal's."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import peewee

from portal.db import storage

BATCH = 2000


def quoted(*names: str) -> str:
    return ", ".join('"' + name.replace('"', '""') + '"' for name in names)


def run(db: Any, statement: str) -> Any:
    """Run SQL without parameters, in which psycopg would still take `%` for a placeholder."""
    return db.execute_sql(statement if storage.is_sqlite(db) else statement.replace("%", "%%"))


def read(
    db: Any, table: str, selected: str, at_once: int = BATCH, *, order: str = ""
) -> Iterator[Sequence[Any]]:
    # Only a named cursor keeps PostgreSQL from sending the whole table at once.
    cursor = db.cursor() if storage.is_sqlite(db) else db.connection().cursor(name="steward_rows")
    with _as_peewee_error(db, table), contextlib.closing(cursor):
        ordering = order and f"ORDER BY {quoted(order)}"
        cursor.execute(f"SELECT {selected} FROM {quoted(table)} {ordering}")  # noqa: S608
        while batch := cursor.fetchmany(at_once):
            yield from batch


def write(db: Any, table: str, names: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    into = f"{quoted(table)} ({quoted(*names)})"
    with _as_peewee_error(db, table), contextlib.closing(db.cursor()) as cursor:
        if storage.is_sqlite(db):
            cursor.executemany(f"INSERT INTO {into} VALUES ({','.join('?' * len(names))})", rows)  # noqa: S608
            return
        with cursor.copy(f"COPY {into} FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)


def last_id(db: Any, table: str) -> int | None:
    """The highest id ever given out, which may be of a row that is gone."""
    if storage.is_sqlite(db):
        query = "SELECT seq FROM sqlite_sequence WHERE name = ?"
    else:
        query = (
            "SELECT pg_sequence_last_value("
            "pg_get_serial_sequence(attrelid::regclass::text, attname)) FROM pg_attribute "
            "WHERE attrelid = quote_ident(%s)::regclass AND attnum > 0 AND NOT attisdropped "
            "ORDER BY 1 DESC NULLS LAST"
        )
    row = db.execute_sql(query, (table,)).fetchone()
    return int(row[0]) if row and row[0] else None


def set_sequence(db: Any, table: str, column: str, last: int | None) -> None:
    if last is None or last < 1:
        return
    if storage.is_sqlite(db):
        db.execute_sql("DELETE FROM sqlite_sequence WHERE name = ?", (table,))
        db.execute_sql("INSERT INTO sqlite_sequence VALUES (?, ?)", (table, last))
    else:
        sequence = "pg_get_serial_sequence(quote_ident(%s), %s)"
        db.execute_sql(f"SELECT setval({sequence}, %s)", (table, column, last))


@contextlib.contextmanager
def _as_peewee_error(db: Any, table: str) -> Iterator[None]:
    """A cursor raises its driver's own errors, which name no table."""
    try:
        yield
    except db.connection().Error as error:
        raise peewee.DatabaseError(f"{table}: {error}") from None
