"""What an invitation would change if it took effect now: for whom, and for which period."""

from datetime import UTC, datetime
from typing import Any

from portal.core import parsers
from portal.invitations.resources import Resource
from portal.models import Group, ManagerRight, StatusId, User, now
from portal.models.invitations import Invitation, InvitationType
from portal.policy import authority


def holder(invitation: Invitation) -> User | Group | None:
    """The invited user or group. None for an address that no account has confirmed."""
    if invitation.user_id or invitation.group_id:
        return invitation.user or invitation.group
    return User.get_or_none(
        User.email_folded == invitation.email_folded, User.status != StatusId.NOT_CONFIRMED
    )


def held(invitation: Invitation) -> list[Any]:
    """The invitee's own rights or memberships on the resource, the highest level first."""
    who = holder(invitation)
    return Resource.of(invitation).held_by(who) if who else []


def period(invitation: Invitation) -> tuple[datetime, datetime | None]:
    """A duration counts from the start. A changed level keeps the period of the one before."""
    starts, ends = max(invitation.valid_from or now(), now()), invitation.valid_to
    if invitation.type is InvitationType.CHANGE_ROLE and (rights := held(invitation)):
        starts = max(starts, rights[0].valid_from)
        own_ends = [right.valid_to for right in rights if right.level == rights[0].level]
        ends = ends or (None if None in own_ends else max(own_ends))
    if invitation.duration:
        ends = parsers.end(invitation.duration, UTC, starts)
    return starts, ends


def takes_away(invitation: Invitation) -> bool:
    if invitation.type is InvitationType.CHANGE_ROLE and (rights := held(invitation)):
        return bool(invitation.level < rights[0].level)
    return invitation.type is InvitationType.UNINVITE


def superseded(invitation: Invitation) -> list[Any]:
    """The rights or memberships that it ends. A lower right that outlasts a raised one stays."""
    if invitation.type is InvitationType.UNINVITE:
        return held(invitation)
    if invitation.type is not InvitationType.CHANGE_ROLE:
        return []
    rights: list[ManagerRight] = held(invitation)
    ends = period(invitation)[1] or authority.FOREVER
    return [
        right
        for right in rights
        if right.level > (invitation.level or 0)
        or (right.action_id == rights[0].action_id and authority.covers(ends, right.valid_to))
    ]
