"""Making invitations: one, or many from a pasted list."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC
from typing import Any, NamedTuple

from portal.access import groups
from portal.accounts import users
from portal.audit import log
from portal.core import parsers
from portal.core.errors import Conflict, Invalid, NotAllowed, Refusal, TooMany
from portal.core.i18n import _
from portal.invitations import (
    effects,
    lifecycle,
    pasted_lists,
    permissions,
    preconditions,
    roles,
    rules,
    workflows,
)
from portal.invitations.resources import Resource
from portal.invitations.settings import Invitations
from portal.models import Level, User, now
from portal.models.invitations import (
    Cause,
    Invitation,
    InvitationEvent,
    InvitationStatus,
    InvitationType,
)
from portal.policy import authority
from portal.policy.policy import Policy
from portal.policy.transaction import operation, operation_id, writing

MOST_AT_ONCE = 200
INVITEE_AND_RESOURCE = ("user", "email", "group", "target", "key", "target_group", "role")
LOGGED = ("type", *INVITEE_AND_RESOURCE, "level", "duration", "valid_from", "valid_to")
LONGEST_LIST = MOST_AT_ONCE * 300


@dataclass(frozen=True)
class Offer:
    """An invitation's values without the invitee. Times as text are read in the inviter's zone."""

    type: InvitationType
    resource: Resource
    level: Level | None = None
    duration: str | None = None
    valid_from: object = None
    valid_to: object = None
    message: str | None = None
    note: str | None = None
    action: str | None = None
    extends_id: int | None = None


class Result(NamedTuple):
    """The result for one invitee: the invitation, or else the cause and its message."""

    who: str
    invitation: Invitation | None
    cause: Cause | None = None
    error: str = ""


def create(
    offer: Offer,
    *,
    actor: User,
    user: str | None = None,
    email: str | None = None,
    group: str | None = None,
) -> Invitation:
    """Invite one user, address or group. With none of them, the invitation is for the actor.

    Raises `NotAllowed`, `Invalid`, `Conflict` or `TooMany`.
    """
    named = {"user": user, "email": email, "group": group}
    given = {kind: name for kind, name in named.items() if name is not None}
    if len(given) > 1 or (not given and offer.type is InvitationType.INVITE):
        raise Invalid.at({"user": _("Name one user, one e-mail address or one group.")})
    kind, name = given.popitem() if given else ("user", actor.username)
    result = _invite(offer, kind, name, actor)
    if result.invitation is None:
        raise _refusal(result, kind)
    return result.invitation


def create_many(offer: Offer, people: str, *, actor: User) -> list[Result]:
    """Invite each username or address in a pasted list. One that fails does not stop the rest."""
    names = pasted_lists.entries(people) if len(people) <= LONGEST_LIST else []
    if not 0 < len(names) <= MOST_AT_ONCE:
        raise Invalid.at({"people": _("Name 1 to %(most)d people.", most=MOST_AT_ONCE)})
    _check_unapproved_limit(Policy(actor), offer, len(names))
    # A write for each, so that a long list does not keep everybody else waiting.
    with operation():
        return [_invite(offer, "email" if "@" in name else "user", name, actor) for name in names]


def parse_duration(raw: object) -> str | None:
    if parsers.is_blank(raw):
        return None
    length = parsers.LENGTH.fullmatch(str(raw).strip())
    if not length or not int(length[1]):
        raise ValueError(_("Enter a length such as 8h, 30d or 6w."))
    parsers.end(raw, UTC, now())
    return f"{int(length[1])}{length[2]}"


def check_approver_period(policy: Policy, invitation: Invitation) -> None:
    """Refuse a period that outlasts the approver's own admin right."""
    own_end = Resource.of(invitation).own_end(policy, invitation.action_id)
    if own_end and invitation.type is not InvitationType.UNINVITE:
        authority.check_not_longer(policy, own_end, effects.period(invitation)[1])


def _invite(offer: Offer, kind: str, name: str, actor: User) -> Result:
    with writing(actor) as policy:
        resource = offer.resource
        is_own = _is_actor(policy, kind, name)
        _authorize(policy, offer, is_own=is_own)
        invitation = Invitation(
            **_parse_offer(policy, offer, kind),
            **resource.columns,
            role=resource.role,
            workflow=rules.workflow(resource),
            batch=operation_id(),
            created_by=actor,
            modified_by=actor,
            expires_at=Invitations.current().expiry(),
        )
        workflows.get(invitation.workflow)
        is_approver = permissions.is_approver(policy, invitation)
        if is_own and offer.type is InvitationType.INVITE:
            return Result(name, None, Cause.ONESELF, str(Cause.ONESELF.label))
        cause = _set_invitee(invitation, *(("user", actor.username) if is_own else (kind, name)))
        is_informed = is_approver or is_own
        if cause := cause or _disclosable_cause(policy, invitation, is_informed=is_informed):
            may_know = is_informed or kind == "group"
            cause = preconditions.disclosed(cause, may_know=may_know)
            return Result(name, None, cause, preconditions.describe(cause, invitation, policy))

        approves = permissions.may_decide(policy, invitation)
        if approves:
            check_approver_period(policy, invitation)
        elif not (is_own and offer.type is InvitationType.UNINVITE):
            _check_unapproved_limit(policy, offer, 1)
        invitation.save()
        new = log.without_empty(log.snapshot(invitation, LOGGED))
        log.row_event(InvitationEvent.CREATED, invitation, actor=actor, new=new)
        if approves:
            lifecycle.add_approval(invitation, actor=actor)
        lifecycle.advance(invitation, actor=actor)
        return Result(name, invitation)


def _is_actor(policy: Policy, kind: str, name: str) -> bool:
    if policy.user is None or kind == "group":
        return False
    own = policy.user.username_folded if kind == "user" else policy.user.email_folded
    return bool(parsers.folded(name) == own)


def _authorize(policy: Policy, offer: Offer, *, is_own: bool) -> None:
    if offer.resource.role:
        roles.require_administrator(policy)
        return
    if offer.type is InvitationType.REQUEST and not is_own:
        raise Invalid.at({"type": _("A request is for yourself. Invite others instead.")})
    if not is_own and not offer.resource.allows_inviting(policy):
        raise NotAllowed(
            _("Inviting others needs the level Editor there, or membership of the group.")
        )


def _parse_offer(policy: Policy, offer: Offer, kind: str) -> dict[str, Any]:
    """The offer's values as an invitation stores them."""
    clean: dict[str, Any] = {
        "type": offer.type,
        "message": parsers.remark("message", offer.message),
        "note": parsers.remark("note", offer.note),
    }
    if role := offer.resource.role:
        names = ("level", "duration", "valid_from", "valid_to")
        unwanted = {name: getattr(offer, name) for name in names}
        roles.check_offer(offer.type, role, to_group=kind == "group", **unwanted)
        return clean
    is_membership = offer.resource.group is not None
    if is_membership and kind == "group":
        raise Invalid.at({"group": _("A group cannot be a member of a group.")})
    if is_membership and offer.type is InvitationType.CHANGE_ROLE:
        raise Invalid.at({"type": _("Members of a group have no level to change.")})
    if offer.type is InvitationType.UNINVITE:
        return clean
    if not is_membership and offer.level is None:
        raise Invalid.at({"level": _("This is required.")})
    return clean | {
        "level": None if is_membership else offer.level,
        "action": offer.action,
        "extends_id": offer.extends_id,
        **_period(policy, offer),
    }


def _period(policy: Policy, offer: Offer) -> Mapping[str, Any]:
    length = parsers.check({"duration": parse_duration}, {"duration": offer.duration})["duration"]
    has_start = not parsers.is_blank(offer.valid_from)
    has_end = not parsers.is_blank(offer.valid_to)
    if length and has_end:
        raise Invalid.at({"duration": _("Give either a duration or an end.")})
    if has_start and offer.type is InvitationType.CHANGE_ROLE:
        raise Invalid.at({"valid_from": _("A change of level has no start of its own.")})
    if has_end and parsers.LENGTH.fullmatch(str(offer.valid_to).strip()):
        raise Invalid.at({"valid_to": _("Enter a date here, or give the length as the duration.")})
    starts, ends = authority.parse_period(policy, offer.valid_from, length or offer.valid_to)
    return {
        "duration": length,
        "valid_from": starts if has_start else None,
        "valid_to": ends if has_end else None,
    }


def _set_invitee(invitation: Invitation, kind: str, name: str) -> Cause | None:
    """Set the invitee, or return why the name is not valid."""
    if kind == "group":
        invitation.group = groups.named(name)
    elif kind == "user":
        invitation.user = users.find(name)
        return None if invitation.user_id else Cause.UNKNOWN_USER
    else:
        try:
            invitation.email = users.parse_email(name)
        except ValueError:
            return Cause.BAD_ADDRESS
        invitation.email_folded = parsers.folded(invitation.email)
    return None


def _disclosable_cause(
    policy: Policy, invitation: Invitation, *, is_informed: bool
) -> Cause | None:
    """A cause that the actor may not know is ignored here. The approver sees it later."""
    cause = preconditions.obstacle(invitation)
    if cause is Cause.RECORD_GONE and not policy.allows(
        Level.VIEWER, str(invitation.target_id), invitation.key
    ):
        cause = None
    if cause in preconditions.REVEAL_AN_ACCOUNT and invitation.email and not is_informed:
        cause = None
    if not cause and (other := preconditions.find_duplicate(invitation, by_account=is_informed)):
        # Do not reveal to the invitee an invitation that has not been approved yet.
        is_unknown = policy.is_user(invitation.user_id) and not policy.is_user(other.created_by_id)
        return None if is_unknown and other.approved_at is None else Cause.ALREADY_INVITED
    return cause


def _check_unapproved_limit(policy: Policy, offer: Offer, count: int) -> None:
    if offer.resource.own_end(policy):
        return
    most = Invitations.current().most_unapproved
    waiting = Invitation.select().where(
        Invitation.created_by == policy.user_id,
        Invitation.status == InvitationStatus.CREATED,
        permissions.is_open(),
    )
    if waiting.count() + count > most:
        raise TooMany(
            _("At most %(most)d of your invitations can wait for approval at once.", most=most)
        )


def _refusal(result: Result, kind: str) -> Refusal:
    if result.cause in (Cause.BAD_ADDRESS, Cause.UNKNOWN_USER, Cause.NO_ACCOUNT, Cause.ONESELF):
        return Invalid.at({kind: result.error})
    if result.cause is Cause.RECORD_GONE:
        return Invalid.at({"key": result.error})
    if result.cause is Cause.PERIOD_OVER:
        return Invalid.at({"valid_to": result.error})
    return Conflict(result.error)
