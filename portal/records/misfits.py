"""Stored values that do not fit a field's type or rules."""

from typing import Any, NamedTuple


class Misfit(NamedTuple):
    key: str
    title: str
    value: Any
    cause: str


class Misfits(NamedTuple):
    """`total` counts all of them, and `first` holds as many as were asked for."""

    total: int
    first: list[Misfit]
