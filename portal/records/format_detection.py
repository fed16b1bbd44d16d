"""Detecting the format of a SQLite column by a vote among its values."""

import contextlib
import re
import threading
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import peewee

from portal.db.columns import ColumnKind
from portal.models import database
from portal.records import value_formats
from portal.records.schema import ColumnShape, Shape, quoted
from portal.records.value_formats import DateFormat, Format

ROWS_FROM_EACH_END = 2000
LIKELY_YEARS = frozenset([*range(1800, 2200), 9999])
"""A number counts for the first unit that puts it into one of these years."""

EITHER_ORDER = "?"
"""The vote of a date such as 03/04/2030."""


@dataclass(frozen=True)
class FormatVerdict:
    """If the values do not settle the format, `is_decided` is false and `format` is a fallback."""

    format: Format
    is_decided: bool
    is_empty: bool = False
    is_ambiguous: bool = False


class _Verdicts(threading.local):
    def __init__(self) -> None:
        self.by_column: dict[tuple[str, str], FormatVerdict] = {}


_verdicts = _Verdicts()


def clear_cache() -> None:
    """Clear this thread's verdicts, since the application may have written meanwhile."""
    _verdicts.by_column.clear()


def cached_verdict(table: Shape, column: ColumnShape) -> FormatVerdict | None:
    return _verdicts.by_column.get((table.name, column.name))


def verdict(table: Shape, column: ColumnShape, *, has_values: bool = False) -> FormatVerdict:
    """`detect`, cached for a request or write. `has_values` discards a cached `is_empty`."""
    found = cached_verdict(table, column)
    if found is None or (has_values and found.is_empty):
        found = _verdicts.by_column[table.name, column.name] = detect(table, column)
    return found


def detect(table: Shape, column: ColumnShape) -> FormatVerdict:
    stored = sample(table, column)
    votes = _votes(column.kind, stored)
    if winner := _winner(column.kind, votes):
        return FormatVerdict(winner, is_decided=True)
    default = _default_of(column)
    fallback = _winner(column.kind, _votes(column.kind, default))
    if fallback is None and 0 in (*stored, *default):  # a date that is a number, in any unit
        fallback = value_formats.named(column.kind, value_formats.UNIX_SECONDS)
    if fallback is None and re.search("TZ|WITH TIME ZONE", column.type):
        fallback = value_formats.named(column.kind, "YYYY-MM-DD hh:mm:ss+00:00")
    return FormatVerdict(
        fallback or value_formats.get(column.kind),
        is_decided=False,
        is_empty=not stored,
        is_ambiguous=EITHER_ORDER in votes,
    )


def sample(table: Shape, column: ColumnShape) -> list[Any]:
    """The values of the last and the first rows that have one, in the order of the key."""
    name, key = quoted(column.name), [quoted(column) for column in table.key] or ["rowid"]
    found: dict[object, Any] = {}
    for direction in ("DESC", "ASC"):
        rows = database.execute_sql(
            f"SELECT {name}, {', '.join(key)} FROM {quoted(table.name)} "  # noqa: S608
            f"WHERE {name} <> '' ORDER BY {', '.join(f'{column} {direction}' for column in key)} "
            f"LIMIT {ROWS_FROM_EACH_END}"
        ).fetchall()
        found |= {row[1:]: row[0] for row in rows}
        if len(rows) < ROWS_FROM_EACH_END:
            break
    return list(found.values())


def _default_of(column: ColumnShape) -> list[Any]:
    with contextlib.suppress(peewee.OperationalError):  # such as a function of the application's
        if column.default:
            return list(database.execute_sql(f"SELECT {column.default}").fetchone())
    return []


def _votes(kind: ColumnKind, stored: Iterable[Any]) -> Counter[str]:
    return Counter(name for value in stored if (name := _vote(kind, value)))


def _winner(kind: ColumnKind, votes: Counter[str]) -> Format | None:
    """The commonest format of the largest family. A tie goes to the later rows."""
    families: dict[object, Counter[Format]] = defaultdict(Counter)
    for name, count in votes.items():
        if found := value_formats.named(kind, name):
            families[getattr(found, "layout", name), found.zoned][found] = count
    if not families:
        return None
    return max(families.values(), key=Counter.total).most_common(1)[0][0]


@lru_cache(maxsize=4 * ROWS_FROM_EACH_END, typed=True)  # undecided columns are sampled often
def _vote(kind: ColumnKind, stored: Any) -> str | None:
    text = str(stored)
    if kind is ColumnKind.BOOLEAN:
        return next((name for name in value_formats.BOOLEANS if text in name.split("/")), None)
    if kind is ColumnKind.TIME:
        return _clock_name(text) if value_formats.get(kind).read(stored) else None
    layouts = [
        layout
        for layout in value_formats.LAYOUTS
        if (year := _year(layout, stored)) and (year in LIKELY_YEARS or not text.isdigit())
    ]
    if len(layouts) > 1:
        return EITHER_ORDER
    if layouts and (parts := value_formats.PATTERNS[layouts[0]].fullmatch(text)):
        gap, clock, offset = (parts[name] or "" for name in ("gap", "clock", "offset"))
        return layouts[0] + gap + _clock_name(clock) + offset
    if stored in (0, -1):  # "none", in any unit
        return None
    units = (value_formats.JULIAN, *value_formats.COUNTS_PER_SECOND)
    return next((unit for unit in units if _year(unit, stored) in LIKELY_YEARS), None)


def _year(name: str, stored: Any) -> int | None:
    found = value_formats.get(ColumnKind.DATETIME, name)
    moment = found.decode(stored) if isinstance(found, DateFormat) else None
    return moment.year if moment else None


def _clock_name(clock: str) -> str:
    return clock and "hh:mm" + re.sub(r"\d", "s", clock[5:])
