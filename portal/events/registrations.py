"""Registering for an event, waiting for a slot, canceling, and attending again."""

from portal.core.errors import Conflict, NotAllowed, NotFound
from portal.core.i18n import _
from portal.events import notifications, permissions, slots
from portal.models import User, now
from portal.models.events import (
    Attendance,
    CommunityEvent,
    CommunityEventCode,
    Decision,
    EventRegistration,
)
from portal.policy.policy import Actor
from portal.policy.transaction import writing


class Full(Conflict):
    """No slot is free, but the waiting list is open."""


def find(event: CommunityEvent, user_id: int | None) -> EventRegistration | None:
    registration = EventRegistration.get_or_none(event=event, user=user_id)
    if registration:
        registration.event = event
    return registration


def load_own(event: CommunityEvent, user: User) -> EventRegistration:
    if (registration := find(event, user.id)) is None:
        raise NotFound(_("You have not registered for this event."))
    return registration


def why_no_slot(event: CommunityEvent, earlier: EventRegistration | None) -> str | None:
    """Why somebody cannot register now, or take back their cancellation of an `earlier` one."""
    if event.free_slots:
        return None
    if earlier is None:
        return _("This event is full. You can join the waiting list.")
    if may_wait(earlier):
        return _(
            "You cannot take back your cancellation, because no slot is free. "
            "You can join the waiting list."
        )
    return _("You cannot take back your cancellation, because no slot is free.")


def may_wait(earlier: EventRegistration | None) -> bool:
    """A rejected registration holds no slot, so it has none to wait for."""
    return earlier is None or earlier.decision is not Decision.REJECTED


def may_cancel(registration: EventRegistration) -> bool:
    event = registration.event
    return not (registration.attendance is Attendance.CANCELED or event.canceled or event.is_over)


def register(event_id: object, *, actor: User, or_wait: bool = False) -> EventRegistration:
    """Take a slot, or with `or_wait` a place on the waiting list if none is free.

    After a cancellation this reuses the registration, with its decision. Raises `NotAllowed` for a
    presenter, and `Full` or another `Conflict`.
    """
    with writing(actor) as policy:
        event = permissions.load(policy, event_id)
        if permissions.presents(policy, event):
            raise NotAllowed(_("You present this event, so you do not register for it."))
        if closed := slots.why_closed(event):
            raise Conflict(closed)
        earlier = find(event, actor.id)
        if earlier and earlier.attendance is Attendance.WAITING:
            raise Conflict(_("You are already on the waiting list."))
        if earlier and earlier.attendance is Attendance.ATTENDING:
            raise Conflict(_("You have already registered for this event."))
        full = why_no_slot(event, earlier)
        if full and not may_wait(earlier):
            raise Conflict(full)
        if full and not or_wait:
            raise Full(full)

        registration = earlier or EventRegistration(event=event, user=policy.user)
        attendance = Attendance.WAITING if full else Attendance.ATTENDING
        code = CommunityEventCode.BEGAN_WAITING if full else CommunityEventCode.REGISTERED
        slots.set_attendance(registration, attendance, code, actor=actor)
        slots.settle(event)
        if not full:
            notifications.ask_for_decision(registration)
        return registration


def cancel(event_id: object, *, actor: User) -> EventRegistration:
    """Give up one's slot, or one's place on the waiting list."""
    with writing(actor) as policy:
        event = permissions.load(policy, event_id)
        registration = load_own(event, actor)
        if registration.attendance is Attendance.CANCELED:
            raise Conflict(_("You have already canceled."))
        if not may_cancel(registration):
            raise Conflict(slots.why_closed(event))
        _cancel(registration, actor)
        return registration


def cancel_upcoming(user: User, *, actor: Actor) -> None:
    """Free the slots of somebody who has left, inside the caller's write."""
    upcoming = (
        EventRegistration.select(EventRegistration, CommunityEvent)
        .join(CommunityEvent)
        .where(EventRegistration.user == user, CommunityEvent.ends_at > now())
    )
    for registration in filter(may_cancel, list(upcoming)):
        _cancel(registration, actor)


def _cancel(registration: EventRegistration, actor: Actor) -> None:
    code = CommunityEventCode.REGISTRATION_CANCELED
    slots.set_attendance(registration, Attendance.CANCELED, code, actor=actor)
    slots.settle(registration.event)
