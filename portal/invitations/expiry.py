"""Before a right or a membership ends: the warnings, and asking for an extension."""

from datetime import timedelta
from functools import partial
from typing import Any

from peewee import fn

from portal.access import groups
from portal.core.errors import Conflict, NotAllowed
from portal.core.i18n import _
from portal.core.pages import Page
from portal.delivery.notifications import notify
from portal.invitations import create, mail_texts, notifications, resources
from portal.invitations.jobs import work_off
from portal.invitations.resources import Holding, Resource
from portal.invitations.settings import Invitations
from portal.models import Agent, ManagerRight, Membership, User, now
from portal.models.invitations import EndWarning, Invitation, InvitationType
from portal.policy import scopes
from portal.policy.policy import Policy, in_period
from portal.policy.transaction import writing

LONGEST_EXTENSION = timedelta(days=365)


def warn() -> None:
    """The last warning comes first, so that one which is overdue makes the earlier one needless."""
    chosen = Invitations.current()
    for days in sorted({chosen.last_warning_days, chosen.first_warning_days}):
        for table, column in (
            (ManagerRight, EndWarning.right),
            (Membership, EndWarning.membership),
        ):
            warned = EndWarning.select().where(column == table.id, EndWarning.days <= days)
            due = table.select().where(
                table.valid_to <= now() + timedelta(days=days),
                table.valid_to > now(),
                table.valid_from <= now(),
                table.revoked_at.is_null(),
                ~fn.EXISTS(warned),
            )
            work_off(due, partial(_warn, days=days))


def may_extend(policy: Policy, holding: Holding) -> bool:
    """Whether it is the actor's, has an end, and was not taken away."""
    is_shared = isinstance(holding, ManagerRight) and holding.group_id in policy.group_ids
    is_theirs = policy.is_user(holding.user_id) or is_shared
    return is_theirs and holding.valid_to is not None and holding.revoked_at is None


def extend(table: Any, holding_id: object, *, actor: User) -> Invitation:
    """Ask for the same again from its end on. A member of a group asks for themselves alone."""
    with writing(actor) as policy:
        seen: Any = scopes.memberships if table is Membership else scopes.rights
        holding: Any = scopes.one(seen(policy), holding_id)
        if not may_extend(policy, holding):
            if policy.is_user(holding.user_id):
                raise Conflict(_("Only what ends by itself can be extended."))
            raise NotAllowed(_("Only its holder may ask for an extension."))
        length = min(holding.valid_to - holding.valid_from, LONGEST_EXTENSION)
        minutes = max(1, round(length / timedelta(minutes=1)))
        offer = create.Offer(
            InvitationType.REQUEST,
            Resource.of(holding),
            getattr(holding, "level", None),
            f"{round(minutes / 1440)}d" if minutes >= 1440 else f"{minutes}m",
            valid_from=holding.valid_to if holding.valid_to > policy.at else None,
            action=getattr(holding, "action_id", None),
            extends_id=holding.id,
        )
        return create.create(offer, actor=actor)


def end_extensions(user: User | None = None) -> None:
    """An extension that is yet to begin goes when what it extends is revoked."""
    for table in (ManagerRight, Membership):
        revoked = table.alias()
        extensions = (
            Invitation.select(Invitation.outcome_id)
            .join(revoked, on=revoked.id == Invitation.extends_id)
            .where(revoked.revoked_at.is_null(False))
            .where(Invitation.target_group.is_null(table is ManagerRight))
        )
        coming: Any = table.select().where(table.valid_from > now(), table.revoked_at.is_null())
        for each in list(coming.where(table.id << extensions)):
            resources.end(each, actor=Agent.SYSTEM)


def _warn(holding: Any, days: int) -> None:
    is_membership = isinstance(holding, Membership)
    EndWarning.create(days=days, **{"membership" if is_membership else "right": holding})
    if holding.valid_to - holding.granted_at <= timedelta(days=days):
        return  # they have only just been told how long it lasts
    page = Page.GROUP.path(id=holding.group_id) if is_membership else Page.RIGHT.path(id=holding.id)
    what = partial(
        notifications.what, Resource.of(holding), None if is_membership else holding.level
    )
    for user in [holding.user] if holding.user_id else groups.members(holding.group_id):
        if not _goes_on(user, holding):
            notify(user, mail_texts.ENDING, page, what=what, ends=holding.valid_to)


def _goes_on(user: User, holding: Any) -> bool:
    """Whether another right or membership takes over, so that the person loses nothing."""
    ends = holding.valid_to
    if isinstance(holding, Membership):
        theirs = (Membership.user == user) & (Membership.group == holding.group_id)
        return bool(Membership.select().where(theirs, in_period(Membership, ends)).exists())
    grounds = Policy(user, ends).grounds_on(holding.target_id, holding.key)
    return any(each.level_for(holding.action_id) >= holding.level for each in grounds)
