"""The filters of a governed table's list: references, yes or no, and choices."""

from typing import Any

from flask import g, request, url_for

from portal.core import parsers
from portal.db.columns import Column, ColumnKind
from portal.models import Level
from portal.records.tables import Table
from portal.views.admin import filters, lookup
from portal.views.admin.filters import Filter
from portal.views.web import identity


def can_filter(column: Column) -> bool:
    return column.read_as in (ColumnKind.REFERENCE, ColumnKind.BOOLEAN) or bool(column.choices)


def for_column(table: Table, column: Column, label: str) -> Filter | None:
    """None for a reference into a table that the person may not see."""
    name = filters.argument_name(column.name)

    def condition(raw: str) -> Any:
        if column.kind is ColumnKind.REFERENCE and not table.adopted and column.has_foreign_key:
            return column.field == parsers.integer(raw)
        value = column.convert(raw)
        if isinstance(value, bool):
            return column.field << column.boolean_values(value)
        return column.field == value

    if column.read_as is ColumnKind.BOOLEAN:
        return Filter(name, label, condition, filters.yes_and_no)
    if column.choices:
        return Filter(name, label, condition, lambda: list(column.choice_labels.items()))
    other = table.referenced(column)
    if not other.in_use or not identity.policy().holds_anywhere(Level.VIEWER, other.name):
        return None
    found = g.setdefault("filter_choices", {})
    if column not in found:
        found[column] = lookup.first_records(other, [request.args.get(name)])
    choices, is_complete = found[column]
    more = None if is_complete else url_for("lookup.records", target=other.name)
    return Filter(name, label, condition, lambda: choices, lookup=more)
