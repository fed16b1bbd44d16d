"""Counting an event's slots, and handing freed ones to the waiting list."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from peewee import ModelSelect, fn

from portal.audit import log
from portal.core.i18n import _
from portal.events import notifications
from portal.models import Agent, LogCode, Values
from portal.models.events import (
    Attendance,
    CommunityEvent,
    CommunityEventCode,
    Decision,
    EventRegistration,
)
from portal.policy.policy import Actor


def holds_slot(event: CommunityEvent, registration: EventRegistration) -> bool:
    return registration.attendance is Attendance.ATTENDING and (
        bool(event.leisure) or registration.decision is not Decision.REJECTED
    )


def holders(event: CommunityEvent) -> ModelSelect[EventRegistration]:
    """`holds_slot` as a query."""
    query = _registrations(event, Attendance.ATTENDING)
    return query if event.leisure else query.where(EventRegistration.decision != Decision.REJECTED)


def waiting_list(event: CommunityEvent) -> ModelSelect[EventRegistration]:
    return _registrations(event, Attendance.WAITING).order_by(EventRegistration.turn)


def places_in_line(rows: Iterable[EventRegistration]) -> dict[int, int]:
    """The position on the waiting list by registration id. 1 is the next to move up."""
    ahead = EventRegistration.alias()
    place = ahead.select(fn.COUNT(ahead.id)).where(
        ahead.event == EventRegistration.event, ahead.turn <= EventRegistration.turn
    )
    query: Any = EventRegistration.select(EventRegistration.id, place).where(
        EventRegistration.id << [row.id for row in rows], EventRegistration.turn.is_null(False)
    )
    return dict(query.tuples())


def why_closed(event: CommunityEvent) -> str | None:
    """Why nobody can register, however many slots are free."""
    if not event.published:
        return _("This event is not published yet.")
    if event.canceled:
        return _("This event has been canceled.")
    if event.is_over:
        return _("This event is over.")
    if event.leisure:
        return _("This is a leisure event. It needs no registration.")
    return None


def settle(event: CommunityEvent) -> None:
    """Fill the free slots from the waiting list, and store the event with its new count.

    Every write that touches an event or a registration ends with this.
    """
    held = holders(event).count()
    free = 0 if why_closed(event) else event.maximum_participants - held
    next_in_line = list(waiting_list(event).limit(free)) if free > 0 else []
    event.slots_held = held + len(next_in_line)
    event.save()
    for registration in next_in_line:
        registration.event = event
        code = CommunityEventCode.MOVED_UP
        set_attendance(registration, Attendance.ATTENDING, code, actor=Agent.SYSTEM)
        notifications.moved_up(registration)
        notifications.ask_for_decision(registration)


def set_attendance(
    registration: EventRegistration, attendance: Attendance, code: LogCode, *, actor: Actor
) -> None:
    """Save and log a new attendance. Whoever starts to wait goes to the end of the list."""
    before = log_values(registration) if registration.id else None
    registration.attendance, registration.turn = attendance, None
    if attendance is Attendance.WAITING:
        last = EventRegistration.select(fn.MAX(EventRegistration.turn))
        same_event = EventRegistration.event == registration.event_id
        registration.turn = (last.where(same_event).scalar() or 0) + 1
    registration.save()
    log.row_event(code, registration, actor=actor, old=before, new=log_values(registration))


def _registrations(event: CommunityEvent, attendance: Attendance) -> ModelSelect[EventRegistration]:
    return EventRegistration.select().where(
        EventRegistration.event == event, EventRegistration.attendance == attendance
    )


def log_values(registration: EventRegistration) -> Values:
    """A registration's values for the log, with the participant's name so that it stands alone."""
    return log.snapshot(registration, ("user", "attendance", "decision"))
