"""Scoped queries, compiled to SQL once for each set of rights.

The rights are still read in every request. Only the SQL that follows from them is remembered.
"""

from collections.abc import Callable
from datetime import date, datetime
from functools import lru_cache
from typing import Any

from peewee import SQL

from portal.db import storage
from portal.models.fields import StoredTime
from portal.models.prepared import Slot, Statement, stand_ins
from portal.policy.policy import Policy

MOST_REMEMBERED = 200
"""For each query. The set of rights that was used longest ago makes room for a new one."""


def scoped(build: Callable[..., Any], *, partial: bool = False) -> Callable[..., list[Any]]:
    """`prepared`, for a function whose first argument is a policy. None fetches nothing.

    Beyond its arguments, it may read nothing that changes but the time. A query that holds another
    time than `policy.at` is built anew for each call.
    """
    statement_for = _statements(build, partial)

    def fetch(policy: Policy, *arguments: Any) -> list[Any]:
        statement = statement_for(policy, len(arguments))
        return statement.fetch([*arguments, policy.at]) if statement else []

    return fetch


def compiled_scope(scope: Callable[[Policy], Any]) -> Callable[[Policy], Any]:
    """A scope whose condition is compiled once for each set of rights. It can still be narrowed.

    The scope must be `Model.select().where(...)` and no more. The condition calls the table by the
    alias that peewee gives a query's first table, so the result is not for use as a subquery.
    """
    statement_for = _statements(scope, False)

    def query_for(policy: Policy) -> Any:
        statement = statement_for(policy, 0)
        sql, parameters = statement.filled([policy.at])
        query, condition = statement.query.model.select(), sql.partition(" WHERE ")[2]
        return query.where(SQL(condition, parameters)) if condition else query

    return query_for


def _statements(build: Callable[..., Any], partial: bool) -> Callable[[Policy, int], Any]:
    @lru_cache(MOST_REMEMBERED)
    def remembered(is_sqlite: bool, outline: object) -> list[Statement | None]:
        return []

    def statement_for(policy: Policy, arguments: int) -> Statement | None:
        if known := remembered(storage.is_sqlite(), policy.outline):
            return known[0]
        query = build(policy, *stand_ins(arguments))
        statement = None if query is None else Statement(query, partial=partial)
        if statement is None or _made_timeless(statement, policy.at, Slot(arguments)):
            known.append(statement)
        return statement

    return statement_for


def _made_timeless(statement: Statement, at: datetime, slot: Slot) -> bool:
    """Put the slot in place of this very `at`, and say whether no other time or day is left."""
    statement.parameters = [
        slot if isinstance(value, StoredTime) and value.source is at else value
        for value in statement.parameters
    ]
    return not any(isinstance(value, StoredTime | date) for value in statement.parameters)
