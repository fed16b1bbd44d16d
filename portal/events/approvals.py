"""Approving and rejecting registrations, one or many."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from peewee import ModelSelect

from portal.audit import log
from portal.core import parsers
from portal.core.errors import Conflict, Invalid, NotAllowed, Refusal
from portal.core.i18n import _
from portal.events import notifications, permissions, slots
from portal.models.events import (
    Attendance,
    CommunityEvent,
    CommunityEventCode,
    Decision,
    EventRegistration,
)
from portal.policy import scopes
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import operation, writing

Selected = tuple[int, Decision | None]
"""A registration's id, and the decision that it had when the list was shown."""

MOST_AT_ONCE = 200
CODES = {
    Decision.APPROVED: CommunityEventCode.APPROVED,
    Decision.REJECTED: CommunityEventCode.REJECTED,
}


@dataclass
class DecidedRegistrations:
    """The ids that were decided, and by id the reason for each that was skipped."""

    done: list[int] = field(default_factory=list)
    skipped: dict[int, str] = field(default_factory=dict)


def of_upcoming_events(policy: Policy) -> ModelSelect[EventRegistration]:
    """The registrations that the actor decides, and whose decision still matters."""
    upcoming = CommunityEvent.select(CommunityEvent.id).where(
        permissions.is_not_over(policy), ~CommunityEvent.canceled, ~CommunityEvent.leisure
    )
    return permissions.decidable(policy).where(
        EventRegistration.event << upcoming, EventRegistration.attendance == Attendance.ATTENDING
    )


def waiting(policy: Policy) -> ModelSelect[EventRegistration]:
    return of_upcoming_events(policy).where(EventRegistration.decision == Decision.UNDECIDED)


def why_undecidable(registration: EventRegistration) -> str | None:
    """Deciding stays possible after the event, because reporting its time needs an approval."""
    if registration.event.canceled:
        return _("This event has been canceled.")
    if registration.event.leisure:
        return _("This is a leisure event. It needs no approval.")
    if registration.attendance is Attendance.CANCELED:
        return _("The participant has canceled.")
    if registration.attendance is Attendance.WAITING:
        return _("This is decided once it has moved up from the waiting list.")
    return None


def why_not_approvable(registration: EventRegistration) -> str | None:
    if registration.decision is Decision.REJECTED and not registration.event.free_slots:
        return _(
            "This rejection cannot become an approval, because no slot is free. "
            "A presenter can raise the maximum."
        )
    return None


def decide(
    registration_id: object,
    decision: Decision,
    *,
    actor: Actor,
    message: str | None = None,
    seen: Decision | None = None,
) -> EventRegistration:
    """Approve or reject. Raises `NotAllowed`, or `Conflict` if the decision is no longer `seen`."""
    with writing(actor) as policy:
        registration = scopes.one(permissions.visible_registrations(policy), registration_id)
        if policy.is_user(registration.user_id):
            raise NotAllowed(_("Nobody decides their own registration."))
        if not permissions.decidable_among(policy, [registration]):
            raise NotAllowed(_("This is for the participant's supervisor to decide."))
        message = parsers.remark("message", message)
        if registration.decision is decision:
            raise Conflict(_("This has already been decided that way."))
        if seen and registration.decision is not seen:
            raise Conflict(_("Somebody has decided this meanwhile. Look at it again."))
        if obstacle := why_undecidable(registration) or why_not_approvable(registration):
            raise Conflict(obstacle)

        before = slots.log_values(registration)
        registration.decision, registration.message = decision, message
        registration.decided_by, registration.decided_at = policy.user, policy.at
        registration.save()
        code, after = CODES[decision], slots.log_values(registration)
        log.row_event(code, registration, actor=actor, old=before, new=after, comment=message)
        notifications.decided(registration)
        slots.settle(registration.event)
        return registration


def decide_many(
    selected: Sequence[Selected], decision: Decision, *, actor: Actor, message: str | None = None
) -> DecidedRegistrations:
    """Decide each one. Those that are refused are skipped and returned with the reason."""
    if not permissions.decides_for_anybody(Policy(actor)):
        raise NotAllowed(_("Only supervisors and moderators decide registrations."))
    if not 0 < len(selected) <= MOST_AT_ONCE:
        raise Invalid(_("Select 1 to %(most)d registrations.", most=MOST_AT_ONCE))
    parsers.remark("message", message)
    result = DecidedRegistrations()
    with operation():
        for registration_id, seen in dict(selected).items():
            try:
                decide(registration_id, decision, actor=actor, message=message, seen=seen)
            except Refusal as refusal:
                result.skipped[registration_id] = str(refusal)
            else:
                result.done.append(registration_id)
    return result
