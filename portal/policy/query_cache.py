"""Scoped queries, spelled once for each set of rights.

The rights are still read in every request. Only the SQL that follows from them is remembered.
"""

import re
from collections.abc import Callable
from typing import Any

from portal.models import ManagerRight, database
from portal.models.prepared import Slot, Statement, stand_ins
from portal.policy.policy import Policy

MOST_REMEMBERED = 200
STORED_TIME = re.compile(r"\d{4}-\d\d-\d\d( .*)?")

_stored = ManagerRight.valid_from.db_value


def scoped(build: Callable[..., Any], *, partial: bool = False) -> Callable[..., list[Any]]:
    """`prepared`, for a function whose first argument is a policy. None fetches nothing.

    Beyond its arguments, it may read nothing that changes but the time. A query that holds another
    time than the policy's is built anew for each call.
    """
    spelled: dict[object, Statement | None] = {}

    def fetch(policy: Policy, *arguments: Any) -> list[Any]:
        key, at = (type(database.obj), policy.outline), _stored(policy.at)
        try:
            statement = spelled[key]
        except KeyError:
            query = build(policy, *stand_ins(len(arguments)))
            statement = None if query is None else Statement(query)
            if statement is None or _made_timeless(statement, at, Slot(len(arguments), None)):
                if len(spelled) >= MOST_REMEMBERED:
                    spelled.clear()
                spelled[key] = statement
        return statement.fetch([*arguments, at]) if statement else []

    return fetch


def _made_timeless(statement: Statement, at: object, slot: Slot) -> bool:
    """Put the slot in place of the policy's time, and say whether no other time is left."""
    statement.parameters = [slot if each == at else each for each in statement.parameters]
    return not any(STORED_TIME.fullmatch(str(each)) for each in statement.parameters)
