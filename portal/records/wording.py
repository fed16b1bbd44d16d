"""Logged and proposed values as people read them: titles for references, words for booleans."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, tzinfo
from typing import Any

from portal import labels
from portal.access.policy import Policy
from portal.columns import Column, ColumnKind
from portal.i18n import _
from portal.models import Values
from portal.records import tables


class Wording:
    """Words for the values of many records, with one query for each table that they refer to."""

    def __init__(self, policy: Policy, records: Iterable[tuple[str, Values | None]]) -> None:
        self._zone = policy.zone
        wanted = defaultdict(set)
        for target, record in records:
            for name, value in (record or {}).items():
                if isinstance(value, str | int) and (other := _referenced(target, name)):
                    wanted[other].add(value)
        self._titles = {table: table.titles(policy, keys) for table, keys in wanted.items()}

    def __call__(self, target: str, name: str, value: Any) -> str:
        if value is None or not self.shown(target, {name: value}):
            return ""
        if isinstance(value, bool):
            return _("Yes") if value else _("No")
        if isinstance(value, dict) and _referenced(target, name):  # in an import's preview
            return _("%(name)s (new)", name=value["new"])
        if isinstance(value, list):
            return ", ".join(map(str, value))
        if other := _referenced(target, name):
            return self._titles[other].get(str(value), _("(hidden or deleted)"))
        if (column := _column(target, name)) and column.kind is ColumnKind.DATETIME:
            return local_time(value, self._zone)
        return str(value)

    shown = staticmethod(tables.shown)

    @staticmethod
    def label(target: str, name: str) -> str:
        if column := _column(target, name):
            return column.label
        table = tables.known(target)
        return labels.spoken(name) if table and table.adopted else labels.field(name)


def local_time(value: object, zone: tzinfo) -> str:
    """A time on the reader's clock, with an offset only in the hour that this clock has twice."""
    try:
        moment = datetime.fromisoformat(str(value))
        if moment.tzinfo and not (moment := moment.astimezone(zone)).fold:
            moment = moment.replace(tzinfo=None)
    except (ValueError, OverflowError):
        return str(value)
    return moment.isoformat(" ", "auto" if moment.second or moment.microsecond else "minutes")


def _column(target: str, name: str) -> Column | None:
    table = tables.known(target)
    return table.columns.get(name) if table else None


def _referenced(target: str, name: str) -> tables.Table | None:
    if (column := _column(target, name)) and column.kind is ColumnKind.REFERENCE:
        return tables.get(column.refers_to)
    return None
