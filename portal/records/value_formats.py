"""The formats in which SQLite columns hold dates, times and booleans, for which it has no types.

A format has a name, such as `unix-milliseconds`, `YYYY-MM-DDThh:mm:ss.sssZ` or `Y/N`. It converts
between stored values and canonical ones: ISO 8601 text, `True` and `False`. ISO 8601 text and the
words for yes and no can mean only one thing, so every format reads those too.
"""

import contextlib
import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any

from portal.db.columns import ColumnKind

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
JULIAN_EPOCH = Decimal("2440587.5")
JULIAN, UNIX_SECONDS = "julian-day", "unix-seconds"
COUNTS_PER_SECOND = {
    UNIX_SECONDS: 1,
    "unix-milliseconds": 10**3,
    "unix-microseconds": 10**6,
    "unix-nanoseconds": 10**9,
}

ISO_LAYOUT = "YYYY-MM-DD"
LAYOUTS = (ISO_LAYOUT, "DD.MM.YYYY", "YYYY/MM/DD", "YYYYMMDD", "DD/MM/YYYY", "MM/DD/YYYY")
OFFSET = r"(?P<offset> ?(?:Z|[-+](?:[01]\d|2[0-3])(?::?[0-5]\d){0,2}))?"
CLOCK = r"(?P<clock>\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?)"
CLOCK_NAME = r"(?P<clock>hh:mm(?::ss(?:\.s{1,9})?)?)"
PATTERN_NAME = re.compile(
    rf"(?P<layout>{'|'.join(map(re.escape, LAYOUTS))})(?:(?P<gap>[T ]){CLOCK_NAME}{OFFSET})?", re.A
)
PATTERNS = {
    layout: re.compile(
        re.escape(layout)
        .replace("DD", r"(?P<day>\d\d)")
        .replace("MM", r"(?P<month>\d\d)")
        .replace("YYYY", r"(?P<year>\d{4})")
        + rf"(?:(?P<gap>[T ]){CLOCK}{OFFSET})?",
        re.A,
    )
    for layout in LAYOUTS
}
COUNT = re.compile(r"-?[0-9]{1,20}(\.[0-9]{1,20})?")

WORD_PAIRS = ("1/0", "t/f", "true/false", "y/n", "yes/no")
BOOLEANS = tuple(
    dict.fromkeys(case(pair) for pair in WORD_PAIRS for case in (str.lower, str.upper, str.title))
)
BOOLEAN_OF = {word: not place for pair in WORD_PAIRS for place, word in enumerate(pair.split("/"))}

COMMON = {
    ColumnKind.BOOLEAN: BOOLEANS,
    ColumnKind.TIME: ("hh:mm:ss", "hh:mm", "hh:mm:ss.sss", "hh:mm:ss.ssssss"),
    ColumnKind.DATE: (*LAYOUTS, "YYYY-MM-DD hh:mm:ss", *COUNTS_PER_SECOND, JULIAN),
    ColumnKind.DATETIME: (
        "YYYY-MM-DD hh:mm:ss",
        "YYYY-MM-DD hh:mm:ss.ssssss",
        "YYYY-MM-DDThh:mm:ss",
        "YYYY-MM-DDThh:mm:ssZ",
        "YYYY-MM-DDThh:mm:ss.sssZ",
        "YYYY-MM-DD hh:mm:ss+00:00",
        *(f"{layout} hh:mm:ss" for layout in LAYOUTS[1:]),
        *COUNTS_PER_SECOND,
        JULIAN,
    ),
}
"""The formats that are offered for each kind of column. The first is the default."""


@dataclass(frozen=True)
class Format:
    kind: ColumnKind
    name: str

    @property
    def zoned(self) -> bool:
        """Whether the values are instants, rather than what a clock somewhere showed."""
        return False

    def read(self, stored: object) -> Any:
        """The canonical value, or None if the stored one cannot be read."""
        raise NotImplementedError

    def write(self, value: Any) -> Any:
        """A canonical value as it is stored. Raises ValueError if this format cannot hold it."""
        with contextlib.suppress(ValueError, TypeError, OverflowError):
            stored = self._encode(value)
            if self.read(stored) == value:
                return stored
        raise ValueError(f"{self.name} cannot hold {value!r}")

    def holds(self, value: Any) -> bool:
        try:
            self.write(value)
        except ValueError:
            return False
        return True

    def _encode(self, value: Any) -> Any:
        raise NotImplementedError


class BooleanFormat(Format):
    def read(self, stored: object) -> bool | None:
        return BOOLEAN_OF.get(str(stored).lower())

    def _encode(self, value: bool) -> int | str:
        word = self.name.split("/")[not value]
        return int(word) if word.isdigit() else word


class TimeFormat(Format):
    def read(self, stored: object) -> str | None:
        with contextlib.suppress(ValueError):
            if isinstance(stored, str) and re.fullmatch(CLOCK, stored):
                return time.fromisoformat(stored).isoformat()
        return None

    def _encode(self, value: str) -> str:
        return _clock(time.fromisoformat(value), self.name)


class DateFormat(Format):
    """For dates with a time of day and for those without."""

    def read(self, stored: object) -> str | None:
        with contextlib.suppress(OverflowError):
            if (moment := self.decode(stored) or _from_text(stored, ISO_LAYOUT)) is None:
                return None
            if self.kind is ColumnKind.DATETIME:
                return iso(moment)
            if moment.time() == time():
                return moment.date().isoformat()
        return None

    def decode(self, stored: object) -> datetime | None:
        """Decode a value in exactly this format, without `read`'s fallback to ISO 8601."""
        raise NotImplementedError

    def _moment(self, value: str) -> datetime:
        moment = datetime.fromisoformat(value)
        if self.kind is ColumnKind.DATETIME and bool(moment.tzinfo) != self.zoned:
            raise ValueError(value)
        return moment


class CountFormat(DateFormat):
    """Unix time in some unit, or Julian days, which are read to the second."""

    @property
    def zoned(self) -> bool:
        return True

    def decode(self, stored: object) -> datetime | None:
        if not COUNT.fullmatch(str(stored)):
            return None
        count = Decimal(str(stored))
        if self.name == JULIAN:
            microseconds = round((count - JULIAN_EPOCH) * 86400) * 10**6
        else:
            microseconds = round(count * 10**6 / COUNTS_PER_SECOND[self.name])
        try:
            return EPOCH + timedelta(microseconds=microseconds)
        except OverflowError:
            return None

    def _encode(self, value: str) -> int | float:
        moment = self._moment(value)
        since = moment.replace(tzinfo=moment.tzinfo or UTC) - EPOCH
        seconds = Decimal(since // timedelta(microseconds=1)) / 10**6
        if self.name == JULIAN:
            return float(seconds / 86400 + JULIAN_EPOCH)
        count = seconds * COUNTS_PER_SECOND[self.name]
        if abs(count) >= 2**63:
            raise OverflowError(value)
        # Only seconds are commonly stored with a fraction.
        return float(count) if count % 1 and self.name == UNIX_SECONDS else int(count)


@dataclass(frozen=True)
class PatternFormat(DateFormat):
    """Text. It is written longer than the pattern where that would lose a part of the time."""

    layout: str
    gap: str
    clock: str
    offset: str

    @property
    def zoned(self) -> bool:
        return bool(self.offset)

    def decode(self, stored: object) -> datetime | None:
        return _from_text(stored, self.layout)

    def _encode(self, value: str) -> str:
        moment = self._moment(value)
        if moment.tzinfo:
            moment = moment.astimezone(time.fromisoformat(f"00:00{self.offset.strip()}").tzinfo)
        day = self.layout.replace("YYYY", f"{moment.year:04}")
        day = day.replace("MM", f"{moment.month:02}").replace("DD", f"{moment.day:02}")
        if not self.clock and moment.time() == time():
            return day
        clock = _clock(moment.time(), self.clock or "hh:mm:ss")
        return day + (self.gap or " ") + clock + self.offset


@lru_cache(maxsize=1024)
def named(kind: ColumnKind, name: str) -> Format | None:
    """The format of this name, if a column of this kind can have it."""
    if kind is ColumnKind.BOOLEAN and name in BOOLEANS:
        return BooleanFormat(kind, name)
    if kind is ColumnKind.TIME and re.fullmatch(CLOCK_NAME, name):
        return TimeFormat(kind, name)
    if kind in (ColumnKind.DATE, ColumnKind.DATETIME):
        if name == JULIAN or name in COUNTS_PER_SECOND:
            return CountFormat(kind, name)
        if parts := PATTERN_NAME.fullmatch(name):
            return PatternFormat(kind, name, **parts.groupdict(""))
    return None


def get(kind: ColumnKind, name: str | None = None) -> Format:
    """A format that is known to exist, or without a name the kind's default."""
    if (found := named(kind, name or COMMON[kind][0])) is None:
        raise KeyError(name)
    return found


def iso(moment: datetime) -> str:
    return (moment.astimezone(UTC) if moment.tzinfo else moment).isoformat()


def _from_text(stored: object, layout: str) -> datetime | None:
    with contextlib.suppress(ValueError):
        if parts := PATTERNS[layout].fullmatch(str(stored)):
            day = date(int(parts["year"]), int(parts["month"]), int(parts["day"]))
            clock = (parts["clock"] or "00:00") + (parts["offset"] or "").strip()
            return datetime.combine(day, time.fromisoformat(clock))
    return None


def _clock(clock: time, pattern: str) -> str:
    fraction = f"{clock.microsecond:06}".rstrip("0").ljust(len(pattern.partition(".")[2]), "0")
    if fraction:
        return f"{clock:%H:%M:%S}.{fraction}"
    return f"{clock:%H:%M:%S}" if clock.second or "ss" in pattern else f"{clock:%H:%M}"
