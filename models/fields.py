"""Field types that hold the same value on SQLite and on PostgreSQL."""

from __future__ import annotations

import json
from collections.abc import Callable
from datetime import UTC, datetime
from decimal import Decimal
from enum import Enum
from functools import cache
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import peewee

V = TypeVar("V")

_encode = json.JSONEncoder(ensure_ascii=False).encode
_decode_start = json.JSONDecoder().raw_decode

if TYPE_CHECKING:
    from peewee import Field
else:

    class Field(peewee.Field, Generic[V]):
        """peewee's field is generic in its stubs only."""


class StoredTime(str):
    """A time formatted for the database. Its type marks it among a query's parameters."""

    source: datetime


def stored_time(value: datetime) -> StoredTime:
    if value.tzinfo is None:
        raise ValueError("A time to be stored needs a zone.")
    text = value.astimezone(UTC).isoformat(" ", "microseconds").removesuffix("+00:00")
    stored = StoredTime(text)
    stored.source = value
    return stored


class TimeField(Field[V]):
    """A moment, stored as naive UTC of fixed width so that SQLite compares it correctly."""

    field_type = "DATETIME"

    def db_value(self, value: datetime | None) -> str | None:
        return None if value is None else stored_time(value)

    def python_value(self, value: datetime | str | None) -> datetime | None:
        if isinstance(value, str):
            return datetime.fromisoformat(value + "+00:00")
        return value and value.replace(tzinfo=UTC)


class MoneyField(Field[V]):
    """An amount with two decimals, stored in whole minor units."""

    field_type = "BIGINT"

    def db_value(self, value: Decimal | int | str | None) -> int | None:
        if value is None:
            return None
        minor = Decimal(value).scaleb(2)
        if minor != minor.to_integral_value():
            raise ValueError(f"{self.name} cannot hold more than two decimals")
        return int(minor)

    def python_value(self, value: int | None) -> Decimal | None:
        return None if value is None else Decimal(value).scaleb(-2)

    @staticmethod
    def format_minor(minor: int) -> str:
        """`str(python_value(minor))`, in half the time."""
        return "%d.%02d" % divmod(minor, 100) if minor >= 0 else str(Decimal(minor).scaleb(-2))  # noqa: UP031


class JSONField(Field[V]):
    """JSON kept as text, which gives back exactly what was sealed; JSONB would rewrite it."""

    field_type = "TEXT"

    def db_value(self, value: Any) -> str | None:
        return None if value is None else _encode(value)

    def python_value(self, value: str | None) -> Any:
        if value is None:
            return None
        found, end = _decode_start(value) if value[:1] == "{" else (None, -1)  # spares two regexes
        return found if end == len(value) else json.loads(value)


class EnumField(Field[V]):
    """A member of an enum, stored as its value."""

    def __init__(self, enum: Callable[[Any], V], **options: Any) -> None:
        super().__init__(**options)
        self.enum: Any = enum
        self._member: Callable[[Any], Any] = cache(enum)

    def db_value(self, value: Enum | str | int | None) -> Any:
        return None if value is None else self._member(value).value

    def python_value(self, value: str | int | None) -> Any:
        return None if value is None else self._member(value)
