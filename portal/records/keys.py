"""A record's key as text. The parts of a composite key are joined by commas: `1,3402`."""

import operator
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any

from portal.db.columns import Column
from portal.db.conditions import NEVER


def join(parts: Sequence[object]) -> str:
    if len(parts) == 1:
        return str(parts[0])
    return ",".join(str(part).replace("%", "%25").replace(",", "%2C") for part in parts)


def split(key: str, count: int) -> list[str]:
    if count == 1:
        return [key]
    return [part.replace("%2C", ",").replace("%25", "%") for part in key.split(",")]


def condition(columns: Sequence[Column], keys: Iterable[object]) -> Any:
    """The condition that the columns hold one of these keys. Any text may be given."""
    texts = [str(key) for key in keys if key is not None]
    if len(columns) == 1:
        return columns[0].among(texts)
    conditions = [
        reduce(operator.and_, (c.among([part]) for c, part in zip(columns, parts, strict=True)))
        for key in texts
        if len(parts := split(key, len(columns))) == len(columns)
    ]
    return balanced_or(conditions)


def balanced_or(conditions: Sequence[Any]) -> Any:
    """OR as a balanced tree, since SQLite limits how deep a condition may nest."""
    if len(conditions) < 2:
        return conditions[0] if conditions else NEVER
    middle = len(conditions) // 2
    return balanced_or(conditions[:middle]) | balanced_or(conditions[middle:])
