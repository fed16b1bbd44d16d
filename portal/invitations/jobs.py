"""Keeping invitations true as the time, records and mail move on."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any

from portal.audit import log
from portal.core import parsers
from portal.invitations import lifecycle, mail_texts, notifications, permissions
from portal.invitations.resources import Resource
from portal.invitations.settings import Invitations
from portal.invitations.states import Step
from portal.models import ActionName, Agent, LogEntry, now
from portal.models.delivery import Outgoing
from portal.models.invitations import (
    OPEN,
    Cause,
    Invitation,
    InvitationEvent,
    InvitationStatus,
    ResourceRule,
)
from portal.policy.policy import Actor
from portal.policy.transaction import writing

BATCH = 50


def remind() -> None:
    since = now() - timedelta(days=Invitations.current().invitation_reminder_days)
    due = Invitation.select().where(
        permissions.is_open(),
        Invitation.status != InvitationStatus.ERROR,
        Invitation.reminded_at.is_null(),
        Invitation.waiting_since <= since,
    )
    work_off(due, _remind)


def expire() -> None:
    overdue = Invitation.select().where(Invitation.status << OPEN, Invitation.expires_at <= now())
    work_off(overdue, lambda each: lifecycle.close(each, Step.EXPIRE, actor=Agent.SYSTEM))


def clear_away() -> None:
    """Their log entries stay."""
    before = now() - timedelta(days=Invitations.current().invitation_keep_days)
    old = Invitation.select(Invitation.id).where(Invitation.closed_at <= before)
    while old.exists():
        with writing(Agent.SYSTEM):
            Invitation.delete().where(Invitation.id << old.limit(1000)).execute()


def note_refused_mail(mail: Outgoing) -> None:
    kind, _colon, number = (mail.reference or "").partition(":")
    if kind == "invitation":
        waiting = Invitation.select().where(
            Invitation.id == parsers.as_id(number), Invitation.link_digest.is_null(False)
        )
        work_off(
            waiting.where(permissions.is_open()),
            lambda each: lifecycle.fail(each, Cause.MAIL_REFUSED, actor=Agent.SYSTEM),
        )


def forget_record(entry: LogEntry, *, actor: Actor) -> None:
    """A later record with the key of a deleted one inherits neither invitations nor rules."""
    if entry.action == ActionName.DELETE:
        record = Resource(entry.target, entry.key)
        ResourceRule.delete().where(record.is_in(ResourceRule)).execute()
        for invitation in list(
            Invitation.select().where(record.is_in(Invitation), permissions.is_open())
        ):
            invitation.cause = Cause.RECORD_GONE
            lifecycle.close(invitation, Step.CANCEL, actor=Agent.SYSTEM)


def work_off(query: Any, handle: Callable[[Any], object]) -> None:
    """Handle rows until none matches, in short writes. Each reads anew, as other nodes work too."""
    while query.exists():
        with writing(Agent.SYSTEM):
            for row in list(query.limit(BATCH)):
                handle(row)


def _remind(invitation: Invitation) -> None:
    invitation.reminded_at = now()
    invitation.save()
    log.row_event(InvitationEvent.REMINDED, invitation, actor=Agent.SYSTEM)
    if invitation.status is InvitationStatus.CREATED:
        notifications.ask_approvers(invitation, mail_texts.STILL_TO_APPROVE)
    else:
        notifications.ask_invitee(invitation, mail_texts.REMINDER)
