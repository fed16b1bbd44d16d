"""Counting an event's slots, and handing freed ones to the waiting list."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from peewee import ModelSelect, fn

from portal.audit import log
from portal.core.i18n import _
from portal.events import notifications
from portal.models import Agent, Values
from portal.models.events import (
    Attendance,
    CommunityEvent,
    CommunityEventCode,
    Decision,
    EventRegistration,
)


def holds_slot(event: CommunityEvent, registration: EventRegistration) -> bool:
    return registration.attendance is Attendance.ATTENDING and (
        bool(event.leisure) or registration.decision is not Decision.REJECTED
    )


def holders(event: CommunityEvent) -> ModelSelect[EventRegistration]:
    """`holds_slot` as a query."""
    query = _with(event, Attendance.ATTENDING)
    return query if event.leisure else query.where(EventRegistration.decision != Decision.REJECTED)


def waiting_list(event: CommunityEvent) -> ModelSelect[EventRegistration]:
    return _with(event, Attendance.WAITING).order_by(EventRegistration.turn)


def places_in_line(rows: Iterable[EventRegistration]) -> dict[int, int]:
    """For those that wait, by their id: 1 is the next to move up."""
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
        before = logged(registration)
        registration.event = event
        registration.attendance, registration.turn = Attendance.ATTENDING, None
        registration.save()
        code = CommunityEventCode.MOVED_UP
        log.row_event(code, registration, actor=Agent.SYSTEM, old=before, new=logged(registration))
        notifications.moved_up(registration)
        notifications.ask_for_decision(registration)


def _with(event: CommunityEvent, attendance: Attendance) -> ModelSelect[EventRegistration]:
    return EventRegistration.select().where(
        EventRegistration.event == event, EventRegistration.attendance == attendance
    )


def logged(registration: EventRegistration) -> Values:
    """The whole state and the participant's name, so that a log entry reads on its own."""
    return log.snapshot(registration, ("user", "attendance", "decision"))
