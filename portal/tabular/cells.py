"""Cells as people write them: numbers, dates and booleans in their many formats.

The format of numbers and dates is detected for a whole column at once, by a `FormatDetector`.
"""

import contextlib
import itertools
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cache
from typing import Any

from portal.core import l10n, parsers
from portal.core.i18n import _
from portal.core.parsers import Digits
from portal.records import canonical
from portal.tabular import numbers
from portal.tabular.numbers import number_readings as number_readings
from portal.tabular.sheet import CutShort, Percent
from portal.tabular.yes_no import BooleanDetector as BooleanDetector
from portal.tabular.yes_no import boolean as boolean

LONGEST_SHOWN = 200
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
GUARDED_STARTS = (*FORMULA_STARTS, "'", " ")

CLOCK = re.compile(
    r"(?:^|[T,\s]\s*)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,6}))?)?"
    r"\s*(?:([ap])\.?m\.?|Uhr)?\s*(Z|UTC|[-+]\d\d(?::?\d\d)?)?$",
    re.I,
)
DAY_PARTS = re.compile(r"(\d+)(?:st|nd|rd|th)?|([^\W\d]+)")
ISO_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
SHORT_YEAR = re.compile(r"\d\d\.\d\d?\.\d\d\b")
SERIAL_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001 (a workbook's days have no zone)
SERIALS = range(10_000, 100_000)
"""The counts of days from 1927 to 2173. A shorter number is a year, a longer one has its month."""
ORDERS = ("day", "month", "year")
LAST_CENTURY_FROM = 30
"""Two-digit years are read as spreadsheets read them: 30 is 1930, and 29 is 2029."""


@dataclass(frozen=True)
class ErrorCell:
    """A workbook's cell that shows an error, or a formula that was never calculated."""

    shown: str

    def __str__(self) -> str:
        return self.shown


def escape_formula(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would run; `unescape_formula` undoes it."""
    return f"'{text}" if text.startswith(GUARDED_STARTS) and _is_formula(text) else text


def unescape_formula(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _is_formula(cell) else cell


def _is_formula(text: str) -> bool:
    return text.lstrip("' ").startswith(FORMULA_STARTS)


def simplified(name: str) -> str:
    """A heading without case, accents, spaces and punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", name).casefold() if c.isalnum())


def as_text(cell: Any) -> Any:
    """A cell for a field of text. Raises ValueError for a number that has lost its digits."""
    if type(cell) is str:
        if "E+" in cell and numbers.is_cut_short(cell):
            raise cut_short_error()
        return cell
    if isinstance(cell, CutShort):
        raise cut_short_error()
    if isinstance(cell, bool | list | dict):
        return canonical.json_text(cell)
    return str(cell) if isinstance(cell, str) else cell


def date_readings(cell: str, *, year_first: bool = False) -> dict[str, str]:
    """What a cell means with the day, the month and the year first, where it is a date.

    Hardly anybody means the year by the 24 in `24.03.15` or `24-Mar-15`, unless `year_first`.
    """
    if ISO_DAY.fullmatch(cell):  # most dates, and quick to tell
        with contextlib.suppress(ValueError):
            return dict.fromkeys(ORDERS, date.fromisoformat(cell).isoformat())
    clock = CLOCK.search(cell)
    day_text = cell[: clock.start()] if clock else cell
    readings = {}
    for order, (year, month, day) in _days(day_text.strip(), year_first).items():
        with contextlib.suppress(ValueError, OverflowError):
            readings[order] = date(year, month, day).isoformat() + (_clock(clock) if clock else "")
    return readings


def time_of_day(cell: Any) -> Any:
    """What is no time of day is left for its field to refuse."""
    with contextlib.suppress(ValueError):
        if found := CLOCK.fullmatch(str(cell).strip()):
            return _clock(found)[1:]
    return cell


def from_serial(cell: str) -> str:
    """A workbook counts days. Where the cell has no date format, only that number arrives."""
    if not SERIALS.start <= float(cell) < SERIALS.stop:
        return str(cell)
    return (SERIAL_EPOCH + timedelta(seconds=round(float(cell) * 86400))).isoformat()


def _days(text: str, year_first: bool) -> dict[str, tuple[int, int, int]]:
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = DAY_PARTS.findall(text[:100])
    digits = [number for number, _word in parts if number]
    words = [_months().get(simplified(word)) for _number, word in parts if word]
    if None in words:
        return {}
    months = [month for month in words if month]
    if len(months) == 1 and len(digits) == 2:
        day, year = digits[::-1] if len(digits[0]) == 4 else digits
        days = dict.fromkeys(ORDERS, (_year(year), months[0], int(day)))
        if year_first and len(day) == len(year) == 2 and parts[0][0]:
            days["year"] = (_year(day), months[0], int(year))
        return days
    if months or len(digits) != 3:
        return {}
    first, second, third = map(int, digits)
    if len(digits[0]) == 4:
        return dict.fromkeys(ORDERS, (first, second, third))
    days = {"day": (_year(digits[2]), second, first)}
    # Nobody who writes dates with full stops puts the month first.
    if "." not in text:
        days["month"] = (_year(digits[2]), first, second)
    # Hungarian and Korean, which put the year first, end with one more full stop.
    if year_first or "." not in text or text.endswith("."):
        days["year"] = (_year(digits[0]), second, third)
    return days


def _year(digits: str) -> int:
    if len(digits) != 2:
        return int(digits) if len(digits) == 4 else 0
    return int(digits) + (1900 if int(digits) >= LAST_CENTURY_FROM else 2000)


def _clock(found: re.Match[str]) -> str:
    hour, minute, second, fraction, half, offset = found.groups()
    hours = int(hour) % 12 + 12 * (half.lower() == "p") if half and int(hour) <= 12 else int(hour)
    parsed = time(hours, int(minute), int(second or 0), int((fraction or "").ljust(6, "0")))
    return f"T{parsed}" + ("Z" if (offset or "").upper() in ("Z", "UTC") else offset or "")


@cache
def _months() -> dict[str, int]:
    """The months' names in some common languages. A weekday's name stands for nothing, as 0."""
    from babel.dates import get_day_names, get_month_names

    names = {"sept": 9, "mrz": 3, "of": 0, "de": 0, "at": 0}
    names |= dict.fromkeys(map(simplified, "年月日년월일"), 0)
    for locale in ("en", "de", "fr", "es", "it", "nl"):
        for width in ("wide", "abbreviated"):
            for number, name in get_month_names(width, locale=locale).items():
                names.setdefault(simplified(name), number)
    for locale in ("en", "de"):
        for days in (get_day_names(locale=locale), get_day_names("abbreviated", locale=locale)):
            for name in days.values():
                names.setdefault(simplified(name), 0)
    return names


def unambiguous(number: str) -> str:
    """As the reader writes it, and `1.2` for `1.200`, which has two readings itself."""
    return l10n.number(number.rstrip("0").rstrip(".") if "." in number else number)


@dataclass
class FormatDetector:
    """Detects a column's decimal mark or date order, unless the importer has `chosen` it.

    What the cells leave open is settled by the style that is `remembered` for the field, or by
    the field holding `whole` numbers. `percent` is "number" to read 19% as 19, or "fraction".
    """

    is_date: bool
    chosen: str | None = None
    remembered: str | None = None
    whole: bool = False
    percent: str = "number"

    only: dict[str, tuple[int, str]] = field(default_factory=dict)
    """By style, the first cell that fits it and rules out another."""
    counts: Counter[str] = field(default_factory=Counter)
    ruled_out: set[str] = field(default_factory=set)
    differing: dict[tuple[str, str], tuple[int, str]] = field(default_factory=dict)
    """By two styles, the first cell that they read differently."""
    fractional: set[str] = field(default_factory=set)
    """The marks by which an ambiguous cell is no whole number."""
    first_percent: tuple[int, str] | None = None
    first_serial: tuple[int, str] | None = None
    first_short_year: tuple[int, str] | None = None
    """The first cell that is read with the day first although it could begin with the year."""

    def readings(self, cell: str) -> dict[str, str]:
        if self.is_date:
            return date_readings(cell.strip(), year_first="year" in (self.chosen, self.remembered))
        if numbers.PLAIN.fullmatch(cell):
            return {".": cell} if "." in cell else {".": cell, ",": cell}
        return number_readings(numbers.without_percent(cell.strip())) or number_readings(cell)

    def observe(self, line: int, cell: Any) -> None:
        if type(cell) is not str:
            if isinstance(cell, Percent):
                self.first_percent = self.first_percent or (line, str(cell))
            elif self.is_date and isinstance(cell, Digits) and from_serial(cell) != cell:
                self.first_serial = self.first_serial or (line, str(cell))
            return
        if not (readings := self.readings(cell)):
            return
        if len(readings) < len(self._styles):
            for style in self._styles:
                if style not in readings:
                    self.ruled_out.add(style)
                else:
                    self.counts[style] += 1
                    if style not in self.only:
                        self.only[style] = (line, cell.strip())
        if len(readings) > 1 and len(set(readings.values())) > 1:
            self._note_difference(line, cell.strip(), readings)
        if not self.is_date:
            if not (self.first_percent or numbers.SIGNS_OF_PERCENT.isdisjoint(cell)):
                self.first_percent = (line, cell.strip())
        elif not self.first_short_year and "year" not in readings and _may_be_year_first(cell):
            self.first_short_year = (line, cell.strip())

    def _note_difference(self, line: int, cell: str, readings: dict[str, str]) -> None:
        for one, other in itertools.combinations(readings, 2):
            if readings[one] != readings[other]:
                self.differing.setdefault((one, other), (line, cell))
        if self.whole:
            self.fractional.update(m for m, n in readings.items() if not numbers.is_whole(n))

    @property
    def _styles(self) -> tuple[str, ...]:
        return ORDERS if self.is_date else (".", ",")

    @property
    def candidates(self) -> list[str]:
        """The styles that fit every cell, or in a mixed column some cell."""
        return [style for style in self._styles if style not in self.ruled_out] or list(self.only)

    @property
    def either(self) -> tuple[int, str] | None:
        """The first cell whose meaning the column leaves open, with its line."""
        candidates = set(self.candidates)
        found = (cell for pair, cell in self.differing.items() if candidates.issuperset(pair))
        return min(found, default=None)

    @property
    def style(self) -> str | None:
        """The mark or order by which the column is read. None if it is open or does not matter."""
        if self.chosen:
            return self.chosen
        candidates = self.candidates
        if self.either is None:
            is_open = len(candidates) > 1 and not self.ruled_out.issuperset(candidates)
            return None if is_open else max(candidates, key=self.counts.__getitem__)
        if self.remembered in candidates:
            return self.remembered
        fitting = [mark for mark in candidates if mark not in self.fractional]
        return fitting[0] if len(fitting) == 1 else None

    @property
    def has_percent(self) -> bool:
        return self.first_percent is not None

    def doubt(self) -> str | None:
        """Why the column cannot be read without the importer's choice, if it cannot."""
        if self.style or (either := self.either) is None:
            return None
        line, cell = either
        meanings = (text for style, text in self.readings(cell).items() if style in self.candidates)
        *first, last = dict.fromkeys(map(str if self.is_date else unambiguous, meanings))
        return _(
            "“%(value)s” in line %(line)d can mean %(one)s or %(other)s, "
            "and the other cells do not settle which.",
            value=cell,
            line=line,
            one=", ".join(first),
            other=last,
        )

    def read(self, cell: Any) -> Any:
        """The cell in canonical form. What is no number or date is left for its field to refuse."""
        if not isinstance(cell, str):
            return cell
        if self.is_date:
            return self._read_text(from_serial(cell) if isinstance(cell, Digits) else cell) or cell
        if self._is_cut_short(cell):
            raise cut_short_error()
        if isinstance(cell, Percent):
            number = str(cell.number)
        elif isinstance(cell, Digits):
            number = format(Decimal(cell), "f") if numbers.SCIENTIFIC.fullmatch(cell) else cell
        elif not (number := self._read_text(cell)):
            return cell
        return self._among_percentages(cell, number) if self.first_percent else number

    def _is_cut_short(self, cell: str) -> bool:
        if isinstance(cell, Digits) and not self.whole:  # JSON's `6.022E+23` is just that
            return isinstance(cell, CutShort)
        return isinstance(cell, CutShort) or numbers.is_cut_short(cell, whole=self.whole)

    def _read_text(self, cell: str) -> str:
        """Empty if the cell is no number or date."""
        if not (readings := self.readings(cell)):
            return ""
        if not (self.chosen or self.differing) and len(self.only) < 2:  # most columns
            return next(iter(readings.values()))
        if (style := self.style) is None:
            style = next((s for s in self.candidates if s in readings), next(iter(readings)))
        if style in readings:
            return readings[style]
        if self.chosen or style not in self.only:
            raise ValueError(_("This is not written in the way that was chosen for the file."))
        raise _other_way_error(*self.only[style])

    def _among_percentages(self, cell: str, number: str) -> str:
        if not numbers.SIGNS_OF_PERCENT.isdisjoint(cell):
            return number if self.percent == "number" else numbers.shifted(number, -2)
        size = abs(Decimal(number))
        # Beside 19%, a plain 0.07 may be 7% or 0.07%.
        if self.first_percent and (0 < size < 1 if self.percent == "number" else size > 1):
            raise _other_way_error(*self.first_percent)
        return number


def cut_short_error() -> ValueError:
    return ValueError(_("The spreadsheet has cut this number short. Enter it as text there."))


def _may_be_year_first(cell: str) -> bool:
    return bool(SHORT_YEAR.match(cell)) and "year" in date_readings(cell.strip(), year_first=True)


def _other_way_error(line: int, example: str) -> ValueError:
    return ValueError(
        _(
            "This is written in another way than “%(value)s” in line %(line)d.",
            value=example,
            line=line,
        )
    )


def printable(value: Any, longest: int | None = LONGEST_SHOWN) -> str:
    return parsers.UNSTORABLE.sub("?", "" if value is None else str(value)[:longest])
