"""Logged and proposed values as people read them: titles, labels, local times and numbers."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any, NamedTuple

from portal.core import l10n
from portal.core.i18n import _
from portal.db.columns import Column, ColumnKind
from portal.db.field_settings import FILES
from portal.files import store
from portal.models import Values, labels
from portal.policy.policy import Policy
from portal.records import system_formatting, tables
from portal.records.retypes import Unconverted
from portal.records.typed_columns import truth_of

ZERO_SECONDS = re.compile(r"(?<=^[0-9]{2}:[0-9]{2}):00$")


class FieldFormatter(NamedTuple):
    """One field of one target, with the function that formats its values."""

    label: str
    word: Callable[[Any], str]
    is_hidden: bool
    column: Column | None = None

    @property
    def has_files(self) -> bool:
        return self.column is not None and self.column.type in FILES

    def file_column(self, value: Any) -> Column | None:
        """The column, if this value is to be shown as a picture or a file."""
        is_file = self.has_files and value and not isinstance(value, Unconverted)
        return self.column if is_file else None


class ValueFormatter:
    """Formats the values of many records, with one query for each table that they refer to."""

    def __init__(self, policy: Policy, records: Iterable[tuple[str, Values | None]]) -> None:
        self._zone = policy.zone
        self._fields: dict[tuple[str, str], FieldFormatter] = {}
        self.files = store.Lookup()
        references, wanted = cache(_references), defaultdict(set)
        for target, record in records:
            if record:
                for name, other in references(target):
                    if other is None:
                        self.files.want(record.get(name))
                    elif isinstance(record.get(name), str | int):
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
        if table and name not in table.hidden and (column := table.all_columns.get(name)):
            formatter = partial(_format, self._formatter_of(column))
            return FieldFormatter(str(column.label), formatter, is_hidden=False, column=column)
        is_adopted = table and table.adopted
        label = labels.humanize(name) if is_adopted else system_formatting.label(target, name)
        if table and name in table.hidden:
            return FieldFormatter(str(label), lambda value: "", is_hidden=True)
        formatter = partial(system_formatting.format_value, target, name, zone=self._zone)
        return FieldFormatter(str(label), partial(_format, formatter), is_hidden=False)

    def _formatter_of(self, column: Column) -> Callable[[Any], str]:
        if column.type in FILES:
            return self.files.name_of
        if column.choices:
            return lambda value: column.choice_labels.get(str(value), str(value))
        match column.read_as:
            case ColumnKind.BOOLEAN:
                return partial(_yes_or_no, column)
            case ColumnKind.INTEGER if column.kind is not ColumnKind.INTEGER:
                return l10n.number
            case ColumnKind.REFERENCE:
                return partial(_title, self._titles.get(column.refers_to, {}))
            case ColumnKind.MONEY:
                return l10n.amount
            case ColumnKind.DECIMAL:
                return l10n.number
            case ColumnKind.DATE:
                return l10n.day
            case ColumnKind.TIME:
                return lambda value: ZERO_SECONDS.sub("", str(value))
            case ColumnKind.DATETIME:
                return partial(l10n.moment, zone=self._zone, exact=True)
        return str


def _references(target: str) -> list[tuple[str, str | None]]:
    """The fields whose values name something else: a record of a table, or for None a file."""
    table = tables.find_any(target)
    return [
        (name, None if column.type in FILES else column.refers_to)
        for name, column in (table.all_columns.items() if table else ())
        if column.kind is ColumnKind.REFERENCE or column.type in FILES
    ]


def _format(formatter: Callable[[Any], str], value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, Unconverted):
        return str(value)
    if isinstance(value, bool):
        return _("Yes") if value else _("No")
    return ", ".join(map(formatter, value)) if isinstance(value, list) else formatter(value)


def _yes_or_no(column: Column, value: Any) -> str:
    truth = truth_of(column, value)
    return _format(str, value if truth is None else truth)


def _title(titles: dict[str, str], value: Any) -> str:
    if isinstance(value, dict):  # in an import's preview
        return _("%(name)s (new)", name=value["new"])
    return titles.get(str(value)) or _("(hidden or deleted)")
