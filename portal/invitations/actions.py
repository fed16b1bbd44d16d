"""What approvers, invitees and inviters do with an invitation."""

from datetime import UTC
from typing import Any

from portal.access import explain
from portal.audit import log
from portal.core import parsers
from portal.core.errors import Conflict, Invalid, NotAllowed
from portal.core.i18n import _
from portal.invitations import (
    create,
    effects,
    lifecycle,
    notifications,
    permissions,
    preconditions,
    resources,
    roles,
    states,
)
from portal.invitations.resources import Resource
from portal.invitations.states import Step
from portal.models import ManagerRight, Membership, User, now
from portal.models.invitations import Invitation, InvitationEvent, InvitationType
from portal.models.invitations import InvitationStatus as Status
from portal.policy import authority, scopes
from portal.policy.policy import Policy
from portal.policy.transaction import writing

MOST_PLACES = 20


def approve(
    invitation_id: int, *, actor: User, duration: str | None = None, message: str | None = None
) -> Invitation:
    """Approve it, optionally for a shorter `duration`. Raises `NotAllowed` or `Conflict`."""
    with writing(actor) as policy:
        invitation = _load_to_decide(policy, invitation_id)
        if actor in permissions.valid_approvers(invitation):
            raise Conflict(_("You have approved this already. It waits for another approver."))
        _approve(policy, invitation, actor, duration, parsers.remark("message", message))
        lifecycle.advance(invitation, actor=actor)
    return invitation


def reject(invitation_id: int, *, actor: User, message: str | None = None) -> Invitation:
    with writing(actor) as policy:
        return _close(_load_to_decide(policy, invitation_id), Step.REJECT, actor, message)


def accept(invitation_id: int, *, actor: User, message: str | None = None) -> Invitation:
    """Accept it. If the right can no longer be granted, it is returned with the status error."""
    with writing(actor) as policy:
        invitation = _load_to_answer(policy, invitation_id)
        invitation.accepted_at = now()
        lifecycle.take_effect(invitation, actor=actor, comment=parsers.remark("message", message))
    return invitation


def decline(invitation_id: int, *, actor: User, message: str | None = None) -> Invitation:
    with writing(actor) as policy:
        return _close(_load_to_answer(policy, invitation_id), Step.DECLINE, actor, message)


def cancel(invitation_id: int, *, actor: User, message: str | None = None) -> Invitation:
    with writing(actor) as policy:
        invitation = _load_to_manage(policy, invitation_id, Step.CANCEL)
        return _close(invitation, Step.CANCEL, actor, message)


def retry(
    invitation_id: int, *, actor: User, duration: str | None = None, message: str | None = None
) -> Invitation:
    """Retry a failed invitation. An approver's retry also approves; an acceptance stays valid."""
    with writing(actor) as policy:
        invitation = _load_to_manage(policy, invitation_id, Step.RETRY)
        invitation.cause = None
        states.take(invitation, Step.RETRY, actor=actor)
        comment = parsers.remark("message", message)
        log.row_event(InvitationEvent.RETRIED, invitation, actor=actor, comment=comment)
        if permissions.may_decide(policy, invitation):
            _approve(policy, invitation, actor, duration, comment=None)
        lifecycle.advance(invitation, actor=actor)
    return invitation


def shortens(invitation: Invitation, length: str) -> bool:
    """Whether an approval for this length would give less than was asked for."""
    starts, ends = effects.period(invitation)
    has_period = invitation.type is not InvitationType.UNINVITE and not invitation.role_id
    return has_period and parsers.end(length, UTC, starts) < (ends or authority.FOREVER)


def remaining_access(policy: Policy, invitation: Invitation) -> list[str] | None:
    """After a removal, how the person still has access. Only they and approvers may see it."""
    is_done = invitation.type is InvitationType.UNINVITE and invitation.status is Status.ACCEPTED
    may_know = policy.is_user(invitation.user_id) or permissions.is_approver(policy, invitation)
    if not (is_done and invitation.user_id and may_know):
        return None
    if invitation.role_id:
        return _rights_and_groups(policy, invitation.invitee)
    places = [(invitation.target_id, invitation.key)]
    if group_id := invitation.target_group_id:
        held = authority.places_by_group(ManagerRight.group == group_id).get(group_id, [])
        places = [(target, key) for target, key, _action in held[:MOST_PLACES]]
    found = (
        text
        for target, key in dict.fromkeys(places)
        if policy.is_user(invitation.user_id) or authority.may_grant_until(policy, str(target), key)
        for text in explain.remaining_access(invitation.invitee, str(target), key, asker=policy)
    )
    return list(dict.fromkeys(found))


def _rights_and_groups(reader: Policy, user: User) -> list[str]:
    held: list[Any] = []
    for table, visible in ((ManagerRight, scopes.rights), (Membership, scopes.memberships)):
        query: Any = visible(reader).where(table.user == user, authority.not_ended(table))
        held.extend(query.order_by(table.id).limit(MOST_PLACES))
    titles = resources.titles_for(reader, held)
    return list(dict.fromkeys(notifications.describe_access(row, titles) for row in held))


def _approve(
    policy: Policy, invitation: Invitation, actor: User, duration: str | None, comment: str | None
) -> None:
    changes = _shorten(invitation, duration)
    if cause := preconditions.obstacle(invitation):
        raise Conflict(preconditions.describe(cause, invitation, policy))
    create.check_approver_period(policy, invitation)
    lifecycle.add_approval(invitation, actor=actor, comment=comment, **changes)


def _close(invitation: Invitation, step: Step, actor: User, message: str | None) -> Invitation:
    invitation.answer = parsers.remark("message", message)
    lifecycle.close(invitation, step, actor=actor)
    return invitation


def _shorten(invitation: Invitation, raw: str | None) -> dict[str, object]:
    """Apply a shorter duration. A longer one is refused: earlier answers did not agree to it."""
    length = parsers.check({"duration": create.parse_duration}, {"duration": raw})["duration"]
    if length is None or invitation.type is InvitationType.UNINVITE:
        return {}
    if invitation.role:
        roles.check_offer(invitation.type, invitation.role, to_group=False, duration=length)
    names = ("duration", "valid_to")
    before, (starts, ends) = log.snapshot(invitation, names), effects.period(invitation)
    field_parsers = {"duration": lambda raw: parsers.end(raw, UTC, starts)}
    if parsers.check(field_parsers, {"duration": length})["duration"] > (ends or authority.FOREVER):
        raise Invalid.at({"duration": _("You can shorten the period, but not lengthen it.")})
    invitation.duration, invitation.valid_to = length, None
    return {"old": log.without_empty(before), "new": {"duration": length}}


def _load_to_decide(policy: Policy, invitation_id: int) -> Invitation:
    invitation = permissions.load(policy, invitation_id)
    if permissions.is_own(policy.user_id, invitation):
        raise NotAllowed(_("This is about you. Another approver must decide it."))
    if invitation.role_id:
        roles.require_administrator(policy)
    Resource.of(invitation).require_approver(policy, invitation.action_id)
    states.require(invitation, Step.APPROVE)
    return invitation


def _load_to_answer(policy: Policy, invitation_id: int) -> Invitation:
    invitation = permissions.load(policy, invitation_id)
    if not policy.is_user(invitation.user_id):
        raise NotAllowed(_("Only the invitee may answer an invitation."))
    states.require(invitation, Step.DECLINE)  # it can be accepted for just as long
    return invitation


def _load_to_manage(policy: Policy, invitation_id: int, step: Step) -> Invitation:
    invitation = permissions.load(policy, invitation_id)
    if not (policy.is_user(invitation.created_by_id) or permissions.may_decide(policy, invitation)):
        raise NotAllowed(_("Only the inviter or an approver may do this."))
    states.require(invitation, step)
    return invitation
