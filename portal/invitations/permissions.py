"""Who may see, approve, answer and cancel an invitation."""

from __future__ import annotations

from typing import Any

from peewee import ModelSelect

from portal.access import rights
from portal.db.conditions import any_of
from portal.invitations import effects, resources
from portal.invitations.resources import Resource
from portal.models import Level, Membership, RoleId, User, now
from portal.models.invitations import (
    OPEN,
    AccessReview,
    Invitation,
    InvitationApproval,
    InvitationStatus,
    InvitationType,
    ResourceRule,
)
from portal.policy import authority, scopes
from portal.policy.policy import Policy


def visible(policy: Policy) -> ModelSelect[Invitation]:
    """An invitee learns of an invitation only once it is approved."""
    if policy.has_role(RoleId.SUPPORT):
        return Invitation.select()
    for_me = scopes.own(policy, Invitation.user) | (Invitation.group << list(policy.group_ids))
    conditions = [
        scopes.own(policy, Invitation.created_by),
        for_me & Invitation.approved_at.is_null(False),
        resources.has_approver(policy, Invitation),
    ]
    return Invitation.select().where(any_of(conditions))


def visible_reviews(policy: Policy) -> ModelSelect[AccessReview]:
    return AccessReview.select().where(resources.has_approver(policy, AccessReview))


def visible_rules(policy: Policy) -> ModelSelect[ResourceRule]:
    """The rules that were chosen, for the resources of which the actor is an approver."""
    return ResourceRule.select().where(resources.has_approver(policy, ResourceRule))


def load(policy: Policy, invitation_id: object) -> Invitation:
    return scopes.one(visible(policy), invitation_id)


def is_open() -> Any:
    return (Invitation.status << OPEN) & (Invitation.expires_at > now())


def waits_for(policy: Policy) -> Any:
    """The condition that an invitation waits for the actor to approve, answer or retry it."""
    invitation, status, me = Invitation, InvitationStatus, policy.user_id
    conditions = [
        (invitation.status == status.APPROVED) & (invitation.user == me),
        (invitation.status == status.ERROR) & (invitation.created_by == me),
    ]
    if policy.holds_anywhere(Level.ADMIN):
        approved = InvitationApproval.select(InvitationApproval.invitation)
        my_groups = Membership.select(Membership.group).where(
            Membership.user == me, authority.not_ended(Membership)
        )
        not_for_me = (invitation.user.is_null() | (invitation.user != me)) & (
            invitation.group.is_null()
            | invitation.group.not_in(my_groups)
            | (invitation.type == InvitationType.UNINVITE)
        )
        to_approve = (invitation.status == status.CREATED) & invitation.id.not_in(
            approved.where(InvitationApproval.user == me)
        )
        to_do = to_approve | (invitation.status == status.ERROR)
        conditions.append(to_do & not_for_me & resources.has_approver(policy, invitation))
    return is_open() & any_of(conditions)


def is_approver(policy: Policy, invitation: Invitation) -> bool:
    return Resource.of(invitation).own_end(policy, invitation.action_id) is not None


def is_own(user_id: int | None, invitation: Invitation) -> bool:
    """Whether the invitation is for this user, who therefore cannot approve it."""
    if invitation.group_id and invitation.type is InvitationType.UNINVITE:
        return False
    who = effects.holder(invitation)
    return who is not None and rights.includes(who, user_id)


def may_decide(policy: Policy, invitation: Invitation) -> bool:
    return is_approver(policy, invitation) and not is_own(policy.user_id, invitation)


def could_grant(policy: Policy, invitation: Invitation) -> bool:
    """Whether the actor could grant it now, for its whole period."""
    if not may_decide(policy, invitation):
        return False
    own_end = Resource.of(invitation).own_end(policy, invitation.action_id)
    is_removal = invitation.type is InvitationType.UNINVITE
    return is_removal or authority.covers(own_end, effects.period(invitation)[1])


def valid_approvers(invitation: Invitation) -> list[User]:
    """The users who have approved it, in that order, and could still grant it."""
    users = User.select().join(InvitationApproval).order_by(InvitationApproval.id)
    approvers = users.where(InvitationApproval.invitation == invitation)
    return [user for user in approvers if could_grant(Policy(user), invitation)]


def awaited_approvers(invitation: Invitation) -> list[User]:
    given = valid_approvers(invitation)
    everybody = Resource.of(invitation).approvers(invitation.action_id)
    return [user for user in everybody if user not in given and not is_own(user.id, invitation)]


def steps(policy: Policy, invitation: Invitation) -> list[str]:
    """What the actor may do with it now."""
    status = invitation.current_status
    if status not in OPEN:
        return []
    decides = may_decide(policy, invitation)
    handles = decides or policy.is_user(invitation.created_by_id)
    to_decide = decides and status is InvitationStatus.CREATED
    to_answer = status is InvitationStatus.APPROVED and policy.is_user(invitation.user_id)
    possible = {
        "approve": to_decide and policy.user not in valid_approvers(invitation),
        "reject": to_decide,
        "accept": to_answer,
        "decline": to_answer,
        "retry": handles and status is InvitationStatus.ERROR,
        "cancel": handles,
    }
    return [name for name, is_possible in possible.items() if is_possible]
