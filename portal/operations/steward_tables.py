"""Copying Steward's own tables between a SQLite and a PostgreSQL database of the same version."""

import contextlib
from collections.abc import Iterator
from datetime import date, datetime, time
from typing import Any

from portal.core.errors import SetupError
from portal.db import rows, storage

PREFIX = "steward_"
SEARCH_INDEX = "steward_search"  # it fills itself
NOT_COPIED = ("steward_migration", SEARCH_INDEX)
FILES_AT_ONCE = 4  # rows whose `content` is a whole file


def is_unused(db: Any) -> bool:
    """Whether nothing has happened in this portal yet."""
    return db.execute_sql("SELECT 1 FROM steward_log_entry LIMIT 1").fetchone() is None


@contextlib.contextmanager
def bulk_load(db: Any) -> Iterator[None]:
    """The one write in which a database is filled.

    SQLite checks no references in it: an application may have rows that point nowhere.
    """
    is_sqlite = storage.is_sqlite(db)
    if is_sqlite:
        db.pragma("foreign_keys", 0)
    try:
        with storage.write_transaction(db):
            storage.lift_time_limits(db)
            yield
    finally:
        if is_sqlite:
            db.pragma("foreign_keys", 1)


def copy_tables(source: Any, destination: Any) -> None:
    """Replace the rows of an unused portal, inside `bulk_load`. `source` must not change."""
    own = (name for name in source.get_tables() if name.startswith(PREFIX))
    tables = sorted(name for name in own if not name.startswith(NOT_COPIED))
    with _deferred_constraints(destination, tables):
        if not is_unused(destination):
            raise SetupError("The destination already holds a portal. Use an empty database.")
        for table in tables:
            destination.execute_sql(f'DELETE FROM "{table}"')  # noqa: S608
        for table in tables:
            names = [column.name for column in source.get_columns(table)]
            at_once = FILES_AT_ONCE if "content" in names else rows.BATCH
            stored = rows.read(source, table, rows.quoted(*names), at_once)
            rows.write(destination, table, names, (list(map(_serialize, row)) for row in stored))
            rows.set_sequence(destination, table, "id", rows.last_id(source, table))


@contextlib.contextmanager
def _deferred_constraints(db: Any, tables: list[str]) -> Iterator[None]:
    """Have PostgreSQL check references only at the end."""
    if storage.is_sqlite(db):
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


def _serialize(value: Any) -> Any:
    """A time as SQLite stores it, which PostgreSQL reads as well."""
    if isinstance(value, datetime):
        return value.isoformat(" ", "microseconds")
    return value.isoformat() if isinstance(value, date | time) else value
