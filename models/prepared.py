"""Queries that nearly every request runs, spelled once for each database."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import peewee

from portal.models.base import database
from portal.models.fetching import Select


class Slot(NamedTuple):
    """Stands among a statement's parameters for one of the arguments that it is run with."""

    place: int
    convert: Callable[[Any], Any] | None


class _Argument(peewee.ColumnBase):
    def __init__(self, place: int) -> None:
        self.place = place

    def __sql__(self, ctx: Any) -> Any:
        return ctx.value(Slot(self.place, ctx.state.converter), False)


class Statement:
    def __init__(self, query: Any) -> None:
        self.query = query
        self.sql, self.parameters = query.sql()
        self.mark = database.param
        self.read = query.reading() if isinstance(query, Select) else None

    def fetch(self, arguments: Sequence[Any]) -> list[Any]:
        cursor = self.execute(arguments)
        if self.read:
            return self.read(cursor.fetchall())
        return list(self.query._get_cursor_wrapper(cursor))

    models = fetch

    def execute(self, arguments: Sequence[Any]) -> Any:
        filled, marks = [], {}
        for place, each in enumerate(self.parameters):
            if type(each) is not Slot:
                filled.append(each)
            elif isinstance(given := arguments[each.place], list):
                filled += given
                marks[place] = f"({', '.join([self.mark] * len(given))})"
            else:
                filled.append(each.convert(given) if each.convert else given)
        sql = self.sql
        if marks:
            first, *pieces = sql.split(self.mark)
            sql = first + "".join(marks.get(n, self.mark) + each for n, each in enumerate(pieces))
        return database.execute_sql(sql, filled)


def stand_ins(count: int) -> list[Any]:
    return [_Argument(place) for place in range(count)]


def prepared(build: Callable[..., Any]) -> Callable[..., list[Any]]:
    """Turn a function that builds a query into one that fetches its rows.

    It is called once, with stand-ins for its arguments. So it may only place them in the query, and
    must read nothing else that changes, such as the time. An argument is a value other than None,
    or for `<<` a list of ids or texts that is not empty, which goes to the driver as it is.
    """
    spelled: dict[type, Statement] = {}

    def fetch(*arguments: Any) -> list[Any]:
        if (kind := type(database.obj)) not in spelled:
            spelled[kind] = Statement(build(*stand_ins(len(arguments))))
        return spelled[kind].fetch(arguments)

    return fetch
