"""Filters for the list of statements: what waits for whom, and what is due."""

from datetime import timedelta
from typing import Any

from portal.core.i18n import lazy_gettext as lazy
from portal.db.paging import By
from portal.models import Code
from portal.models.statements import Statement, Task
from portal.policy.policy import Policy
from portal.statements import details, permissions

SOON = timedelta(days=7)

ORDER = (By(Statement.due_on), By(Statement.id))
SEARCHED = (
    Statement.title,
    Statement.type,
    Statement.city,
    Statement.district,
    Statement.reference,
    Statement.contact_name,
    Statement.contact_organisation,
)
OPEN = Statement.task << [task for task in Task if task is not Task.FINISHED]


class Urgency(Code):
    OVERDUE = "overdue", lazy("Overdue")
    SOON = "soon", lazy("Due soon")


def urgency(policy: Policy, statement: Statement) -> Urgency | None:
    today = details.today(policy)
    if statement.task is Task.FINISHED or not statement.due_on or statement.due_on > today + SOON:
        return None
    return Urgency.OVERDUE if statement.due_on < today else Urgency.SOON


def with_urgency(policy: Policy, wanted: Urgency) -> Any:
    today = details.today(policy)
    if wanted is Urgency.OVERDUE:
        return OPEN & (Statement.due_on < today)
    return OPEN & Statement.due_on.between(today, today + SOON)


def waiting_for(policy: Policy) -> Any:
    """The condition that the person has claimed a statement's task, or could claim it."""
    free = Statement.claimed_until.is_null() | (Statement.claimed_until <= policy.at)
    return permissions.waits_for(policy) & (free | (Statement.claimed_by == policy.user_id))
