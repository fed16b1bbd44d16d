"""Queries that every request runs, spelled once for each database."""

from collections.abc import Callable
from typing import Any, NamedTuple

import peewee

from portal.models.base import database


class _Slot(NamedTuple):
    place: int
    convert: Callable[[Any], Any] | None


class _Argument(peewee.ColumnBase):
    def __init__(self, place: int) -> None:
        self.place = place

    def __sql__(self, ctx: Any) -> Any:
        return ctx.value(_Slot(self.place, ctx.state.converter), False)


def prepared(build: Callable[..., Any]) -> Callable[..., list[Any]]:
    """Turn a function that builds a query into one that fetches its rows.

    It is called once, with stand-ins for its arguments. So it may only place them in the query, as
    single values that are never None, and must read nothing else that changes, such as the time.
    """
    spelled: dict[type, tuple[Any, str, list[Any]]] = {}

    def fetch(*arguments: Any) -> list[Any]:
        if (kind := type(database.obj)) not in spelled:
            query = build(*map(_Argument, range(len(arguments))))
            spelled[kind] = (query, *query.sql())
        query, sql, parameters = spelled[kind]
        filled = [_filled(each, arguments) for each in parameters]
        return list(query._get_cursor_wrapper(database.execute_sql(sql, filled)))

    return fetch


def _filled(parameter: Any, arguments: tuple[Any, ...]) -> Any:
    if not isinstance(parameter, _Slot):
        return parameter
    value = arguments[parameter.place]
    return parameter.convert(value) if parameter.convert else value
