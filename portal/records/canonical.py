"""The canonical text of decimals and JSON, in which equal values are equal."""

import json
from decimal import Decimal
from typing import Any

from portal.core.i18n import _
from portal.core.parsers import Digits


def decimal(number: Decimal, scale: int | None) -> str:
    """Plain digits, with at least `scale` decimals and no other trailing zeros."""
    whole, _point, fraction = format(number if number else abs(number), "f").partition(".")
    fraction = fraction.rstrip("0").ljust(scale or 0, "0")
    return f"{whole}.{fraction}" if fraction else whole


def json_text(value: Any) -> str:
    """JSON text, or an object or array, as JSON with sorted names and every digit as it was."""
    if isinstance(value, str):
        value = json.loads(
            value, parse_float=Digits, parse_constant=_no_constant, object_pairs_hook=no_repeats
        )
    return _serialize(value)


def _serialize(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{_serialize(name)}: {_serialize(value[name])}" for name in sorted(value))
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_serialize, value)) + "]"
    return str(value) if isinstance(value, Digits) else json.dumps(value, ensure_ascii=False)


def no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """An `object_pairs_hook` that refuses a repeated name, which would lose one of its values."""
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError(_("an object has the same name twice"))
    return found


def _no_constant(name: str) -> None:
    raise ValueError(name)
