"""Numbers and dates as the reader's language writes them, and back to the canonical spelling.

Stored values, the API and files are always canonical. Text that is no number or date passes
through, since an adopted column may hold anything.
"""

import re
from datetime import date, datetime, tzinfo
from functools import lru_cache

from portal.core import i18n
from portal.core.i18n import _

POINTED = re.compile(r"([-+]?)([0-9]+)(\.[0-9]+)?")
GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}(\.[0-9]{3})+")
WITH_COMMA = re.compile(r"[-+]?([0-9]*|[1-9][0-9]{0,2}(\.[0-9]{3})+),[0-9]+")
GROUP_STARTS = re.compile(r"(?<=[0-9])(?=(?:[0-9]{3})+$)")
ISO_DAY = re.compile(r"([0-9]{4})-([0-9]{2})-([0-9]{2})( .*)?")
DOTTED_DAY = re.compile(r"([0-9]{1,2})\.([0-9]{1,2})\.([0-9]{4})(?:,? (.*))?")


def is_german() -> bool:
    return i18n.language() == "de"


def number(canonical: object) -> str:
    text = str(canonical)
    return text.replace(".", ",") if is_german() and POINTED.fullmatch(text) else text


def amount(canonical: object) -> str:
    """A number with its thousands marked."""
    if not (parts := POINTED.fullmatch(text := str(canonical))):
        return text
    if len(parts[2]) <= 3:
        return text.replace(".", ",") if is_german() else text
    group, point = ".," if is_german() else ",."
    return parts[1] + GROUP_STARTS.sub(group, parts[2]) + (parts[3] or "").replace(".", point)


def read_number(typed: str) -> str:
    """German may use a decimal point too, unless that could mark thousands."""
    text = typed.strip()
    if not is_german() or not text:
        return typed
    if WITH_COMMA.fullmatch(text) or (GROUPED.fullmatch(text) and text.count(".") > 1):
        return text.replace(".", "").replace(",", ".")
    if GROUPED.fullmatch(text):
        whole, fraction = text.replace(".", ""), text.replace(".", ",")
        raise ValueError(_("Write either %(one)s or %(other)s.", one=whole, other=fraction))
    if not POINTED.fullmatch(text):
        raise ValueError(_("Enter a number such as %(example)s.", example=number("12.50")))
    return text


def read_whole(typed: str) -> str:
    return typed.replace(".", "") if is_german() and GROUPED.fullmatch(typed.strip()) else typed


def editable_day(canonical: object) -> str:
    """A date, with or without a time, for a text box."""
    if is_german() and (parts := ISO_DAY.fullmatch(str(canonical))):
        return parts.expand(r"\3.\2.\1\4")
    return str(canonical)


def read_day(typed: str) -> str:
    if is_german() and (parts := DOTTED_DAY.fullmatch(typed.strip())):
        return f"{parts[3]}-{parts[2]:0>2}-{parts[1]:0>2} {parts[4] or ''}".strip()
    return typed


def day(canonical: object) -> str:
    try:
        return _spelled(date.fromisoformat(str(canonical)), i18n.locale())
    except ValueError:
        return str(canonical)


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


@lru_cache(maxsize=4096)
def _spelled(when: date, locale: str) -> str:
    from babel.dates import format_date

    return format_date(when, "d. MMM y" if locale == "de" else "d MMM y", locale)
