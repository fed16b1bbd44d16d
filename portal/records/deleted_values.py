"""Keeping the values that a deletion does not log, so that a revert brings the record back whole.

They are read for that and nothing else: no page, export or API route shows them.
"""

from typing import Any

from portal.core.errors import Conflict
from portal.core.i18n import _
from portal.db import storage
from portal.db.columns import ColumnKind
from portal.models import ActionName, LogEntry, Values, database
from portal.models.deleted_values import DeletedValue
from portal.records import made
from portal.records.adopted import UNWRITABLE
from portal.records.retypes import Unconverted
from portal.records.table import Table


def read_from_table(table: Table, key: str) -> Values:
    """The values that a deletion's entry will lack, as the driver gives them."""
    columns = [
        column
        for name, column in table.all_columns.items()
        if (name not in table.columns or column.kind in UNWRITABLE)
        and column not in table.key_columns
    ]
    if not columns:
        return {}
    # PostgreSQL reads its own text back as whatever type the column has.
    selected = (
        c.field if storage.is_sqlite() or c.kind is ColumnKind.BINARY else c.field.cast("text")
        for c in columns
    )
    query = table.model.select(*selected).where(table.having_keys([key]))
    found = database.execute(query).fetchone()
    return {column.name: value for column, value in zip(columns, found, strict=True)}


def store(entry: LogEntry, withheld: Values) -> None:
    for name, value in withheld.items():
        place = "content" if isinstance(value, bytes) else "value"
        DeletedValue.create(entry=entry, column_name=name, **{place: value})


def load(table: Table, entry: LogEntry) -> Values:
    """The `withheld` values for `Table.restore`. Those of columns hidden later are in the entry."""
    hidden_since = {
        name: column.store(value)
        for name, value in _converted(table, entry, entry.old or {}).items()
        if name not in table.columns
        and (column := table.all_columns.get(name))
        and column.kind is not ColumnKind.BINARY
    }
    kept = {
        row.column_name: row.value if row.content is None else bytes(row.content)
        for row in DeletedValue.select().where(DeletedValue.entry == entry)
        if row.column_name in table.all_columns
    }
    retyped = _converted(table, entry, made.as_logged(table, entry, kept))
    return hidden_since | kept | {n: table.all_columns[n].store(v) for n, v in retyped.items()}


def _converted(table: Table, entry: LogEntry, values: Values) -> Values:
    """Raises Conflict rather than lose a value that no plan could name, since it is not shown."""
    converted = made.in_present_types(table, entry, values)
    withheld = (
        v for n, v in converted.items() if n not in table.columns or n not in (entry.old or ())
    )
    if any(isinstance(value, Unconverted) for value in withheld):
        raise Conflict(_("The record had a value that does not fit its field's present type."))
    return converted


def stored_columns(entries: list[int]) -> dict[int, set[str]]:
    """By entry id, the columns for which a value is kept."""
    kept: dict[int, set[str]] = {}
    query: Any = DeletedValue.select(DeletedValue.entry, DeletedValue.column_name)
    for entry_id, name in query.where(DeletedValue.entry << entries).tuples():
        kept.setdefault(entry_id, set()).add(name)
    return kept


def columns_to_log(table: Table, action: str) -> list[str] | None:
    """For a deletion's entry: a revert must tell a field that was empty from one added later."""
    return list(table.all_columns) if action == ActionName.DELETE else None


def delete(entry: LogEntry) -> None:
    DeletedValue.delete().where(DeletedValue.entry == entry).execute()
