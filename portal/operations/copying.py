"""Copying Steward's own tables between a SQLite and a PostgreSQL database of the same version."""

import contextlib
from collections.abc import Iterator
from datetime import date, datetime, time
from typing import Any

from portal import storage
from portal.errors import SetupError

PREFIX = "steward_"
NOT_COPIED = ("steward_migration", "steward_search")  # the search index fills itself
BATCH = 2000


def is_unused(db: Any) -> bool:
    """Whether nothing has happened in this portal yet."""
    return db.execute_sql("SELECT 1 FROM steward_log_entry LIMIT 1").fetchone() is None


def foreign_tables(db: Any) -> list[str]:
    return [name for name in db.get_tables() if not name.startswith((PREFIX, "sqlite_"))]


def copy_tables(source: Any, destination: Any) -> None:
    """Replace the rows of an unused portal, in one transaction. `source` must hold still."""
    own = (name for name in source.get_tables() if name.startswith(PREFIX))
    tables = sorted(name for name in own if not name.startswith(NOT_COPIED))
    with _in_any_order(destination, tables):
        if not is_unused(destination):
            raise SetupError("The destination already holds a portal. Use an empty database.")
        for table in tables:
            destination.execute_sql(f'DELETE FROM "{table}"')  # noqa: S608
        for table in tables:
            names = ", ".join(f'"{column.name}"' for column in source.get_columns(table))
            _write(destination, table, names, _rows(source, table, names))
            _count_on_from(destination, table, _last_id(source, table))


@contextlib.contextmanager
def _in_any_order(db: Any, tables: list[str]) -> Iterator[None]:
    """A write in which references are checked only at the end."""
    with storage.write_transaction(db):
        if storage.is_sqlite(db):
            db.pragma("defer_foreign_keys", 1)
            yield
            return
        references = db.execute_sql(
            "SELECT conrelid::regclass::text, quote_ident(conname) FROM pg_constraint "
            "WHERE contype = 'f' AND NOT condeferrable AND conrelid::regclass::text = ANY(%s)",
            (tables,),
        ).fetchall()
        for table, name in references:
            db.execute_sql(f"ALTER TABLE {table} ALTER CONSTRAINT {name} DEFERRABLE")
        db.execute_sql("SET CONSTRAINTS ALL DEFERRED")
        yield
        db.execute_sql("SET CONSTRAINTS ALL IMMEDIATE")
        for table, name in references:
            db.execute_sql(f"ALTER TABLE {table} ALTER CONSTRAINT {name} NOT DEFERRABLE")


def _rows(db: Any, table: str, names: str) -> Iterator[list[Any]]:
    # Only a named cursor keeps PostgreSQL from sending the whole table at once.
    cursor = db.cursor() if storage.is_sqlite(db) else db.connection().cursor(name=table)
    with contextlib.closing(cursor):
        cursor.execute(f'SELECT {names} FROM "{table}"')  # noqa: S608
        while batch := cursor.fetchmany(BATCH):
            yield from ([_spelled(value) for value in row] for row in batch)


def _spelled(value: Any) -> Any:
    """A time as SQLite stores it, which PostgreSQL reads as well."""
    if isinstance(value, datetime):
        return value.isoformat(" ", "microseconds")
    return value.isoformat() if isinstance(value, date | time) else value


def _write(db: Any, table: str, names: str, rows: Iterator[list[Any]]) -> None:
    if storage.is_sqlite(db):
        places = ", ".join("?" * len(names.split(", ")))
        db.cursor().executemany(f'INSERT INTO "{table}" ({names}) VALUES ({places})', rows)  # noqa: S608
        return
    with db.cursor() as cursor, cursor.copy(f'COPY "{table}" ({names}) FROM STDIN') as copy:
        for row in rows:
            copy.write_row(row)


def _last_id(db: Any, table: str) -> int | None:
    """The highest id ever given out, which may be of a row that is gone."""
    if storage.is_sqlite(db):
        query = "SELECT seq FROM sqlite_sequence WHERE name = ?"
    else:
        query = (
            "SELECT pg_sequence_last_value("
            "pg_get_serial_sequence(attrelid::regclass::text, attname)) "
            "FROM pg_attribute WHERE attrelid = %s::regclass AND attidentity <> ''"
        )
    row = db.execute_sql(query, (table,)).fetchone()
    return int(row[0]) if row and row[0] else None


def _count_on_from(db: Any, table: str, last_id: int | None) -> None:
    if last_id is None:
        return
    if storage.is_sqlite(db):
        db.execute_sql("DELETE FROM sqlite_sequence WHERE name = ?", (table,))
        db.execute_sql("INSERT INTO sqlite_sequence VALUES (?, ?)", (table, last_id))
    else:
        db.execute_sql("SELECT setval(pg_get_serial_sequence(%s, 'id'), %s)", (table, last_id))
