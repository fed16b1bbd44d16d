"""Logged and proposed values as people read them: titles for references, words for booleans."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from portal.access.policy import Policy
from portal.columns import ColumnKind
from portal.i18n import _
from portal.models import Values
from portal.records import tables


class Wording:
    """Words for the values of many records, with one query for each table that they refer to."""

    def __init__(self, policy: Policy, records: Iterable[tuple[str, Values | None]]) -> None:
        wanted = defaultdict(set)
        for target, record in records:
            for name, value in (record or {}).items():
                if value is not None and (other := _referenced(target, name)):
                    wanted[other].add(value)
        self._titles = {table: table.titles(policy, keys) for table, keys in wanted.items()}

    def __call__(self, target: str, name: str, value: Any) -> str:
        if value is None:
            return ""
        if isinstance(value, bool):
            return _("Yes") if value else _("No")
        if isinstance(value, list):
            return ", ".join(map(str, value))
        if other := _referenced(target, name):
            return self._titles[other].get(str(value), _("(hidden or deleted)"))
        return str(value)


def _referenced(target: str, name: str) -> tables.Table | None:
    table = tables.find(target)
    if table and (column := table.columns.get(name)) and column.kind is ColumnKind.REFERENCE:
        return table.referenced(column)
    return None
