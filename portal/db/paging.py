"""Keyset pagination: a page costs the same wherever it lies, and no row shows twice."""

import base64
import json
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC
from functools import cache, reduce
from typing import Any, Generic, TypeVar

import peewee

from portal.core import parsers
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db import number_text
from portal.db.columns import ForeignField
from portal.models import database
from portal.models.base import key_attribute
from portal.models.fetching import partial_rows
from portal.models.fields import EnumField, MoneyField, TimeField

Row = TypeVar("Row", bound=peewee.Model)

PAGE_SIZE = 50
LARGEST_PAGE = 200
BATCH = 500


@dataclass(frozen=True, eq=False)
class By:
    """One sort key. An empty value counts as larger than any other.

    With `as_number` the field holds numbers as text, which are compared by their value.
    """

    field: Any
    descending: bool = False
    as_number: bool = False

    @property
    def key(self) -> Any:
        return number_text.comparable(self.field) if self.as_number else self.field

    def operand(self, value: Any) -> Any:
        """A value of the field, for comparing with `key`."""
        is_number = self.as_number and value is not None
        return number_text.comparable(peewee.Value(str(value))) if is_number else value

    def reversed(self) -> "By":
        return By(self.field, not self.descending, self.as_number)

    def ordering(self) -> Any:
        if self.descending:
            return self.key.desc(nulls="first" if self.field.null else None)
        return self.key.asc(nulls="last" if self.field.null else None)

    def beyond(self, value: Any) -> Any:
        if value is None:
            return self.field.is_null(False) if self.descending else peewee.SQL("1 = 0")
        if self.descending:
            return self.key < self.operand(value)
        larger = self.key > self.operand(value)
        return larger | self.field.is_null() if self.field.null else larger


@dataclass(frozen=True)
class Page(Generic[Row]):
    items: list[Row]
    next: str | None
    previous: str | None


def page(
    query: "peewee.ModelSelect[Row]",
    order: Sequence[By],
    *,
    cursor: str | None = None,
    limit: int = PAGE_SIZE,
    partial: bool = False,
) -> Page[Row]:
    """One page of a query. The last key of `order` must be unique. Raises Invalid for a bad cursor.

    With `partial`, the query selects some fields of its model, and the rows are `PartialRow`s.
    """
    backwards, position = _decode(cursor, order) if cursor else (False, None)
    walk = [by.reversed() for by in order] if backwards else order
    if position is not None:
        query = query.where(after_values(walk, position))
    first = page_query(query, walk, limit)
    try:
        rows = _fetch_partial(first) if partial else list(first)
    except peewee.DataError:  # only the database can judge a value of an adopted column's type
        if position is None:
            raise
        raise _bad_cursor() from None
    return page_of(rows, order, limit, is_first=not cursor, backwards=backwards)


def _fetch_partial(query: Any) -> list[Any]:
    fields = query.selected_columns
    columns = _column_list(query.model, *(field.name for field in fields))
    return partial_rows(fields, database.execute(query.select(columns)).fetchall())


@cache
def _column_list(model: Any, *names: str) -> Any:
    """Compiled once, with the alias that peewee gives a query's first table."""
    sql, _parameters = model.select(*(getattr(model, name) for name in names)).sql()
    return peewee.SQL(sql.removeprefix("SELECT ").rpartition(" FROM ")[0])


def page_query(query: Any, order: Sequence[By], limit: int = PAGE_SIZE) -> Any:
    """The query for a page's rows, and for one more, which tells whether another page follows."""
    return ordered(query, order).limit(limit + 1)


def page_of(
    rows: list[Row],
    order: Sequence[By],
    limit: int = PAGE_SIZE,
    *,
    is_first: bool = True,
    backwards: bool = False,
) -> Page[Row]:
    """Build a page from the rows that `page_query` fetched."""
    more, rows = len(rows) > limit, rows[:limit]
    if backwards:
        rows.reverse()
    has_next, has_previous = (True, more) if backwards else (more, not is_first)
    return Page(
        rows,
        next=_encode(rows[-1], order, backwards=False) if rows and has_next else None,
        previous=_encode(rows[0], order, backwards=True) if rows and has_previous else None,
    )


def count(query: Any, most: int) -> int:
    """How many rows a query has, counting no further than `most`."""
    return int(count_query(query, most).scalar())


def count_query(query: Any, most: int) -> Any:
    """The query that `count` runs."""
    some = query.select(peewee.SQL("1")).order_by().limit(most).alias("counted")
    return peewee.Select([some], [peewee.SQL("COUNT(*)")]).bind(database).tuples()


def batches(query: "peewee.ModelSelect[Row]", order: Sequence[By]) -> Iterator[list[Row]]:
    """Every row of a query, a few hundred at a time."""
    rest = query = ordered(query, order).limit(BATCH)
    while rows := list(rest):
        yield rows
        rest = query.where(after(rows[-1], order))


def ordered(query: "peewee.ModelSelect[Row]", order: Sequence[By]) -> "peewee.ModelSelect[Row]":
    return query.order_by(*(by.ordering() for by in order))


def after(row: peewee.Model, order: Sequence[By]) -> Any:
    """The condition that a row comes after this one."""
    return after_values(order, _position(row, order))


def _position(row: peewee.Model, order: Sequence[By]) -> list[Any]:
    return [getattr(row, key_attribute(by.field)) for by in order]


def after_values(order: Sequence[By], position: Sequence[Any]) -> Any:
    """The condition that a row comes after these values of the order's fields."""
    alternatives = []
    same: list[Any] = []
    for by, value in zip(order, position, strict=True):
        alternatives.append(reduce(operator.and_, [*same, by.beyond(value)]))
        same.append(by.key == by.operand(value))
    first, start = order[0], order[0].operand(position[0])
    if len(order) == 1 or first.field.null:
        return reduce(operator.or_, alternatives)
    # This bound follows from the rest, but only with it does PostgreSQL begin inside the index.
    bound = first.key <= start if first.descending else first.key >= start
    return bound & reduce(operator.or_, alternatives)


def _encode(row: peewee.Model, order: Sequence[By], *, backwards: bool) -> str:
    encoded = json.dumps([backwards, *_position(row, order)], default=str)
    return base64.urlsafe_b64encode(encoded.encode()).decode().rstrip("=")


def _decode(cursor: str, order: Sequence[By]) -> tuple[bool, list[Any]]:
    try:
        backwards, *raw = json.loads(base64.urlsafe_b64decode(cursor + "=="))
        return bool(backwards), [
            _parse_value(by.field, v) for by, v in zip(order, raw, strict=True)
        ]
    except (ValueError, TypeError, RecursionError):
        raise _bad_cursor() from None


def _bad_cursor() -> Invalid:
    return Invalid.at({"cursor": _("This page address is not valid for this list.")})


def _parse_value(field: Any, raw: Any) -> Any:
    """Read a value back by its field's type, so that a forged cursor cannot upset the database."""
    match field:
        case _ if raw is None:
            return None
        case peewee.ForeignKeyField():
            return _parse_value(field.rel_field, raw)
        case ForeignField() if isinstance(raw, int | float):
            return parsers.integer(raw, least=-(2**63), most=2**63 - 1) if type(raw) is int else raw
        case TimeField():
            return parsers.moment(raw, UTC)
        case peewee.DateField():
            return parsers.day(raw)
        case MoneyField():
            return parsers.money(raw)
        case EnumField():
            return field.enum(raw)
        case peewee.BooleanField():
            return parsers.boolean(raw)
        case peewee.IntegerField():
            return parsers.integer(raw, least=-(2**63), most=2**63 - 1)
    if not isinstance(raw, str) or not parsers.is_storable(raw):
        raise ValueError(raw)
    return raw
