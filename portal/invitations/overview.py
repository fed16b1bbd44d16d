"""The open invitations at a glance."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from peewee import fn

from portal.invitations import permissions
from portal.invitations.resources import Resource
from portal.models import User, preload
from portal.models.invitations import OPEN, Invitation, InvitationStatus
from portal.policy.policy import Policy

MOST_QUEUES, MOST_NAMED = 25, 20


@dataclass
class Queue:
    """The invitations of one resource that wait for the same step.

    `people` are those whose turn it is: users, or addresses. Only approvers see the approvers.
    """

    resource: Resource
    status: InvitationStatus
    count: int
    since: datetime
    people: list[User | str]


class Outstanding(NamedTuple):
    counts: dict[InvitationStatus, int]
    since: datetime | None
    queues: list[Queue]


def outstanding(policy: Policy) -> Outstanding:
    """What is open among the invitations that the actor may see, the longest wait first."""
    resource = (Invitation.target, Invitation.key, Invitation.target_group, Invitation.role)
    place = (*resource, Invitation.status)
    rows: list[Any] = list(
        permissions.visible(policy)
        .select(
            *place,
            fn.COUNT(Invitation.id).alias("number"),
            fn.MIN(Invitation.waiting_since)
            .python_value(Invitation.waiting_since.python_value)
            .alias("since"),
        )
        .where(permissions.is_open())
        .group_by(*place)
        .order_by(fn.MIN(Invitation.waiting_since))
    )
    counts = dict.fromkeys(OPEN, 0)
    for row in rows:
        counts[row.status] += row.number
    preload(rows[:MOST_QUEUES], Invitation.target_group, Invitation.role)
    queues = [_queue(policy, row) for row in rows[:MOST_QUEUES]]
    return Outstanding(counts, queues[0].since if queues else None, queues)


def _queue(policy: Policy, row: Any) -> Queue:
    resource, people = Resource.of(row), list[User | str]()
    if row.status is InvitationStatus.CREATED:
        people += resource.approvers() if resource.own_end(policy) else []
    else:
        alike = permissions.visible(policy).where(
            resource.is_in(Invitation), Invitation.status == row.status, permissions.is_open()
        )
        first: list[Any] = list(alike.order_by(Invitation.waiting_since).limit(MOST_NAMED))
        preload(first, Invitation.user, Invitation.created_by)
        has_failed = row.status is InvitationStatus.ERROR
        people += dict.fromkeys(
            item.created_by if has_failed else item.email or item.user for item in first
        )
    return Queue(resource, row.status, row.number, row.since, people)
