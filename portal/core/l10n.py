"""Formatting numbers and dates for the active language, and parsing them to canonical form.

Stored values, the API and files are always canonical. Text that is not a number or date passes
through, since an adopted column may hold anything. Babel knows each language's separators and
patterns. It is slow, so the answers that lists need are cached.
"""

import decimal
import re
from datetime import date, datetime, tzinfo
from functools import cache, lru_cache

from babel import Locale, dates, numbers

from portal.core import i18n
from portal.core.i18n import _

WITH_POINT = re.compile(r"([-+]?)([0-9]+)(\.[0-9]+)?")
GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}(\.[0-9]{3})+")
WITH_COMMA = re.compile(r"[-+]?([0-9]*|[1-9][0-9]{0,2}(\.[0-9]{3})+),[0-9]+")
ISO_DAY = re.compile(r"(?P<y>[0-9]{4})-(?P<M>[0-9]{2})-(?P<d>[0-9]{2})(?P<time> .*)?")


def number(canonical: object) -> str:
    text = str(canonical)
    return text.replace(".", _separators(i18n.locale())[0]) if WITH_POINT.fullmatch(text) else text


def amount(canonical: object) -> str:
    """A number with thousands separators. The decimals are never rounded."""
    if not (parts := WITH_POINT.fullmatch(text := str(canonical))):
        return text
    sign, whole, fraction = parts.groups("")
    locale = i18n.locale()
    grouped = whole if len(whole) < 4 else _grouping(len(whole), locale).format(*whole)
    return sign + grouped + fraction.replace(".", _separators(locale)[0])


def parse_number(typed: str) -> str:
    """Convert a typed number to canonical form. Raises ValueError if it is ambiguous or malformed.

    A language with a decimal comma may use a point too, unless that could separate thousands.
    """
    text = typed.strip()
    point, group = _separators(i18n.locale())
    if point == "." or not text:
        return typed
    dotted = group.sub(".", text)
    if WITH_COMMA.fullmatch(dotted) or (GROUPED.fullmatch(dotted) and text.count(".") != 1):
        return dotted.replace(".", "").replace(",", ".")
    if GROUPED.fullmatch(dotted):
        whole, fraction = dotted.replace(".", ""), text.replace(".", ",")
        raise ValueError(_("Write either %(one)s or %(other)s.", one=whole, other=fraction))
    if not WITH_POINT.fullmatch(text):
        raise ValueError(_("Enter a number such as %(example)s.", example=number("12.50")))
    return text


def parse_integer(typed: str) -> str:
    """Remove the thousands separators from a typed integer, in languages with a decimal comma."""
    point, group = _separators(i18n.locale())
    dotted = typed.strip() if "." in typed else group.sub(".", typed.strip())
    return dotted.replace(".", "") if point != "." and GROUPED.fullmatch(dotted) else typed


def editable_day(canonical: object) -> str:
    """A date, with or without a time, for a text box."""
    order, mark = _date_order(i18n.language())
    if parts := ISO_DAY.fullmatch(str(canonical)):
        return mark.join(parts[field] for field in order) + (parts["time"] or "")
    return str(canonical)


def parse_day(typed: str) -> str:
    order, mark = _date_order(i18n.language())
    pattern = re.escape(mark).join(["([0-9]{1,2})", "([0-9]{1,2})", "([0-9]{4})(?:,? (.*))?"])
    if order[-1] == "y" and (parts := re.fullmatch(pattern, typed.strip())):
        fields = dict(zip(order, parts.groups(), strict=False))
        return f"{fields['y']}-{fields['M']:0>2}-{fields['d']:0>2} {parts[4] or ''}".strip()
    return typed


def day(canonical: object) -> str:
    try:
        return _format_day(date.fromisoformat(str(canonical)), "yMMMd", i18n.locale())
    except ValueError:
        return str(canonical)


def long_day(when: date) -> str:
    """Such as "21 December 2026"."""
    return dates.format_date(when, "long", i18n.locale())


def day_name(when: date) -> str:
    """Such as "Monday 21 December"."""
    return _format_day(when, "MMMMEEEEd", i18n.locale())


def month(when: date) -> str:
    """Such as "December 2026"."""
    return _format_day(when, "yMMMM", i18n.locale())


def weekday_and_time(local: datetime, clock: str = "HH:mm") -> str:
    """Such as "Mon 21 Dec 2026, 18:30"."""
    weekday = dates.format_date(local, "EEE", i18n.locale())
    time = dates.format_datetime(local, clock, locale=i18n.locale())
    return f"{weekday} {day(local.date())}, {time}"


def moment(canonical: object, zone: tzinfo, *, exact: bool = False) -> str:
    """A time on the reader's clock, to the minute unless it is to be `exact`."""
    first, _space, clock = (text := local_time(canonical, zone)).partition(" ")
    clock = clock if exact else clock[:5]
    return f"{day(first)}, {clock}" if clock and ISO_DAY.fullmatch(first) else text


def local_time(value: object, zone: tzinfo) -> str:
    """A time on the reader's clock, with an offset only in the hour that this clock has twice."""
    try:
        local = datetime.fromisoformat(str(value))
        if local.tzinfo and not (local := local.astimezone(zone)).fold:
            local = local.replace(tzinfo=None)
    except (ValueError, OverflowError):
        return str(value)
    return _short(local)


def plain_time(value: object) -> str:
    """A time as it is, with its offset if it has one."""
    try:
        return _short(datetime.fromisoformat(str(value)))
    except ValueError:
        return str(value)


def _short(moment: datetime) -> str:
    return moment.isoformat(" ", "auto" if moment.second or moment.microsecond else "minutes")


@cache
def _separators(locale: str) -> tuple[str, re.Pattern[str]]:
    """The decimal mark, and what may be typed between thousands. Any space stands for another."""
    point, group = numbers.get_decimal_symbol(locale), numbers.get_group_symbol(locale)
    return point, re.compile(r"\s" if group.isspace() else re.escape(group))


@lru_cache(maxsize=256)
def _grouping(length: int, locale: str) -> str:
    """A format string that groups `length` digits, such as "{},{}{}{}"."""
    with decimal.localcontext(prec=decimal.MAX_PREC):  # or Babel keeps only 28 digits
        return numbers.format_decimal("1" * length, locale=locale).replace("1", "{}")


@cache
def _date_order(language: str) -> tuple[str, str]:
    """The order of a typed date's fields and the mark between them, such as "dMy" and ".".

    English is typed as ISO, because its speakers disagree on what 1/2/2027 means.
    """
    pattern = dates.get_date_format("short", language).pattern
    order, mark = "".join(dict.fromkeys(re.findall("[dMy]", pattern))), re.search("[./-]", pattern)
    if language != i18n.SOURCE_LANGUAGE and mark and order in ("dMy", "Mdy"):
        return order, mark[0]
    return "yMd", "-"


@lru_cache(maxsize=4096)
def _format_day(when: date, skeleton: str, locale: str) -> str:
    """Show the fields that a CLDR skeleton names, in the locale's order and punctuation."""
    patterns = Locale.parse(locale).datetime_skeletons
    pattern = patterns[dates.match_skeleton(skeleton, patterns)].pattern
    # The closest pattern may abbreviate the weekday.
    return dates.format_date(when, re.sub("E+", "EEEE", pattern), locale)
