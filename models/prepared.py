"""Queries that nearly every request runs, compiled to SQL once for each database."""

from collections.abc import Callable, Sequence
from datetime import datetime
from enum import Enum
from functools import cache, cached_property
from typing import Any, NamedTuple

import peewee

from portal.models import fetching
from portal.models.base import database
from portal.models.fields import stored_time


class Placeholder(NamedTuple):
    """Marks the parameter of a compiled query that the argument at `position` replaces."""

    position: int


class CompiledQuery:
    """A query as SQL and parameters, to be run with arguments for its `placeholders`."""

    def __init__(self, query: Any, *, partial: bool = False) -> None:
        self.query, self.partial = query, partial
        self.sql, self.parameters = query.sql()

    def fetch(self, arguments: Sequence[Any]) -> list[Any]:
        """Models if a whole model is selected, partial rows if asked for, and otherwise tuples."""
        selected = self.query.selected_columns
        if self.partial:
            return fetching.partial_rows(selected, self.execute(arguments).fetchall())
        if self._selects_all_fields:
            sql, parameters = self.bind(arguments)
            return list(self.query.model.raw(sql, *parameters).iterator())
        return fetching.tuples(selected, self.execute(arguments).fetchall())

    def execute(self, arguments: Sequence[Any]) -> Any:
        return database.execute_sql(*self.bind(arguments))

    @cached_property
    def _selects_all_fields(self) -> bool:
        # By identity, because `==` between fields builds a condition.
        model = getattr(self.query, "model", None)
        fields = model._meta.sorted_fields if model else ()
        return list(map(id, self.query.selected_columns)) == list(map(id, fields))

    def bind(self, arguments: Sequence[Any]) -> tuple[str, list[Any]]:
        """The SQL and its parameters for these arguments."""
        values, filled, lists = list(map(_db_value, arguments)), [], {}
        for index, parameter in enumerate(self.parameters):
            if type(parameter) is not Placeholder:
                filled.append(parameter)
            elif isinstance(given := values[parameter.position], list):
                filled += given
                lists[index] = f"({', '.join([database.param] * len(given))})"
            else:
                filled.append(given)
        if not lists:
            return self.sql, filled
        first, *pieces = self.sql.split(mark := database.param)
        return first + "".join(lists.get(n, mark) + text for n, text in enumerate(pieces)), filled


def placeholders(count: int) -> list[Any]:
    return [peewee.SQL(database.param, [Placeholder(index)]) for index in range(count)]


def prepared(build: Callable[..., Any], *, partial: bool = False) -> Callable[..., list[Any]]:
    """Turn a function that builds a query into one that fetches its rows, like `CompiledQuery`.

    It is called once, with placeholders for its arguments. So it may only put them in the query,
    and must read nothing else that changes, such as the time. An argument is a text, a whole
    number, a time or an enum's member, or for `<<` a list of ids or texts that is not empty.
    """
    compiled = _compiled(build, partial)
    return lambda *arguments: compiled(type(database.obj), len(arguments)).fetch(arguments)


def prepared_write(build: Callable[..., Any]) -> Callable[..., Any]:
    """`prepared`, for a query that changes rows."""
    compiled = _compiled(build, False)
    return lambda *arguments: compiled(type(database.obj), len(arguments)).execute(arguments)


def _compiled(build: Callable[..., Any], partial: bool) -> Callable[[type, int], CompiledQuery]:
    return cache(
        lambda _database, count: CompiledQuery(build(*placeholders(count)), partial=partial)
    )


def _db_value(value: Any) -> Any:
    if isinstance(value, datetime):
        return stored_time(value)
    return value.value if isinstance(value, Enum) else value
