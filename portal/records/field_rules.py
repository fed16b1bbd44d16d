"""Trying a field's type and rules on stored values, and on those of a field that is yet to be."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from peewee import SQL, chunked, fn

from portal.core import parsers
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db.columns import READ_AS, Column, ColumnKind, ForeignField
from portal.db.field_settings import FieldSettings, FieldType
from portal.models import Values, database
from portal.records import patterns
from portal.records.adopted_columns import AdoptedColumn
from portal.records.misfits import Misfit, Misfits
from portal.records.schema import ColumnShape, Shape
from portal.records.table import BATCH, Table

HELD_AS_TEXT = (FieldType.LONG_TEXT, FieldType.CHOICE, FieldType.REFERENCE)
MOST_TOO_SLOW = 10


def unbound_column(settings: FieldSettings, *, zoned: bool = False) -> AdoptedColumn:
    """A column that no table has yet, to `convert` and `parse` values as a made table would.

    It takes a number with any count of digits, and the key of a reference as text.
    """
    kind = ColumnKind.TEXT
    if settings.type and settings.type not in HELD_AS_TEXT:
        kind = READ_AS.get(settings.type, kind)
    shape = ColumnShape("", "TEXT", kind, zoned=zoned)
    return AdoptedColumn(
        ForeignField(null=True), kind, settings=settings, table=Shape(""), shape=shape
    )


def breaches(table: Table, column: Column, limit: int) -> Misfits:
    """The stored values that do not fit a field's type or rules, without a permission check.

    `column` may come from `Table.column_with`, to try settings before they are saved. Raises
    Invalid if the field's pattern is too slow for the stored values.
    """
    total = slow = 0
    first: list[Misfit] = []
    too_slow = str(patterns.TooSlow())
    for key, record, cause in _breaches(table, column):
        total += 1
        if len(first) < limit:
            first.append(Misfit(key, table.title_of(record), record[column.name], cause))
        if (slow := slow + (cause == too_slow)) > MOST_TOO_SLOW:
            raise Invalid.at(
                {"pattern": _("This pattern takes too long on the stored values. Simplify it.")}
            )
    return Misfits(total, first)


def _breaches(table: Table, column: Column) -> Iterator[tuple[str, Values, str]]:
    refers = column.kind is ColumnKind.REFERENCE and not column.has_foreign_key
    repeated = _repeated(table, column) if column.unique and not column.has_unique_index else set()
    if not (refers or repeated or getattr(column, "has_rules", False)):
        return
    source = table if column.name in table.columns else table.with_hidden
    breach = lru_cache(maxsize=1024, typed=True)(column.breach)
    for batch in chunked(source.scan(source.rows()), BATCH):
        values = [record[column.name] for _key, record in batch]
        known = table.referenced(column).present(set(values)) if refers else {}
        for (key, record), value in zip(batch, values, strict=True):
            if cause := breach(value):
                yield key, record, cause
            elif parsers.is_blank(value):
                continue
            elif value in repeated:
                yield key, record, table.taken([column])
            elif refers and str(value) not in known:
                yield key, record, _("There is no such record.")


def distinct_values(table: Table, column: Column, limit: int) -> list[Any]:
    """Some of the different values that a field holds, without a permission check."""
    query = table.rows().select(column.selected).where(column.field.is_null(False))
    return _fetch(column, query.distinct().limit(limit))


def _repeated(table: Table, column: Column) -> set[Any]:
    """The values that several records have."""
    query = table.rows().select(column.selected).group_by(column.field)
    return set(_fetch(column, query.having(fn.COUNT(SQL("*")) > 1)))


def _fetch(column: Column, query: Any) -> list[Any]:
    return list(column.load([row[0] for row in database.execute(query).fetchall()]))
