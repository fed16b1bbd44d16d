"""Logged and proposed values as people read them: titles, labels, local times and numbers."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from portal import labels, notation
from portal.access.policy import Policy
from portal.columns import Column, ColumnKind
from portal.i18n import _
from portal.models import Values
from portal.records import system_wording, tables


class Wording:
    """Words for the values of many records, with one query for each table that they refer to."""

    def __init__(self, policy: Policy, records: Iterable[tuple[str, Values | None]]) -> None:
        self._zone = policy.zone
        self._columns: dict[tuple[str, str], Column | None] = {}
        wanted = defaultdict(set)
        for target, record in records:
            for name, value in (record or {}).items():
                column = self._column(target, name)
                if column and column.kind is ColumnKind.REFERENCE and isinstance(value, str | int):
                    wanted[column.refers_to].add(value)
        self._titles = {
            other: tables.get(other).titles(policy, keys) for other, keys in wanted.items()
        }

    def __call__(self, target: str, name: str, value: Any) -> str:
        column = self._column(target, name)
        if value is None or not (column or self.shown(target, {name: value})):
            return ""
        if isinstance(value, bool):
            return _("Yes") if value else _("No")
        if isinstance(value, list):
            return ", ".join(map(str, value))
        if column:
            return self._in_column(column, value)
        return system_wording.word(target, name, value, self._zone)

    shown = staticmethod(tables.shown)

    def label(self, target: str, name: str) -> str:
        if column := self._column(target, name):
            return column.label
        table = tables.known(target)
        if table and table.adopted:
            return labels.spoken(name)
        return system_wording.label(target, name)

    def _column(self, target: str, name: str) -> Column | None:
        if (target, name) not in self._columns:
            table = tables.known(target)
            self._columns[target, name] = table.columns.get(name) if table else None
        return self._columns[target, name]

    def _in_column(self, column: Column, value: Any) -> str:
        match column.kind:
            case ColumnKind.REFERENCE if isinstance(value, dict):  # in an import's preview
                return _("%(name)s (new)", name=value["new"])
            case ColumnKind.REFERENCE:
                return self._titles[column.refers_to].get(str(value), _("(hidden or deleted)"))
            case ColumnKind.MONEY:
                return notation.amount(value)
            case ColumnKind.DECIMAL:
                return notation.number(value)
            case ColumnKind.DATE:
                return notation.day(value)
            case ColumnKind.DATETIME:
                return notation.moment(value, self._zone, exact=True)
        return str(value)
