"""Comparing numbers that a column holds as text, by their value and with every digit."""

import re
from decimal import Decimal
from typing import Any

from peewee import Case, Cast, Expression, SqliteDatabase, fn

from portal.models import database

NUMBER = r"^ *[-+]?([0-9]{1,250}(\.[0-9]{0,250})?|\.[0-9]{1,250})([eE][-+]?[0-9]{1,3})? *$"
COMPLEMENT = str.maketrans("0123456789", "9876543210")
MIDDLE_EXPONENT = 5000


def comparable(text: Any) -> Any:
    """SQL that sorts as the number in a text does. A text that is no number comes last."""
    if isinstance(database.obj, SqliteDatabase):
        return fn.number_key(text).coerce(False)
    text = Cast(text, "text")
    cases = [(Expression(text, "~", NUMBER), Cast(text, "numeric"))]
    return Case(None, [*cases, (text.is_null(False), Cast("NaN", "numeric"))])


def sort_key(stored: object) -> str | None:
    """SQLite's `number_key`: a text that sorts by sign, then by magnitude, then by digits."""
    if stored is None:
        return None
    if not re.fullmatch(NUMBER, text := str(stored)):
        return "3"
    if not (number := Decimal(text)):
        return "1"
    digits = "".join(map(str, number.as_tuple().digits)).rstrip("0")
    key = f"{number.adjusted() + MIDDLE_EXPONENT:04}{digits}"
    return f"2{key}" if number > 0 else f"0{key.translate(COMPLEMENT)}~"
