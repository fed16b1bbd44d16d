"""The ways in which applications store times, truths, decimals and JSON.

Each is read into one form, in which equal values are equal, and written back in the way that the
column shows. SQLite has no types for them, so every application has made its own choice.
"""

import contextlib
import json
import re
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any

from portal.values import Digits

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
JULIAN_EPOCH = 2440587.5
LARGEST_SECONDS = 10**11
"""Beyond this a count since 1970 is taken for milliseconds."""

ISO = re.compile(r"\d{4}-\d\d-\d\d(?:([T ])\d\d:\d\d(:\d\d)?(?:\.(\d+))?( ?)(Z|[-+][\d:]+)?)?")
OTHER_FORMATS = ("%d.%m.%Y", "%d.%m.%Y %H:%M:%S", "%Y/%m/%d", "%Y/%m/%d %H:%M:%S", "%Y%m%d")
TRUTHS = (("t", "f"), ("true", "false"), ("y", "n"), ("yes", "no"), ("1", "0"))


def moment_of(stored: object) -> datetime | None:
    with contextlib.suppress(ValueError, OverflowError):
        if isinstance(stored, str) and ISO.fullmatch(stored):
            return datetime.fromisoformat(re.sub(r" (?=[-+Z])", "", stored))
        if pattern := _format_of(stored):
            return datetime.strptime(str(stored), pattern)  # noqa: DTZ007
        if _is_julian(stored):
            return EPOCH + timedelta(seconds=round((float(str(stored)) - JULIAN_EPOCH) * 86400))
        if isinstance(stored, int | float):
            return EPOCH + timedelta(seconds=stored) / (1000 if stored > LARGEST_SECONDS else 1)
    return None


def iso(moment: datetime) -> str:
    return (moment.astimezone(UTC) if moment.tzinfo else moment).isoformat()


def moment_like(value: str, like: object) -> object:
    """An ISO date or time in the spelling of `like`, made longer where that would lose a part."""
    moment, sample = datetime.fromisoformat(value), moment_of(like)
    if sample is None:
        return value.replace("T", " ")
    has_time = moment.time() != datetime.min.time()
    if pattern := _format_of(like):
        spelled = moment.strftime(pattern + " %H:%M:%S" * (has_time and "%H" not in pattern))
        return int(spelled) if isinstance(like, int) and spelled.isdigit() else spelled
    if isinstance(like, int | float):
        seconds = (moment.replace(tzinfo=moment.tzinfo or UTC) - EPOCH).total_seconds()
        if _is_julian(like):
            return seconds / 86400 + JULIAN_EPOCH
        count = round(seconds * 1000) if like > LARGEST_SECONDS else seconds
        return int(count) if count == int(count) else count

    separator, seconds_part, fraction, gap, offset = ISO.fullmatch(str(like)).groups()  # type: ignore[union-attr]
    if not separator:
        return value.replace("T", " ") if has_time else moment.date().isoformat()
    if sample.tzinfo and moment.tzinfo:
        moment = moment.astimezone(sample.tzinfo)
    digits = f"{moment.microsecond:06}".rstrip("0").ljust(len(fraction or ""), "0")
    spelled = f"{moment.date()}{separator}{moment:%H:%M}"
    if seconds_part or moment.second or digits:
        spelled += f":{moment:%S}" + (digits and f".{digits}")
    return spelled + (gap + offset if offset else "+00:00" if moment.tzinfo else "")


def day_of(stored: object) -> date | None:
    """The day, unless the value holds a time as well."""
    moment = moment_of(stored)
    return moment.date() if moment and moment.time() == datetime.min.time() else None


def truth_of(stored: object) -> bool | None:
    spelled = str(stored).lower()
    return next((spelled == pair[0] for pair in TRUTHS if spelled in pair), None)


def truth_like(value: bool, like: object) -> object:
    for yes, no in TRUTHS:
        if isinstance(like, str) and like.lower() in (yes, no):
            word = yes if value else no
            return word.upper() if like.isupper() else word.title() if like.istitle() else word
    return int(value)


def decimal(number: Decimal, scale: int | None) -> str:
    """Plain digits, with at least `scale` decimals and no other trailing zeros."""
    whole, _point, fraction = format(number if number else abs(number), "f").partition(".")
    fraction = fraction.rstrip("0").ljust(scale or 0, "0")
    return f"{whole}.{fraction}" if fraction else whole


def json_text(value: Any) -> str:
    """JSON text, or an object or array, as JSON with sorted names and every digit as it was."""
    if isinstance(value, str):
        value = json.loads(
            value, parse_float=Digits, parse_constant=_no_constant, object_pairs_hook=_no_repeats
        )
    return _spelled(value)


def _spelled(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{_spelled(name)}: {_spelled(value[name])}" for name in sorted(value))
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_spelled, value)) + "]"
    return str(value) if isinstance(value, Digits) else json.dumps(value, ensure_ascii=False)


def _no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError("A name is repeated, and one of its values would be lost.")
    return found


def _no_constant(name: str) -> None:
    raise ValueError(name)


def _is_julian(stored: object) -> bool:
    return isinstance(stored, int | float) and 1_721_000 < stored < 5_373_000


def _format_of(stored: object) -> str | None:
    for pattern in OTHER_FORMATS:
        with contextlib.suppress(ValueError):
            parsed = datetime.strptime(str(stored), pattern)  # noqa: DTZ007
            if parsed.strftime(pattern) == str(stored):
                return pattern
    return None
