"""Groups and their members. A membership is ended, never erased, so the past can be worked out."""

from __future__ import annotations

from datetime import datetime
from typing import Any

import peewee

from portal.accounts import users
from portal.audit import log
from portal.core import parsers, signals
from portal.core.errors import Conflict, Invalid, NotAllowed
from portal.core.i18n import _
from portal.db.columns import Column
from portal.models import Group, ManagerRight, Membership, StatusId, User, now
from portal.models.access import GroupEvent
from portal.policy import authority, scopes
from portal.policy.authority import not_ended
from portal.policy.policy import Actor, Policy, in_period
from portal.policy.transaction import writing
from portal.settings.system_tables import SystemTable

FIELDS = ("name", "description", "reserved")


def _check_name(group: Group) -> None:
    others = Group.select().where(Group.id != (group.id or 0))
    if parsers.folded(group.name) in {parsers.folded(other.name) for other in others}:
        raise Invalid.at({"name": _("Another group has this name.")})


table: SystemTable[Group] = SystemTable(
    Group,
    {name: Column.from_field(getattr(Group, name)).parse for name in FIELDS},
    select=scopes.groups,
    may_write=lambda policy, group: policy.is_admin,
    check=_check_name,
    fixed=lambda group: ("name",) if group.builtin else (),
    is_seeded=lambda group: group.builtin,
)


def create(name: str, *, actor: Actor, **more: Any) -> Group:
    """Add a group. `more` may give its `description`, and make it `reserved`."""
    return table.add({"name": name, **more}, actor=actor)


def find(name: str) -> Group | None:
    if not parsers.is_storable(name):
        return None
    return Group.get_or_none(Group.name << parsers.unicode_forms(name.strip()))


def named(name: str, field: str = "group") -> Group:
    """The group of this name. Raises Invalid under `field` if there is none."""
    if (group := find(name)) is None:
        raise Invalid.at({field: _("There is no group of this name.")})
    return group


def holder_named(user: str | None, group: str | None) -> User | Group:
    """Who is to get a right, from a form or a body that offers both."""
    if bool(user) == bool(group):
        raise Invalid.at({"user": _("Name either a user or a group.")})
    return named(group) if group else users.get_by_name(str(user))


def members(*group_ids: int) -> peewee.ModelSelect[User]:
    """The active users who are in any of these groups now."""
    present = Membership.select(Membership.user).where(
        Membership.group << group_ids, in_period(Membership, now())
    )
    return User.select().where(User.id << present, User.status == StatusId.ACTIVE)


def sizes(policy: Policy, groups: list[Group]) -> dict[int, int]:
    """How many present members the actor sees in each, by its id."""
    count = peewee.fn.COUNT(Membership.user.distinct())
    query: Any = scopes.memberships(policy).select(Membership.group, count)
    present = query.where(Membership.group << groups, in_period(Membership, policy.at))
    return dict(present.group_by(Membership.group).tuples())


def memberships(group: Group, user: User) -> list[Membership]:
    """Somebody's memberships of a group that run or are yet to begin."""
    theirs = (Membership.group == group) & (Membership.user == user)
    return list(Membership.select().where(theirs, not_ended(Membership)))


def builtin_held_since(user: User, since: datetime) -> set[int]:
    """The ids of the built-in groups that a user has been a member of at any time since then."""
    has_begun = Membership.valid_from <= now()
    lasted = Membership.valid_to.is_null() | (
        (Membership.valid_to > since) & (Membership.valid_to > Membership.valid_from)
    )
    held = Membership.select(Membership.group).join(Group).where(Group.builtin)
    return set(held.where(Membership.user == user, has_begun, lasted).scalars())


def add(
    group: Group,
    user: User,
    *,
    actor: Actor,
    valid_from: datetime | str | None = None,
    valid_to: datetime | str | None = None,
) -> Membership:
    """Make somebody a member for a period. A start that is dated back counts from now."""
    with writing(actor) as policy:
        group = scopes.one(scopes.groups(policy), group.id)
        own_end = require_approver(policy, group)
        if policy.is_user(user.id):
            raise NotAllowed(_("Nobody adds themselves to a group. Ask another administrator."))
        if User.get_by_id(user.id).status_id == StatusId.DELETED:
            raise Invalid.at({"user": _("This account has been deleted.")})
        starts, ends = authority.parse_period(policy, valid_from, valid_to)
        starts = max(starts, policy.at)
        if ends and ends <= starts:
            raise Invalid.at({"valid_to": _("The end must lie in the future.")})
        authority.check_not_longer(policy, own_end, ends)
        for existing in memberships(group, user):
            if existing.valid_from <= starts and authority.covers(_end_of(existing), ends):
                raise Conflict(_("%(who)s is already a member for that period.", who=user))

        membership = Membership.create(
            group=group,
            user=user,
            valid_from=starts,
            valid_to=ends,
            agreed_to=ends,
            granted_by=policy.user,
            granted_at=policy.at,
        )
        new, about = _log_values(membership), membership.user_id
        log.row_event(GroupEvent.JOINED, membership.group, actor=actor, about=about, new=new)
    return membership


def end(membership_id: int, *, actor: Actor) -> Membership:
    """End a membership now. A member may leave, and whoever could admit them may remove them."""
    with writing(actor) as policy:
        membership = scopes.one(scopes.memberships(policy), membership_id)
        if has_ended(membership):
            raise Conflict(_("This membership has already ended."))
        if not policy.is_user(membership.user_id):
            require_approver(policy, membership.group)
        described = _log_values(membership)
        membership.valid_to = membership.revoked_at = now()
        membership.revoked_by = policy.user
        membership.save()
        about = membership.user_id
        log.row_event(GroupEvent.LEFT, membership.group, actor=actor, about=about, old=described)
        signals.access_narrowed.send(membership.user)
    return membership


def was_used(group: Group) -> bool:
    """Whether it ever had a member or a right. It then stays, as part of the past."""
    tables = (Membership, ManagerRight)
    return any(table.select().where(table.group == group).exists() for table in tables)


def has_ended(membership: Membership) -> bool:
    return _end_of(membership) <= now()


def require_approver(policy: Policy, group: Group) -> datetime:
    """Until when the actor may admit members. Raises NotAllowed if they may not at all."""
    if own_end := authority.may_admit_until(policy, group):
        return own_end
    raise NotAllowed(
        _("Only an administrator, or somebody who could grant all its rights, manages this group.")
    )


def _end_of(membership: Membership) -> datetime:
    return membership.valid_to or authority.FOREVER


def _log_values(membership: Membership) -> dict[str, Any]:
    return log.without_empty(log.snapshot(membership, ("user", "group", "valid_from", "valid_to")))
