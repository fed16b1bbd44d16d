"""Logged and proposed values as people read them: titles, labels, local times and numbers."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any, NamedTuple

from portal.core import l10n
from portal.core.i18n import _
from portal.db.columns import Column, ColumnKind
from portal.models import Values, labels
from portal.policy.policy import Policy
from portal.records import system_formatting, tables


class FieldFormatter(NamedTuple):
    """One field of one target, with the function that formats its values."""

    label: str
    word: Callable[[Any], str]
    is_hidden: bool


class ValueFormatter:
    """Formats the values of many records, with one query for each table that they refer to."""

    def __init__(self, policy: Policy, records: Iterable[tuple[str, Values | None]]) -> None:
        self._zone = policy.zone
        self._fields: dict[tuple[str, str], FieldFormatter] = {}
        references, wanted = cache(_references), defaultdict(set)
        for target, record in records:
            if record:
                for name, other in references(target):
                    if isinstance(record.get(name), str | int):
                        wanted[other].add(record[name])
        self._titles = {
            other: tables.get(other).titles(policy, keys) for other, keys in wanted.items()
        }

    def __call__(self, target: str, name: str, value: Any) -> str:
        return self.field(target, name).word(value)

    shown = staticmethod(tables.without_hidden)

    def label(self, target: str, name: str) -> str:
        return self.field(target, name).label

    def field(self, target: str, name: str) -> FieldFormatter:
        if (target, name) not in self._fields:
            self._fields[target, name] = self._field(target, name)
        return self._fields[target, name]

    def _field(self, target: str, name: str) -> FieldFormatter:
        table = tables.find_any(target)
        if table and (column := table.columns.get(name)):
            formatter = partial(_format, self._formatter_of(column))
            return FieldFormatter(str(column.label), formatter, is_hidden=False)
        is_adopted = table and table.adopted
        label = labels.humanize(name) if is_adopted else system_formatting.label(target, name)
        if table and name in table.hidden:
            return FieldFormatter(str(label), lambda value: "", is_hidden=True)
        formatter = partial(system_formatting.format_value, target, name, zone=self._zone)
        return FieldFormatter(str(label), partial(_format, formatter), is_hidden=False)

    def _formatter_of(self, column: Column) -> Callable[[Any], str]:
        match column.kind:
            case ColumnKind.REFERENCE:
                return partial(_title, self._titles.get(column.refers_to, {}))
            case ColumnKind.MONEY:
                return l10n.amount
            case ColumnKind.DECIMAL:
                return l10n.number
            case ColumnKind.DATE:
                return l10n.day
            case ColumnKind.DATETIME:
                return partial(l10n.moment, zone=self._zone, exact=True)
        return str


def _references(target: str) -> list[tuple[str, str]]:
    table = tables.find_any(target)
    columns = table.columns.items() if table else ()
    return [(name, c.refers_to) for name, c in columns if c.kind is ColumnKind.REFERENCE]


def _format(formatter: Callable[[Any], str], value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return _("Yes") if value else _("No")
    return ", ".join(map(formatter, value)) if isinstance(value, list) else formatter(value)


def _title(titles: dict[str, str], value: Any) -> str:
    if isinstance(value, dict):  # in an import's preview
        return _("%(name)s (new)", name=value["new"])
    return titles.get(str(value)) or _("(hidden or deleted)")
