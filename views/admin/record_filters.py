"""The filters of a governed table's list: references, yes or no, and choices."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

from flask import g, request, url_for

from portal.core import parsers
from portal.db.columns import Column, ColumnKind
from portal.models import Level
from portal.records.tables import Table
from portal.views.admin import filters, lookup
from portal.views.admin.filters import Filter
from portal.views.web import identity

MOST_FILTERS = 5

Labeller = Callable[[str], str]


def by_default(table: Table, label: Labeller) -> list[Filter]:
    made = (_filter(table, c, label(name)) for name, c in table.columns.items() if _can_filter(c))
    return list(filter(None, made))[:MOST_FILTERS]


def as_declared(
    table: Table, label: Labeller, declared: Sequence[tuple[str, Filter]], plain: Collection[str]
) -> list[Filter]:
    """A view's filters, and one for each field that an administrator has made a choice or the like.

    `plain` names the fields that the view lists without a filter of its own.
    """
    chosen = {name: column for name, column in table.columns.items() if _can_filter(column)}
    made = [
        _filter(table, chosen[name], label(name)) if name in chosen and name in plain else entry
        for name, entry in declared
    ]
    typed = (name for name, c in chosen.items() if c.settings.type or c.settings.choices)
    made += [_filter(table, chosen[n], label(n)) for n in typed if n not in dict(declared)]
    return list(filter(None, made))


def _can_filter(column: Column) -> bool:
    return column.read_as in (ColumnKind.REFERENCE, ColumnKind.BOOLEAN) or bool(column.choices)


def _filter(table: Table, column: Column, label: str) -> Filter | None:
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
