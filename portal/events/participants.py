"""The list of an event's participants as a file."""

from __future__ import annotations

from peewee import ModelSelect

from portal.access.policy import Policy
from portal.audit import log
from portal.events import people, planning
from portal.models import User
from portal.models.events import Attendance, Decision, EventRegistration
from portal.records import files

COLUMNS = ["name", "username", *people.FROM_LISTS, "attendance", "decision", "registered"]


def in_order(query: ModelSelect[EventRegistration]) -> list[EventRegistration]:
    """With their users: who comes, then the waiting list in its order, then the others."""

    def rank(row: EventRegistration) -> tuple[bool, bool, int, int]:
        has_canceled = row.attendance is Attendance.CANCELED
        return has_canceled, row.decision is Decision.REJECTED, row.turn or 0, row.id

    rows = query.select(EventRegistration, User).join(User, on=EventRegistration.user == User.id)
    return sorted(rows, key=rank)


def as_csv(policy: Policy, event_id: object) -> str:
    """For presenters, who can be anybody: so it has no e-mail addresses."""
    event = planning.load_for_editing(policy, event_id)
    rows = in_order(EventRegistration.select().where(EventRegistration.event == event))
    profiles = people.profiles_of(row.user_id for row in rows)
    records = (
        {
            "name": str(row.user),
            "username": row.user.username,
            **log.pick(people.values_of(profiles[row.user_id]), people.FROM_LISTS),
            **log.snapshot(row, ("attendance", "decision")),
            "registered": f"{row.created_at.astimezone(policy.zone):%Y-%m-%d %H:%M}",
        }
        for row in rows
    )
    # Without the byte-order mark, Excel does not take the file for UTF-8.
    return "\ufeff" + "".join(files.as_csv(COLUMNS, records))
