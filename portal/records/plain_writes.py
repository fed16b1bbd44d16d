"""Writing many records of a made table at once, where nothing but Steward has a say in them.

An adopted table is written row by row and read back, since its triggers and defaults may change
what is stored. A made table has none of those, unless somebody has added them.
"""

from collections.abc import Sequence

from peewee import chunked, fn

from portal.core.errors import Refusal
from portal.db import storage
from portal.models import Values, database
from portal.records import constraint_errors, format_setup, schema
from portal.records.adopted import AdoptedTable
from portal.records.bulk_writes import MOST_PARAMETERS
from portal.records.table import Table

SQLITE_TRIGGERS = (
    "SELECT 1 FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ? COLLATE NOCASE"
)
POSTGRESQL_TRIGGERS = """
    SELECT 1 FROM pg_class WHERE oid = to_regclass(quote_ident(%s))
    AND (relhasrules OR oid IN (SELECT tgrelid FROM pg_trigger WHERE NOT tgisinternal))
"""


def are_possible(table: Table) -> bool:
    """Whether a table stores just what it is given, so that the functions below may be used."""
    if not (table.made and isinstance(table, AdoptedTable)):
        return False
    fields = (column for column in table.all_columns.values() if column not in table.key_columns)
    if any(c.filled_by_database or c.name not in table.setup.fields for c in fields):
        return False
    sql = SQLITE_TRIGGERS if storage.is_sqlite() else POSTGRESQL_TRIGGERS
    return database.execute_sql(sql, [table.shape.name]).fetchone() is None


def would_pass(table: Table, changes: Sequence[tuple[str | None, Values]]) -> bool:
    """Inside a write: whether the table's constraints take all of these. No key is a new record."""
    [key] = table.key_columns
    # The ids are given because PostgreSQL does not roll a sequence back.
    first = (table.model.select(fn.MAX(key.field)).scalar() or 0) + 1
    added = [new for record_key, new in changes if not record_key]
    numbered = [new | {key.name: number} for number, new in enumerate(added, start=first)]
    try:
        with constraint_errors.writing(_shape(table), table.hidden, {}, keep=False):
            _update(table, [(record_key, new) for record_key, new in changes if record_key])
            _insert(table, numbered)
    except Refusal:
        return False
    return True


def insert(table: Table, records: Sequence[Values]) -> list[str]:
    """Add records, and return their keys in the same order."""
    format_setup.store_detected(table, set().union(*records))
    with constraint_errors.writing(_shape(table), table.hidden, {}):
        return _insert(table, records)


def update(table: Table, changes: Sequence[tuple[str, Values]]) -> None:
    """Change records that exist and are locked."""
    if changes:
        format_setup.store_detected(table, set().union(*(new for _key, new in changes)))
        with constraint_errors.writing(_shape(table), table.hidden, {}):
            _update(table, changes)


def _shape(table: Table) -> schema.Shape:
    assert isinstance(table, AdoptedTable)  # noqa: S101 (see `are_possible`)
    return table.shape


def _insert(table: Table, records: Sequence[Values]) -> list[str]:
    given = set().union(*records)
    columns = [column for name, column in table.with_key.items() if name in given]
    names = ", ".join(schema.quoted(column.name) for column in columns)
    overriding = "" if storage.is_sqlite() else "OVERRIDING SYSTEM VALUE"
    row, ids = f"({', '.join([database.param] * len(columns))})", []
    for batch in chunked(records, MOST_PARAMETERS // max(1, len(columns))):
        sql = (
            f"INSERT INTO {schema.quoted(_shape(table).name)} ({names}) {overriding} "  # noqa: S608
            f"VALUES {', '.join([row] * len(batch))} "
            f"RETURNING {schema.quoted(table.key_columns[0].name)}"
        )
        stored = [column.store(new.get(column.name)) for new in batch for column in columns]
        # Ids count up in the order of the rows, whatever the order in which they come back.
        ids += sorted(number for (number,) in database.execute_sql(sql, stored).fetchall())
    return [str(number) for number in ids]


def _update(table: Table, changes: Sequence[tuple[str, Values]]) -> None:
    name, key_name = schema.quoted(_shape(table).name), schema.quoted(table.key_columns[0].name)
    for key, new in changes:
        pairs = ", ".join(f"{schema.quoted(field)} = {database.param}" for field in new)
        stored = [table.columns[field].store(value) for field, value in new.items()]
        sql = f"UPDATE {name} SET {pairs} WHERE {key_name} = {database.param}"  # noqa: S608
        database.execute_sql(sql, [*stored, int(key)])
