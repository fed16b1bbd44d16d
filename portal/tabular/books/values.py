"""A workbook's sheets and values in a form that is the same for all formats, and fits into JSON."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001 (a workbook's days have no zone)
DAYS_TO_1904 = 1462
FALSE_LEAP_DAY = 60
"""Excel counts a 29 February 1900."""

LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general', re.I)
PADDING = re.compile(r'(?:"[^"0#]*"|\\[^0#]|[-( ])*0(?:"[-/. ]*"|\\[-/.() ]|[-() 0#])*[0#]')

Cells = tuple[int, list[Any]]
"""A row's line and its values, up to the last one. An empty cell is an empty text."""

NumberFormat = Callable[[float], Any]


class Locked(Exception):
    """The workbook needs a password."""


class Merged(NamedTuple):
    """Lines count from 1 and columns from 0. All four belong to the range."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Tab:
    """`rows` gives the rows that hold something. `merged` is complete once they have been read."""

    name: str
    is_visible: bool
    rows: Callable[[], Iterable[Cells]]
    merged: list[Merged] = field(default_factory=list)


def put(row: list[Any], place: int, value: Any) -> None:
    if place < len(row):
        row[place] = value
    else:
        row += [""] * (place - len(row))
        row.append(value)


def error(shown: str) -> dict[str, str]:
    return {"error": shown}


def number(value: float) -> Any:
    """A spreadsheet keeps 15 digits of what is typed, and fills up with zeros."""
    if value % 1:
        # Digits that come after a run of zeros or nines are noise from arithmetic.
        rounded = float(f"{value:.15g}")
        return rounded if rounded == float(f"{value:.12g}") else value
    if abs(value) < 1e15 or (abs(value) < 2**53 and value % 10):
        return int(value)
    return {"cut": format(Decimal(repr(value)).normalize(), "e")}


def percent(value: float) -> dict[str, str]:
    plain = number(value)
    share = Decimal(repr(value if isinstance(plain, dict) else plain))
    return {"percent": f"{(share * 100).normalize():f}%"}


def duration(days: float) -> str:
    minutes, seconds = divmod(round(abs(days) * 86400), 60)
    return f"{'-' * (days < 0)}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"


def number_format(code: str, *, from_1904: bool) -> NumberFormat:
    """What turns a number with this format into the value that is meant."""
    signs = LITERAL.sub("", code).partition(";")[0].lower()
    if re.search(r"\[[hms]+\]", signs):
        return duration
    if re.search("[dmyhs]", signs):
        return partial(_moment, has_clock=bool(re.search("[hs]", signs)), from_1904=from_1904)
    if "%" in signs:
        return percent
    if PADDING.fullmatch(mask := re.sub(r"^\[\$-\w+\]|;@?$", "", code)):
        return partial(_padded, re.sub(r'["\\]', "", mask))
    return number


def _moment(days: float, *, has_clock: bool, from_1904: bool) -> Any:
    shift = DAYS_TO_1904 if from_1904 else 1 <= days < FALSE_LEAP_DAY
    try:
        moment = EPOCH + timedelta(days=shift, milliseconds=round(days * 86_400_000))
    except OverflowError:
        return error("########")
    if 0 <= days < 1:
        return moment.time().isoformat()
    return (moment if has_clock or days % 1 else moment.date()).isoformat()


def _padded(mask: str, value: float) -> Any:
    if not isinstance(whole := number(value), int) or whole < 0:
        return whole
    start, *between = re.split("[0#]", mask)
    digits = str(whole).zfill(len(between))
    extra = len(digits) - len(between)
    return start + digits[:extra] + "".join(map(str.__add__, digits[extra:], between))
