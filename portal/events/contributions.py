"""Reporting the time of an event that is over as a contribution."""

from decimal import ROUND_HALF_UP, Decimal

from portal import settings
from portal.audit import log
from portal.core.errors import Conflict, Invalid, NotAllowed
from portal.core.i18n import _
from portal.events import permissions, registrations, slots
from portal.models import State, Submission, User
from portal.models.events import CommunityEvent, CommunityEventCode, Decision, TimeReport
from portal.moderation import contributions
from portal.policy.policy import Policy
from portal.policy.transaction import writing

CENT = Decimal("0.01")


def amount_for(event: CommunityEvent) -> Decimal:
    worth = settings.Rewards.current().hour_value * event.duration / 60
    return max(worth.quantize(CENT, ROUND_HALF_UP), CENT)


def took_part(policy: Policy, event: CommunityEvent) -> bool:
    registration = registrations.find(event, policy.user_id)
    is_participant = registration is not None and slots.holds_slot(event, registration)
    return is_participant or permissions.presents(policy, event)


def is_offered(policy: Policy, event: CommunityEvent) -> bool:
    """Whether the person has working time to report, now or once they are approved."""
    return event.is_over and not (event.leisure or event.canceled) and took_part(policy, event)


def why_not_reportable(policy: Policy, event: CommunityEvent) -> str | None:
    """Why somebody who took part cannot report the time."""
    if event.canceled or not event.published:
        return _("This event did not take place.")
    if not event.is_over:
        return _("The time can be reported once the event is over.")
    if event.leisure:
        return _("A leisure event is not working time.")
    registration = registrations.find(event, policy.user_id)
    is_approved = registration is not None and registration.decision is Decision.APPROVED
    if not (is_approved or permissions.presents(policy, event)):
        return _("The time can be reported once your registration is approved.")
    return None


def reported(policy: Policy, event: CommunityEvent) -> Submission | None:
    """The person's contribution for this event, unless they have deleted it."""
    return (
        Submission.select()
        .join(TimeReport)
        .where(
            TimeReport.event == event,
            TimeReport.user == policy.user_id,
            Submission.status != State.DELETED,
        )
        .get_or_none()
    )


def report(event_id: object, *, actor: User) -> Submission:
    """Submit the event's time as a contribution. Raises `NotAllowed` or `Conflict`."""
    with writing(actor) as policy:
        event = permissions.load(policy, event_id)
        if not took_part(policy, event):
            raise NotAllowed(_("Only presenters and participants report the time of an event."))
        if obstacle := why_not_reportable(policy, event):
            raise Conflict(obstacle)
        if reported(policy, event):
            raise Conflict(_("You have already reported the time of this event."))

        start = event.starts_at.astimezone(policy.zone)
        facts = {"title": event.title, "minutes": event.duration, "time": f"{start:%H:%M}"}
        if permissions.presents(policy, event):
            memo = _("Presented “%(title)s”: %(minutes)d minutes from %(time)s.", **facts)
        else:
            memo = _("Took part in “%(title)s”: %(minutes)d minutes from %(time)s.", **facts)
        try:
            submission = contributions.contribute(
                memo, amount_for(event), start.date(), actor=actor
            )
        except Invalid as refusal:  # there is no form here whose fields it could name
            raise Conflict(" ".join(refusal.fields.values()) or str(refusal)) from None
        TimeReport.insert(event=event, user=actor, submission=submission).on_conflict(
            conflict_target=[TimeReport.event, TimeReport.user], preserve=[TimeReport.submission]
        ).execute()
        log.row_event(CommunityEventCode.TIME_REPORTED, event, actor=actor, about=policy.user_id)
        return submission
