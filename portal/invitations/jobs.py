"""Reminders, expiry and clean-up, and reacting to refused mails and deleted records."""

from datetime import timedelta
from functools import partial
from typing import Any

from peewee import fn

from portal.access import groups
from portal.audit import log
from portal.core import parsers
from portal.core.pages import Page
from portal.delivery.notifier import notify
from portal.delivery.schedule import delete_rows, drain
from portal.invitations import access_reviews, lifecycle, notifications, permissions
from portal.invitations.resources import Resource
from portal.invitations.settings import Invitations
from portal.invitations.states import Step
from portal.models import ActionName, Agent, LogEntry, ManagerRight, Membership, User, now
from portal.models.delivery import OutboxMessage
from portal.models.invitations import (
    OPEN,
    AccessReview,
    Cause,
    EndWarning,
    Invitation,
    InvitationEvent,
    InvitationStatus,
    ResourceRule,
)
from portal.policy.policy import Actor, Policy, in_period
from portal.policy.transaction import writing


def remind() -> None:
    since = now() - timedelta(days=Invitations.current().invitation_reminder_days)
    due = Invitation.select().where(
        permissions.is_open(),
        Invitation.status != InvitationStatus.ERROR,
        Invitation.reminded_at.is_null(),
        Invitation.waiting_since <= since,
    )
    drain(due, _remind)


def expire() -> None:
    overdue = Invitation.select().where(Invitation.status << OPEN, Invitation.expires_at <= now())
    drain(overdue, partial(lifecycle.close, step=Step.EXPIRE, actor=Agent.SYSTEM))


def delete_old_invitations() -> None:
    """Delete invitations that were closed long ago. Their log entries stay."""
    before = now() - timedelta(days=Invitations.current().invitation_keep_days)
    delete_rows(Invitation, Invitation.closed_at <= before)


def warn_of_ending_access() -> None:
    """Send the last warning first, so that nobody gets both warnings at once."""
    settings = Invitations.current()
    columns: dict[Any, Any] = {ManagerRight: EndWarning.right, Membership: EndWarning.membership}
    for days in sorted({settings.last_warning_days, settings.first_warning_days}):
        for table, column in columns.items():
            warned = EndWarning.select().where(column == table.id, EndWarning.days <= days)
            due = table.select().where(
                table.valid_to <= now() + timedelta(days=days),
                table.valid_to > now(),
                table.valid_from <= now(),
                table.revoked_at.is_null(),
                ~fn.EXISTS(warned),
            )
            drain(due, partial(_warn, days=days))


def advance_access_reviews() -> None:
    """Close what needs no more decisions, and begin the recurring reviews whose time has come."""
    for review in list(AccessReview.select().where(AccessReview.closed_at.is_null())):
        if not access_reviews.undecided(review).exists():
            with writing(Agent.SYSTEM):
                access_reviews.close_if_done(AccessReview.get_by_id(review.id), actor=Agent.SYSTEM)
    due = ResourceRule.select().where(ResourceRule.review_due <= now())
    drain(due, _start_recurring_review)


def note_refused_mail(mail: OutboxMessage) -> None:
    kind, _colon, number = (mail.reference or "").partition(":")
    if kind == "invitation":
        query = Invitation.select().where(Invitation.id == parsers.as_id(number))
        waiting = query.where(Invitation.link_digest.is_null(False), permissions.is_open())
        drain(waiting, partial(lifecycle.fail, cause=Cause.MAIL_REFUSED, actor=Agent.SYSTEM))


def forget_record(entry: LogEntry, *, actor: Actor) -> None:
    """Cancel a deleted record's invitations and drop its rule, in case its key is used again."""
    if entry.action == ActionName.DELETE:
        record = Resource(entry.target, entry.key)
        ResourceRule.delete().where(record.is_in(ResourceRule)).execute()
        still_open = Invitation.select().where(record.is_in(Invitation), permissions.is_open())
        for invitation in list(still_open):
            invitation.cause = Cause.RECORD_GONE
            lifecycle.close(invitation, Step.CANCEL, actor=Agent.SYSTEM)


def _start_recurring_review(rule: ResourceRule) -> None:
    rule.review_due = now() + timedelta(days=rule.review_days or 1)
    rule.save()
    resource = Resource.of(rule)
    has_holders = resource.exists() and resource.current_holdings().exists()
    if has_holders and not access_reviews.is_in_review(resource):
        access_reviews.start(resource, actor=Agent.SYSTEM)


def _remind(invitation: Invitation) -> None:
    invitation.reminded_at = now()
    invitation.save()
    log.row_event(InvitationEvent.REMINDED, invitation, actor=Agent.SYSTEM)
    if invitation.status is InvitationStatus.CREATED:
        notifications.ask_approvers(invitation, notifications.STILL_TO_APPROVE)
    else:
        notifications.ask_invitee(invitation, notifications.REMINDER)


def _warn(holding: Any, days: int) -> None:
    is_membership = isinstance(holding, Membership)
    EndWarning.create(days=days, **{"membership" if is_membership else "right": holding})
    if holding.valid_to - holding.granted_at <= timedelta(days=days):
        return  # they have only just been told how long it lasts
    page = Page.GROUP.path(id=holding.group_id) if is_membership else Page.RIGHT.path(id=holding.id)
    what = partial(notifications.describe_access, holding)
    for user in [holding.user] if holding.user_id else groups.members(holding.group_id):
        if not _access_continues(user, holding):
            notify(user, notifications.ENDING, page, what=what, ends=holding.valid_to)


def _access_continues(user: User, holding: Any) -> bool:
    """Whether another right or membership takes over, so that the person loses nothing."""
    ends = holding.valid_to
    if isinstance(holding, Membership):
        theirs = (Membership.user == user) & (Membership.group == holding.group_id)
        return bool(Membership.select().where(theirs, in_period(Membership, ends)).exists())
    grounds = Policy(user, ends).grants_on(holding.target_id, holding.key)
    return any(grant.level_for(holding.action_id) >= holding.level for grant in grounds)
