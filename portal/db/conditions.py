"""The SQL conditions that are always or never true, and an OR that simplifies them away."""

import operator
from collections.abc import Iterable
from functools import reduce
from typing import Any

from peewee import SQL

ALWAYS = SQL("1 = 1")
NEVER = SQL("1 = 0")


def any_of(conditions: Iterable[Any]) -> Any:
    possible = [condition for condition in conditions if condition is not NEVER]
    if any(condition is ALWAYS for condition in possible):
        return ALWAYS
    return reduce(operator.or_, possible) if possible else NEVER
