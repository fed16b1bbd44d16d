"""Asking for an extension of a right or a membership that ends."""

from datetime import timedelta
from typing import Any

from portal.core.errors import Conflict, NotAllowed
from portal.core.i18n import _
from portal.invitations import create, resources
from portal.invitations.resources import Holding, Resource
from portal.models import Agent, ManagerRight, Membership, User, now
from portal.models.invitations import Invitation, InvitationType
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.policy.transaction import writing

LONGEST_EXTENSION = timedelta(days=365)


def may_extend(policy: Policy, holding: Holding) -> bool:
    """Whether the right or membership is the actor's, has an end, and was not revoked."""
    is_shared = isinstance(holding, ManagerRight) and holding.group_id in policy.group_ids
    is_theirs = policy.is_user(holding.user_id) or is_shared
    return is_theirs and holding.valid_to is not None and holding.revoked_at is None


def extend(table: Any, holding_id: object, *, actor: User) -> Invitation:
    """Request the same access again from its end on. A group's member asks only for themselves."""
    with writing(actor) as policy:
        visible: Any = scopes.memberships if table is Membership else scopes.rights
        holding: Any = scopes.one(visible(policy), holding_id)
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
    """End extensions that have not started, if the access that they extend has been revoked."""
    for table in (ManagerRight, Membership):
        revoked = table.alias()
        extensions = (
            Invitation.select(Invitation.outcome_id)
            .join(revoked, on=revoked.id == Invitation.extends_id)
            .where(revoked.revoked_at.is_null(False))
            .where(Invitation.target_group.is_null(table is ManagerRight))
        )
        coming: Any = table.select().where(table.valid_from > now(), table.revoked_at.is_null())
        for extension in list(coming.where(table.id << extensions)):
            resources.end(extension, actor=Agent.SYSTEM)
