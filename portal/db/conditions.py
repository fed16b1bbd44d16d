"""Conditions that always or never hold, and joining conditions without them."""

import operator
from collections.abc import Iterable
from functools import reduce
from typing import Any

from peewee import SQL

ALWAYS = SQL("1 = 1")
NEVER = SQL("1 = 0")


def any_of(conditions: Iterable[Any]) -> Any:
    ways = [each for each in conditions if each is not NEVER]
    if any(each is ALWAYS for each in ways):
        return ALWAYS
    return reduce(operator.or_, ways) if ways else NEVER
