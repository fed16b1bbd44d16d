"""Moving an invitation on after somebody has acted on it. Call these inside a write."""

from typing import Any

from portal.access import groups, rights
from portal.audit import log
from portal.delivery.notifier import suppress_notifications
from portal.invitations import (
    effects,
    notifications,
    permissions,
    preconditions,
    resources,
    roles,
    states,
    workflows,
)
from portal.invitations.resources import Resource
from portal.invitations.states import Step
from portal.models import User, now
from portal.models.invitations import (
    Cause,
    Invitation,
    InvitationApproval,
    InvitationEvent,
    InvitationStatus,
    InvitationType,
)
from portal.policy.policy import Actor


def add_approval(invitation: Invitation, *, actor: User, **content: Any) -> None:
    InvitationApproval.insert(invitation=invitation, user=actor).on_conflict_ignore().execute()
    states.touch(invitation, actor=actor)
    log.row_event(InvitationEvent.APPROVED, invitation, actor=actor, **content)


def advance(invitation: Invitation, *, actor: User) -> None:
    """After an approval or a retry: ask more approvers, ask the invitee, or take effect."""
    if _is_self_removal(invitation):
        take_effect(invitation, actor=actor)
    elif (approver := _deciding_approver(invitation)) is None:
        notifications.ask_approvers(invitation)
    else:
        invitation.approved_by, invitation.approved_at = approver, now()
        account = None if roles.needs_link(invitation) else effects.holder(invitation)
        if isinstance(account, User):
            invitation.user = account
        if _waits_for_invitee(invitation):
            states.take(invitation, Step.APPROVE, actor=actor)
            notifications.ask_invitee(invitation)
        else:
            take_effect(invitation, actor=actor)


def take_effect(invitation: Invitation, *, actor: User, comment: str | None = None) -> None:
    """Grant and revoke in the approver's name, so that all the rules for granting apply."""
    granter = actor if _is_self_removal(invitation) else _deciding_approver(invitation)
    cause = preconditions.obstacle(invitation)
    if cause or granter is None:
        fail(invitation, cause or Cause.AUTHORITY, actor=actor, comment=comment)
        return
    superseded = effects.superseded(invitation)
    with suppress_notifications():
        if invitation.role_id:
            roles.apply(invitation, actor=granter)
        elif invitation.type is not InvitationType.UNINVITE:
            invitation.outcome_id = _grant(invitation, granter)
        for holding in reversed(superseded):  # the highest last: it may be the approver's own
            resources.end(holding, actor=granter)
    states.take(invitation, Step.TAKE_EFFECT, actor=actor)
    log.row_event(InvitationEvent.ACCEPTED, invitation, actor=actor, comment=comment)
    notifications.access_changed(invitation, actor=actor)
    if invitation.created_by_id != invitation.user_id:
        notifications.report_outcome(invitation, actor=actor, comment=comment)


def fail(invitation: Invitation, cause: Cause, *, actor: Actor, comment: str | None = None) -> None:
    invitation.cause = cause
    states.take(invitation, Step.FAIL, actor=actor)
    new = {"reason": preconditions.disclosed(cause, may_know=False).value}
    log.row_event(InvitationEvent.ERROR, invitation, actor=actor, comment=comment, new=new)
    if cause is Cause.AUTHORITY:
        notifications.ask_approvers(invitation)
    notifications.report_outcome(invitation, actor=actor)


def close(invitation: Invitation, step: Step, *, actor: Actor) -> None:
    """End it without effect: rejected, declined, canceled or expired."""
    asked = invitation.user if invitation.status is InvitationStatus.APPROVED else None
    states.take(invitation, step, actor=actor)
    log.row_event(InvitationEvent[invitation.status.name], invitation, actor=actor)
    notifications.report_outcome(invitation, actor=actor, also=asked)


def _is_self_removal(invitation: Invitation) -> bool:
    is_own = invitation.user_id == invitation.created_by_id
    return invitation.type is InvitationType.UNINVITE and is_own


def _deciding_approver(invitation: Invitation) -> User | None:
    """The last approver, if those whose approval still holds are enough for the workflow."""
    backers = permissions.valid_approvers(invitation)
    workflow = workflows.get(invitation.workflow)
    return backers[-1] if backers and workflow.is_approved(invitation, backers) else None


def _waits_for_invitee(invitation: Invitation) -> bool:
    if invitation.group_id or invitation.accepted_at or effects.takes_away(invitation):
        return False
    if invitation.user_id is None:
        return invitation.type is InvitationType.INVITE  # there is no account to give it to yet
    has_asked = invitation.user_id == invitation.created_by_id
    return not has_asked and workflows.get(invitation.workflow).needs_acceptance(invitation)


def _grant(invitation: Invitation, granter: User) -> int:
    resource, (starts, ends) = Resource.of(invitation), effects.period(invitation)
    if resource.group:
        return groups.add(
            resource.group, invitation.invitee, actor=granter, valid_from=starts, valid_to=ends
        ).id
    is_change = invitation.type is InvitationType.CHANGE_ROLE
    assert invitation.level is not None  # noqa: S101 (only groups and removals have none)
    return rights.grant(
        invitation.group or invitation.invitee,
        str(resource.target),
        invitation.level,
        actor=granter,
        key=resource.key,
        action=effects.held(invitation)[0].action_id if is_change else invitation.action_id,
        valid_from=starts,
        valid_to=ends,
        reason=invitation.message,
    ).id
