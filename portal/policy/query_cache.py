"""Scoped queries, compiled to SQL once for each set of rights.

The rights are still read in every request. Only the SQL that follows from them is cached.
"""

from collections.abc import Callable
from datetime import date, datetime
from functools import lru_cache
from typing import Any

from peewee import SQL

from portal.db import storage
from portal.models.fields import StoredTime
from portal.models.prepared import CompiledQuery, Placeholder, placeholders
from portal.policy.policy import Policy

MOST_REMEMBERED = 200
"""For each query. The set of rights that was used longest ago makes room for a new one."""


def scoped(build: Callable[..., Any], *, partial: bool = False) -> Callable[..., list[Any]]:
    """`prepared`, for a function whose first argument is a policy. None fetches nothing.

    Beyond its arguments, it may read nothing that changes but the time. A query that holds another
    time than `policy.at` is built anew for each call.
    """
    compile_for = _cached_compiler(build, partial)

    def fetch(policy: Policy, *arguments: Any) -> list[Any]:
        compiled = compile_for(policy, len(arguments))
        return compiled.fetch([*arguments, policy.at]) if compiled else []

    return fetch


def compiled_scope(scope: Callable[[Policy], Any]) -> Callable[[Policy], Any]:
    """A scope whose condition is compiled once for each set of rights. It can still be narrowed.

    The scope must be `Model.select().where(...)` and no more. The condition calls the table by the
    alias that peewee gives a query's first table, so the result is not for use as a subquery.
    """
    compile_for = _cached_compiler(scope, False)

    def query_for(policy: Policy) -> Any:
        compiled = compile_for(policy, 0)
        sql, parameters = compiled.bind([policy.at])
        query, condition = compiled.query.model.select(), sql.partition(" WHERE ")[2]
        return query.where(SQL(condition, parameters)) if condition else query

    return query_for


def _cached_compiler(build: Callable[..., Any], partial: bool) -> Callable[[Policy, int], Any]:
    @lru_cache(MOST_REMEMBERED)
    def cache_entry(is_sqlite: bool, policy_key: object) -> list[CompiledQuery | None]:
        return []

    def compile_for(policy: Policy, arguments: int) -> CompiledQuery | None:
        if known := cache_entry(storage.is_sqlite(), policy.cache_key):
            return known[0]
        query = build(policy, *placeholders(arguments))
        compiled = None if query is None else CompiledQuery(query, partial=partial)
        if compiled is None or _replace_time(compiled, policy.at, Placeholder(arguments)):
            known.append(compiled)
        return compiled

    return compile_for


def _replace_time(compiled: CompiledQuery, at: datetime, placeholder: Placeholder) -> bool:
    """Replace this very `at` by the placeholder. Returns whether no other time or day is left."""
    compiled.parameters = [
        placeholder if isinstance(value, StoredTime) and value.source is at else value
        for value in compiled.parameters
    ]
    return not any(isinstance(value, StoredTime | date) for value in compiled.parameters)
