"""Writing many records of a made table at once, where nothing but Steward has a say in them.

An adopted table is tried and written row by row and read back, since its triggers and defaults may
change what is stored. A made table has none of those, unless somebody has added them.
"""

from collections.abc import Sequence

from peewee import chunked, fn

from portal.core.errors import Refusal
from portal.db import storage
from portal.models import Values, database
from portal.records import schema
from portal.records.bulk_writes import MOST_PARAMETERS
from portal.records.made import MadeTable
from portal.records.table import Table

SQLITE_TRIGGERS = (
    "SELECT 1 FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ? COLLATE NOCASE"
)
POSTGRESQL_TRIGGERS = """
    SELECT 1 FROM pg_class WHERE oid = to_regclass(quote_ident(%s))
    AND (relhasrules OR oid IN (SELECT tgrelid FROM pg_trigger WHERE NOT tgisinternal))
"""


def plain(table: Table) -> MadeTable | None:
    """The table, if it stores just what it is given, so that the functions below may be used."""
    if not isinstance(table, MadeTable):
        return None
    fields = (column for name, column in table.all_columns.items() if name != table.key_name)
    if any(c.filled_by_database or c.name not in table.setup.fields for c in fields):
        return None
    sql = SQLITE_TRIGGERS if storage.is_sqlite() else POSTGRESQL_TRIGGERS
    return None if database.execute_sql(sql, [table.shape.name]).fetchone() else table


def would_pass(table: MadeTable, changes: Sequence[tuple[str | None, Values]]) -> bool:
    """Inside a write: whether the table's constraints take all of these. No key is a new record."""
    try:
        with table.writing({}, keep=False):
            _update(table, [(key, new) for key, new in changes if key])
            _insert_with_unused_ids(table, [new for key, new in changes if not key])
    except Refusal:
        return False
    return True


def update(table: MadeTable, changes: Sequence[tuple[str, Values]]) -> None:
    """Change records that exist and are locked."""
    if changes:
        with table.writing({}):
            _update(table, changes)


def _insert_with_unused_ids(table: MadeTable, records: Sequence[Values]) -> None:
    """The ids are given because PostgreSQL does not roll a sequence back."""
    highest = table.model.select(fn.MAX(table.key_columns[0].field)).scalar() or 0
    numbered = (new | {table.key_name: n} for n, new in enumerate(records, start=highest + 1))
    columns = table.with_key
    names = ", ".join(map(schema.quoted, columns))
    overriding = "" if storage.is_sqlite() else "OVERRIDING SYSTEM VALUE"
    row = f"({', '.join([database.param] * len(columns))})"
    for batch in chunked(numbered, MOST_PARAMETERS // len(columns)):
        sql = f"INSERT INTO {schema.quoted(table.shape.name)} ({names}) {overriding} VALUES "  # noqa: S608
        stored = [c.store(new.get(name)) for new in batch for name, c in columns.items()]
        database.execute_sql(sql + ", ".join([row] * len(batch)), stored)


def _update(table: MadeTable, changes: Sequence[tuple[str, Values]]) -> None:
    name, key_name = schema.quoted(table.shape.name), schema.quoted(table.key_name)
    for key, new in changes:
        pairs = ", ".join(f"{schema.quoted(field)} = {database.param}" for field in new)
        stored = [table.columns[field].store(value) for field, value in new.items()]
        sql = f"UPDATE {name} SET {pairs} WHERE {key_name} = {database.param}"  # noqa: S608
        database.execute_sql(sql, [*stored, int(key)])
