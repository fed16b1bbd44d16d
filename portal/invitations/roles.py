"""What is different about an invitation to a portal role.

Everybody has exactly one role, for no set period, and only administrators change it.
"""

from typing import Any

from portal.accounts import users
from portal.core import parsers
from portal.core.errors import Invalid, NotAllowed
from portal.core.i18n import _
from portal.invitations import effects
from portal.models import Role, RoleId, StatusId, User, labels
from portal.models.accounts import IN_USE
from portal.models.invitations import Cause, Invitation, InvitationType
from portal.policy.policy import Policy

TYPES = (InvitationType.INVITE, InvitationType.UNINVITE)


def require_administrator(policy: Policy) -> None:
    if not policy.is_admin:
        raise NotAllowed(_("Only administrators give somebody a role or take it away."))


def named(name: object, *, policy: Policy) -> Role:
    """Raises NotAllowed for all but administrators, who alone may know which roles there are."""
    require_administrator(policy)
    if (role := next((role for role in Role.select() if role.name == name), None)) is None:
        names = ", ".join(role.name for role in Role.select().order_by(Role.id))
        raise Invalid.at({"role": _("Choose one of: %(names)s.", names=names)})
    return role


def check_offer(kind: InvitationType, role: Role, *, to_group: bool, **unwanted: Any) -> None:
    """Raises Invalid for what a role cannot have. `unwanted` are the level and the period."""
    if kind not in TYPES:
        raise Invalid.at({"type": _("For a role, either invite or uninvite.")})
    if to_group:
        raise Invalid.at({"group": _("A group cannot have a role.")})
    if kind is InvitationType.UNINVITE and role.id == RoleId.USER:
        raise Invalid.at({"role": _("Everybody has a role, so this one cannot be taken away.")})
    if given := [name for name, value in unwanted.items() if not parsers.is_blank(value)]:
        raise Invalid.at(dict.fromkeys(given, _("A role has no level and no period.")))


def obstacle(invitation: Invitation) -> Cause | None:
    user, is_removal = effects.holder(invitation), invitation.type is InvitationType.UNINVITE
    if not isinstance(user, User):
        return Cause.NO_ACCOUNT if is_removal else None
    if user.erased_at or not (is_removal or user.status_id in IN_USE):
        return Cause.DISABLED
    if (user.role_id == invitation.role_id) != is_removal:
        return Cause.OTHER_ROLE if is_removal else Cause.SAME_ROLE
    admins = User.select().where(User.role == RoleId.ADMIN, User.status == StatusId.ACTIVE)
    return Cause.LAST_ADMIN if list(admins.limit(2)) == [user] else None


def needs_link(invitation: Invitation) -> bool:
    """Whether the invitee must use the mailed link: support can put any address on an account."""
    return bool(
        invitation.role_id and invitation.email and invitation.type is InvitationType.INVITE
    )


def present_role(invitation: Invitation) -> str | None:
    """The label of the role that the invitee has, if they have an account."""
    user = effects.holder(invitation)
    return str(labels.role(user.role)) if isinstance(user, User) else None


def apply(invitation: Invitation, *, actor: User) -> None:
    """Change the role in the approver's name. Somebody who is uninvited becomes a plain user."""
    is_removal = invitation.type is InvitationType.UNINVITE
    role = Role.get_by_id(RoleId.USER if is_removal else invitation.role_id)
    invitation.user = users.change(invitation.invitee.id, {"role": role}, actor=actor)
