"""Copying the tables of the application that shares Steward's database."""

import contextlib
from collections.abc import Iterator
from typing import Any

from portal.db import rows, storage
from portal.models import database
from portal.operations import to_postgresql, to_sqlite
from portal.operations.steward_tables import PREFIX, SEARCH_INDEX
from portal.records import format_setup, schema


def tables(db: Any) -> list[str]:
    """All but Steward's own, and those that were made in it."""
    made = _sources(db, made=True)
    with bound_to(db):
        return [n for n, is_table in schema.relations().items() if is_table and n not in made]


def adopted(db: Any) -> list[str]:
    """The tables that the portal in this database has adopted, and that are still there."""
    return sorted(_sources(db).intersection(tables(db)))


def absent(db: Any) -> list[str]:
    """The tables that the portal in this database has adopted, and that are not there."""
    return sorted(_sources(db).difference(tables(db)))


def should_copy(source: Any, destination: Any) -> bool:
    """Whether to copy them: if the destination has any of them, the application fills it."""
    return bool(adopted(source)) and not set(tables(source)) & set(tables(destination))


def copy(source: Any, destination: Any) -> list[str]:
    """Make and fill the tables in the destination. Returns a sentence for whatever differs there.

    Of PostgreSQL, where Steward may not be allowed to read the others, only adopted tables come.
    """
    names = tables(source) if storage.is_sqlite(source) else adopted(source)
    if storage.is_sqlite(source) != storage.is_sqlite(destination):
        # The values are converted on the way, so their formats are no longer true.
        rows.run(destination, "UPDATE steward_target_setup SET formats = '{}'")
    return _copy_tables(source, destination, names)


def copy_uninstalled(source: Any, destination: Any) -> list[str]:
    """Make the tables of packages that are not installed, for which there are no migrations."""
    missing = set(source.get_tables()) - set(destination.get_tables())
    names = sorted(n for n in missing if n.startswith(PREFIX) and not n.startswith(SEARCH_INDEX))
    if not names:
        return []
    return [
        f"These tables belong to a package that is not installed: {', '.join(names)}. All their "
        "rows were copied, but indexes, checks and references may be missing in the copy.",
        *_copy_tables(source, destination, names),
    ]


def _copy_tables(source: Any, destination: Any, names: list[str]) -> list[str]:
    with bound_to(source):
        shapes = [format_setup.with_formats(schema.shape_of(name)) for name in names]
    if not storage.is_sqlite(destination):
        return to_postgresql.copy_from_sqlite(source, destination, shapes)
    if storage.is_sqlite(source):
        return to_sqlite.copy_from_sqlite(source, destination, shapes)
    return to_sqlite.copy_from_postgresql(source, destination, shapes)


def _sources(db: Any, *, made: bool = False) -> set[str]:
    found = rows.run(db, "SELECT source, made FROM steward_target_setup")
    return {name for name, is_made in found if name and bool(is_made) == made}


@contextlib.contextmanager
def bound_to(db: Any) -> Iterator[None]:
    """Point the models and `schema` at `db`. That is safe, as these commands have one thread."""
    own = database.obj
    database.initialize(db)
    try:
        yield
    finally:
        database.initialize(own)
