"""Parsers for single values from forms, files and the API.

Each parser returns the clean value or raises ValueError with a cause that can be shown.
"""

import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from decimal import Decimal
from typing import Any, TypeVar

import regex

from portal.core import l10n
from portal.core.errors import Invalid
from portal.core.i18n import _

LARGEST_INTEGER = 2**31 - 1
ID = re.compile(r"[1-9][0-9]{0,17}")
LARGEST_AMOUNT = Decimal("999999999999.99")
YEARS = range(1900, 9000)
CODE_POINTS_PER_CHARACTER = 12
"""Room for the longest emoji, and a bound on piles of combining marks."""

UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
WHOLE = re.compile(r"[-+]?[0-9]{1,40}(\.0*)?")
AMOUNT = re.compile(r"[-+]?([0-9]{1,40}(\.[0-9]{0,40})?|\.[0-9]{1,40})")
LENGTH = re.compile(r"([0-9]{1,6})\s*([mhdw])")
UNITS = {"m": "minutes", "h": "hours", "d": "days", "w": "weeks"}
TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}

Option = TypeVar("Option", bound=str)


class Digits(str):
    """A number that JSON or a workbook gave as a number, kept as text so that no digit is lost."""

    __slots__ = ()


def check(parsers: Mapping[str, Callable[[Any], Any]], raw: Mapping[str, Any]) -> dict[str, Any]:
    """Parse each value with the parser of its name. Raises Invalid with all failures at once."""
    clean, causes = {}, {}
    for name, value in raw.items():
        try:
            if name not in parsers:
                raise ValueError(_("There is no such field."))
            clean[name] = parsers[name](value)
        except ValueError as error:
            causes[UNSTORABLE.sub("?", name)] = str(error)
    if causes:
        raise Invalid.at(causes)
    return clean


def is_blank(raw: object) -> bool:
    return raw is None or (isinstance(raw, str) and not raw.strip())


def is_storable(text: str) -> bool:
    return not UNSTORABLE.search(text)


def folded(name: str) -> str:
    """The form in which usernames and e-mail addresses are compared."""
    return unicodedata.normalize("NFKC", name).strip().casefold()


def unicode_forms(text: str, *, most: int = 16) -> list[str]:
    """The text with its accents composed and decomposed, and mixed if that gives `most` or fewer.

    All of them look alike and mean the same, but a database tells them apart.
    """
    if text.isascii():
        return [text]
    composed = unicodedata.normalize("NFC", text)
    forms = [text, composed, unicodedata.normalize("NFD", text)]
    letters = [dict.fromkeys((letter, unicodedata.normalize("NFD", letter))) for letter in composed]
    if math.prod(map(len, letters)) <= most:
        forms += map("".join, itertools.product(*letters))
    return list(dict.fromkeys(forms))


def as_id(raw: object) -> int | None:
    """Parse an id from a URL or form. None if it is not one."""
    return int(str(raw)) if ID.fullmatch(str(raw)) else None


def text(raw: object, *, longest: int, lines: bool = False) -> str:
    """Trimmed text of at most `longest` code points, which is what a column can hold."""
    if isinstance(raw, int) and not isinstance(raw, bool):
        raw = str(raw)
    if not isinstance(raw, str):
        raise ValueError(_("Enter text."))
    if raw.isprintable():  # most text, and quick to tell
        clean = raw.strip()
    elif is_storable(raw):
        clean = raw.replace("\r\n", "\n").replace("\r", "\n").strip()
    else:
        raise ValueError(_("The text contains a character that cannot be stored."))
    if not lines and "\n" in clean:
        raise ValueError(_("Keep it to one line."))
    require_length(clean, longest)
    return clean


def require_length(text: str, longest: int) -> None:
    if len(text) > longest:
        raise ValueError(_too_long(len(text), longest))


def prose(raw: object, *, longest: int = 2000, shortest: int = 1) -> str:
    """Text for people to read, where an emoji or a line break counts as one character."""
    if is_blank(raw):
        raise ValueError(_("This is required."))
    clean = text(raw, longest=10**9, lines=True)
    if len(clean) > longest * CODE_POINTS_PER_CHARACTER:
        raise ValueError(_too_long(len(clean), longest))
    count = len(regex.findall(r"\X", clean))
    if count > longest:
        raise ValueError(_too_long(count, longest))
    if count < shortest:
        raise ValueError(_("Write at least %(least)d characters.", least=shortest))
    return clean


def remark(name: str, raw: object) -> str | None:
    """Parse an optional comment or message. Raises Invalid for the field `name`."""
    return None if is_blank(raw) else required_remark(name, raw)


def required_remark(name: str, raw: object) -> str:
    return str(check({name: prose}, {name: raw})[name])


def integer(raw: object, *, least: int = -LARGEST_INTEGER, most: int = LARGEST_INTEGER) -> int:
    if isinstance(raw, bool) or not WHOLE.fullmatch(str(raw).strip()):
        raise ValueError(_("Enter a whole number."))
    number = int(Decimal(str(raw).strip()))
    _within(number, least, most)
    return number


def money(raw: object, *, least: Decimal = -LARGEST_AMOUNT) -> Decimal:
    """An amount with two decimals. More are refused, never rounded."""
    typed = str(raw).strip()
    if not AMOUNT.fullmatch(typed):
        raise ValueError(_("Enter an amount such as 12.50."))
    amount = Decimal(typed)
    _within(amount, least, LARGEST_AMOUNT)
    if amount != round(amount, 2):
        raise ValueError(_("Use at most two decimals."))
    return round(amount, 2) + 0  # adding 0 turns -0.00 into 0.00


def boolean(raw: object) -> bool:
    try:
        return TRUTHS[str(raw).strip().lower()]
    except KeyError:
        raise ValueError(_("Enter yes or no.")) from None


def choice(options: Iterable[Option], raw: object) -> Option:
    """The option that equals `raw`, so the member if the options are a StrEnum."""
    if raw not in (known := list(options)):
        raise ValueError(_("Choose one of: %(names)s.", names=", ".join(known)))
    return next(option for option in known if option == raw)


def day(raw: object) -> date:
    try:
        parsed = date.fromisoformat(str(raw).strip())
    except ValueError:
        raise ValueError(_("Enter a date such as 2030-12-31.")) from None
    _within(parsed.year, YEARS.start, YEARS.stop)
    return parsed


def moment(raw: object, zone: tzinfo) -> datetime:
    """An ISO date, or date and time. One without an offset is read in `zone`."""
    try:
        parsed = datetime.fromisoformat(str(raw).strip())
    except ValueError:
        raise ValueError(_("Enter a date such as 2030-12-31, or 2030-12-31T18:00.")) from None
    _within(parsed.year, YEARS.start, YEARS.stop)
    return (parsed if parsed.tzinfo else parsed.replace(tzinfo=zone)).astimezone(UTC)


def end(raw: object, zone: tzinfo, start: datetime) -> datetime:
    """The end of a period: a time, a length such as `8h`, or a day that it lasts through."""
    if length := LENGTH.fullmatch(str(raw).strip()):
        span = timedelta(**{UNITS[length[2]]: int(length[1])})
        _within(start.year + span.days // 365, YEARS.start, YEARS.stop)
        return start + span
    try:
        last_day = day(raw)
    except ValueError:
        return moment(raw, zone)
    return datetime.combine(last_day + timedelta(days=1), time(), zone).astimezone(UTC)


def _too_long(count: int, longest: int) -> str:
    return _("This has %(count)d characters; the most is %(most)d.", count=count, most=longest)


def _within(number: int | Decimal, least: int | Decimal, most: int | Decimal) -> None:
    if number < least:
        raise ValueError(_("Enter %(least)s or more.", least=l10n.number(least)))
    if number > most:
        raise ValueError(_("Enter %(most)s or less.", most=l10n.number(most)))
