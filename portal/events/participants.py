"""The list of an event's participants as a file."""

from __future__ import annotations

from collections.abc import Iterator

from peewee import ModelSelect

from portal.audit import log
from portal.events import permissions, profiles
from portal.models import User
from portal.models.events import Attendance, Decision, EventRegistration
from portal.policy.policy import Policy
from portal.tabular import exports

COLUMNS = ["name", "username", *profiles.FROM_LISTS, "attendance", "decision", "registered"]


def in_order(query: ModelSelect[EventRegistration]) -> list[EventRegistration]:
    """Load with their users, sorted: attending, waiting in turn, rejected, canceled."""

    def rank(row: EventRegistration) -> tuple[bool, bool, int, int]:
        has_canceled = row.attendance is Attendance.CANCELED
        return has_canceled, row.decision is Decision.REJECTED, row.turn or 0, row.id

    rows = query.select(EventRegistration, User).join(User, on=EventRegistration.user == User.id)
    return sorted(rows, key=rank)


def export(policy: Policy, event_id: object, file_format: str) -> Iterator[bytes]:
    """The list as a file. It has no e-mail addresses, because anybody can be a presenter."""
    event = permissions.load_for_editing(policy, event_id)
    found = in_order(EventRegistration.select().where(EventRegistration.event == event))
    by_user = profiles.profiles_of(row.user_id for row in found)
    rows = [
        [
            str(row.user),
            row.user.username,
            *log.pick(profiles.values_of(by_user[row.user_id]), profiles.FROM_LISTS).values(),
            row.attendance.value,
            row.decision.value,
            f"{row.created_at.astimezone(policy.zone):%Y-%m-%d %H:%M}",
        ]
        for row in found
    ]
    return exports.write(COLUMNS, rows, file_format)
