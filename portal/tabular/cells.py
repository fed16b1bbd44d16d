"""Cells as people write them: numbers, dates and booleans in their many formats.

The format of numbers and dates is detected for a whole column at once, by a `FormatDetector`.
"""

import contextlib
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

LONGEST_SHOWN = 200
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
GUARDED_STARTS = (*FORMULA_STARTS, "'", " ")

YES = "true yes y t 1 1.0 x on ja j wahr oui vrai si sí sì verdadero vero waar ✓ ✔"
NO = "false no n f 0 0.0 off nein falsch non faux falso nee onwaar ✗ ✘"
BOOLEANS = dict.fromkeys(YES.split(), True) | dict.fromkeys(NO.split(), False)

CURRENCY = (
    r"(?:(?:US|CA|AU|NZ|HK|[ACR])?\$|[€£¥₹₽₺₩₪₴฿]|[Ee]uros?|Fr\.?|kr\.?|zł|Kč|Ft"
    r"|EUR|USD|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|RON|BRL|MXN|ZAR|TRY)"
)
AMOUNT = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+]?)\s*(?:{CURRENCY}\s*)?(?P<inner>[-+]?)"
    rf"(?P<digits>[0-9][0-9.,' ]*?|[.,][0-9]+)(?:[.,]--?)?\s*(?:{CURRENCY})?(?P<last>-?)(?(open)\))"
)
SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "})
PLAIN = re.compile(r"-?[0-9]{1,40}(\.[0-9]{1,2})?")
SCIENTIFIC = re.compile(r"[-+]?[0-9]+([.,][0-9]+)?[eE][-+]?[0-9]{1,2}")
GROUPED = r"(?:[0-9]*|[1-9][0-9]{0,2}(?:[G' ][0-9]{3})+|[1-9][0-9]?(?:G[0-9]{2})+G[0-9]{3})"
NUMBERS = {
    mark: re.compile(rf"({GROUPED.replace('G', group)})(?:[{mark}]([0-9]*))?")
    for mark, group in ((".", ","), (",", r"\."))
}

CLOCK = re.compile(
    r"(?:^|[T,\s]\s*)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,6}))?)?"
    r"\s*(?:([ap])\.?m\.?|Uhr)?\s*(Z|UTC|[-+]\d\d(?::?\d\d)?)?$",
    re.I,
)
DAY_PARTS = re.compile(r"(\d+)(?:st|nd|rd|th)?|([^\W\d]+)")
SERIAL_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001 (a workbook's days have no zone)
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


def boolean(cell: Any) -> Any:
    return BOOLEANS.get(str(cell).strip().lower(), cell)


def number_readings(cell: str) -> dict[str, str]:
    """What a cell means with a decimal point, and with a decimal comma, where it is a number."""
    if SCIENTIFIC.fullmatch(cell):
        parsed = format(Decimal(cell.replace(",", ".")), "f")
        return {mark: parsed for mark, other in (".,", ",.") if other not in cell}
    if len(cell) > 100 or not (found := AMOUNT.fullmatch(cell.translate(SIGNS))):
        return {}
    signs = "".join(found[part] or "" for part in ("open", "sign", "inner", "last"))
    readings = {}
    for mark, pattern in NUMBERS.items():
        if len(signs) < 2 and (number := pattern.fullmatch(found["digits"])):
            whole = re.sub(r"\D", "", number[1]) or "0"
            sign = "-" if signs.strip("+") else ""
            readings[mark] = sign + whole + (f".{number[2]}" if number[2] else "")
    return readings


def date_readings(cell: str) -> dict[str, str]:
    """What a cell means with the day first, and with the month first, where it is a date."""
    clock = CLOCK.search(cell)
    day_text = cell[: clock.start()] if clock else cell
    readings = {}
    for order, (year, month, day) in _days(day_text.strip()).items():
        with contextlib.suppress(ValueError, OverflowError):
            readings[order] = date(year, month, day).isoformat() + (_clock(clock) if clock else "")
    return readings


def time_of_day(cell: Any) -> Any:
    """What is no time of day is left for its field to refuse."""
    with contextlib.suppress(ValueError):
        if found := CLOCK.fullmatch(str(cell).strip()):
            return _clock(found)[1:]
    return cell


def from_serial(cell: Digits) -> str:
    """A workbook counts days. Where the cell has no date format, only that number arrives."""
    if not 1 <= float(cell) < 10**6:
        return str(cell)
    return (SERIAL_EPOCH + timedelta(seconds=round(float(cell) * 86400))).isoformat()


def _days(text: str) -> dict[str, tuple[int, int, int]]:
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
        return dict.fromkeys(("day", "month"), (_year(year), months[0], int(day)))
    if months or len(digits) != 3:
        return {}
    first, second, third = map(int, digits)
    if len(digits[0]) == 4:
        return dict.fromkeys(("day", "month"), (first, second, third))
    day_first = {"day": (_year(digits[2]), second, first)}
    # Nobody who writes dates with full stops puts the month first.
    return day_first if "." in text else day_first | {"month": (_year(digits[2]), first, second)}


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
    for locale in ("en", "de", "fr", "es", "it", "nl"):
        for width in ("wide", "abbreviated"):
            for number, name in get_month_names(width, locale=locale).items():
                names.setdefault(simplified(name), number)
    for locale in ("en", "de"):
        for days in (get_day_names(locale=locale), get_day_names("abbreviated", locale=locale)):
            for name in days.values():
                names.setdefault(simplified(name), 0)
    return names


def _unambiguous(number: str) -> str:
    """As the reader writes it, and `1.2` for `1.200`, which has two readings itself."""
    return l10n.number(number.rstrip("0").rstrip(".") if "." in number else number)


@dataclass
class FormatDetector:
    """Detects a column's decimal mark or date order, unless the importer has `chosen` it."""

    is_date: bool
    chosen: str | None = None
    only: dict[str, tuple[int, str]] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)
    either: tuple[int, str] | None = None

    def readings(self, cell: str) -> dict[str, str]:
        if self.is_date:
            return date_readings(cell)
        if PLAIN.fullmatch(cell):
            return {".": cell} if "." in cell else {".": cell, ",": cell}
        return number_readings(cell)

    def observe(self, line: int, cell: Any) -> None:
        if type(cell) is not str:
            return
        readings = self.readings(cell := cell.strip())
        if len(readings) == 1:
            [style] = readings
            self.only.setdefault(style, (line, cell))
            self.counts[style] += 1
        elif len(set(readings.values())) > 1:
            self.either = self.either or (line, cell)

    def doubt(self) -> str | None:
        """Why the column cannot be read without the importer's choice, if it cannot."""
        if self.chosen or self.either is None or len(self.only) == 1:
            return None
        line, cell = self.either
        one, other = map(str if self.is_date else _unambiguous, self.readings(cell).values())
        return _(
            "“%(value)s” in line %(line)d can mean %(one)s or %(other)s, "
            "and the other cells do not settle which.",
            value=cell,
            line=line,
            one=one,
            other=other,
        )

    def read(self, cell: Any) -> Any:
        """The cell in canonical form. What is no number or date is left for its field to refuse."""
        if isinstance(cell, Digits):
            if self.is_date:
                return self.read(from_serial(cell))
            return format(Decimal(cell), "f") if SCIENTIFIC.fullmatch(cell) else cell
        if type(cell) is not str or not (readings := self.readings(cell.strip())):
            return cell
        style = self.chosen or max(self.counts, key=self.counts.__getitem__, default=None)
        if style is None or style in readings:
            return readings[style] if style else next(iter(readings.values()))
        if self.chosen:
            raise ValueError(_("This is not written in the way that was chosen for the file."))
        line, example = self.only[style]
        raise ValueError(
            _(
                "This is written in another way than “%(value)s” in line %(line)d.",
                value=example,
                line=line,
            )
        )


def printable(value: Any, longest: int | None = LONGEST_SHOWN) -> str:
    return parsers.UNSTORABLE.sub("?", "" if value is None else str(value)[:longest])
