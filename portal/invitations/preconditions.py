"""Why an invitation cannot go ahead. Checked when it is created, approved, and takes effect."""

from collections.abc import Callable

from portal.access import explain
from portal.core.i18n import _
from portal.invitations import effects, permissions, roles
from portal.invitations.resources import Resource
from portal.models import Level, ManagerRight, Membership, RoleId, User, now
from portal.models.accounts import IN_USE
from portal.models.invitations import Cause, Invitation, InvitationType
from portal.policy import authority
from portal.policy.policy import Grant, Policy, holders, in_force

REVEAL_AN_ACCOUNT = (
    Cause.UNKNOWN_USER,
    Cause.NO_ACCOUNT,
    Cause.DISABLED,
    Cause.ALREADY_MEMBER,
    Cause.NOTHING_HELD,
    Cause.SAME_LEVEL,
    Cause.SAME_ROLE,
    Cause.OTHER_ROLE,
    Cause.LAST_ADMIN,
)
OFFERS = (InvitationType.REQUEST, InvitationType.INVITE)


def obstacle(invitation: Invitation) -> Cause | None:
    if invitation.role_id:
        return roles.obstacle(invitation)
    if invitation.type is InvitationType.UNINVITE:
        return _change_obstacle(invitation)
    who, (starts, ends) = effects.holder(invitation), effects.period(invitation)
    if not Resource.of(invitation).exists():
        return Cause.RECORD_GONE
    if ends and ends <= starts:
        return Cause.PERIOD_OVER
    if isinstance(who, User) and who.status_id not in IN_USE:
        return Cause.DISABLED
    if invitation.type is InvitationType.CHANGE_ROLE:
        return _change_obstacle(invitation)
    if invitation.extends_id:
        table = Membership if invitation.target_group_id else ManagerRight
        if table.get_by_id(invitation.extends_id).revoked_at:
            return Cause.NOT_EXTENSIBLE
    for holding in effects.held(invitation):
        is_enough = invitation.level is None or (
            holding.level >= invitation.level and holding.action_id in (None, invitation.action_id)
        )
        if is_enough and holding.valid_from <= starts < (holding.valid_to or authority.FOREVER):
            return Cause.ALREADY_MEMBER
    return None


def find_duplicate(invitation: Invitation, *, by_account: bool) -> Invitation | None:
    """An open invitation of the same kind. `by_account` also matches an address to its user."""
    same = Invitation.email_folded == (invitation.email_folded or "")
    who = effects.holder(invitation) if by_account or not invitation.email else None
    if isinstance(who, User):
        same |= (Invitation.user == who) & (True if by_account else Invitation.email.is_null())
        if by_account:
            same |= Invitation.email_folded == who.email_folded
    elif who:
        same = Invitation.group == who
    return Invitation.get_or_none(
        same,
        Resource.of(invitation).is_in(Invitation),
        Invitation.type << (OFFERS if invitation.type in OFFERS else (invitation.type,)),
        permissions.is_open(),
    )


def disclosed(cause: Cause, *, may_know: bool) -> Cause:
    """The cause, or `UNDISCLOSED` if it would reveal an account to a reader who may not know."""
    return cause if may_know or cause not in REVEAL_AN_ACCOUNT else Cause.UNDISCLOSED


def describe(cause: Cause, invitation: Invitation, reader: Policy) -> str:
    """The cause in words, and where the access comes from. Only for a reader who may know it."""
    sentences = [str(cause.label)]
    if cause is Cause.OTHER_ROLE and (role := roles.present_role(invitation)):
        sentences.append(_("Their role is %(role)s.", role=role))
    if cause is Cause.NOTHING_HELD and (target := invitation.target_id):
        user = effects.holder(invitation)
        if isinstance(user, User):
            sentences += explain.remaining_access(user, target, invitation.key, asker=reader)
            if any(ground.group_id for ground in Policy(user).grants_on(target, invitation.key)):
                sentences.append(_("Remove them from the group, or change the group's right."))
    return " ".join(sentences)


def _change_obstacle(invitation: Invitation) -> Cause | None:
    if effects.holder(invitation) is None:
        return Cause.NO_ACCOUNT
    if not (held := effects.held(invitation)):
        return Cause.NOTHING_HELD
    if invitation.type is InvitationType.CHANGE_ROLE and held[0].level == invitation.level:
        return Cause.SAME_LEVEL
    if effects.takes_away(invitation) and _removes_last_admin(invitation):
        return Cause.LAST_ADMIN
    return None


def _removes_last_admin(invitation: Invitation) -> bool:
    if group_id := invitation.target_group_id:
        leaving = (getattr(effects.holder(invitation), "id", None), group_id)
        at_stake = ManagerRight.select().where(ManagerRight.group == group_id, in_force(now()))
        return any(
            _is_orphaned(right, lambda user, ground: (user.id, ground.group_id) == leaving)
            for right in at_stake.where(ManagerRight.level == Level.ADMIN)
        )
    ending = [right for right in effects.superseded(invitation) if right.level == Level.ADMIN]
    ids = {right.id for right in ending}
    return any(_is_orphaned(right, lambda user, ground: ground.right_id in ids) for right in ending)


def _is_orphaned(right: ManagerRight, is_lost: Callable[[User, Grant], bool]) -> bool:
    """Whether the target or record would lose its last admin, not counting administrators."""
    place = (right.target_id, right.key)
    admins = list(holders(Level.ADMIN, *place, None).where(User.role != RoleId.ADMIN))
    return bool(admins) and not any(
        ground.level_for(None) == Level.ADMIN and not is_lost(user, ground)
        for user in admins
        for ground in Policy(user).grants_on(*place)
    )
