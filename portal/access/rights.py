"""Granting and revoking manager rights. A right is never erased or rewritten."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from portal.audit import log
from portal.core import parsers, signals
from portal.core.errors import Conflict, Invalid, NotAllowed
from portal.core.i18n import _
from portal.models import (
    CONTRIBUTIONS,
    Action,
    ActionName,
    Group,
    Level,
    ManagerRight,
    Membership,
    Target,
)
from portal.models.accounts import StatusId, User
from portal.models.clock import now
from portal.models.log import Audience, LogEntry, LogEvent
from portal.policy import authority, scopes
from portal.policy.authority import not_ended
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing
from portal.records import tables


def grant(
    holder: User | Group,
    target: str,
    level: Level,
    *,
    actor: Actor,
    key: str | None = None,
    action: str | None = None,
    valid_from: datetime | str | None = None,
    valid_to: datetime | str | None = None,
    reason: str | None = None,
) -> ManagerRight:
    """Give a level for a period. Times as text are read in the granter's zone.

    Raises NotAllowed without the level Admin there, or if the granter would get the right.
    """
    with writing(actor) as policy:
        key, action = key or None, action or None
        own_end = authority.may_grant_until(policy, target, key, action)
        if not own_end:
            raise _may_not_grant()
        _check_scope(policy, target, key, action)
        _check_holder(policy, holder)
        starts, ends = authority.parse_period(policy, valid_from, valid_to)
        authority.check_not_longer(policy, own_end, ends)

        right = ManagerRight.create(
            user=holder if isinstance(holder, User) else None,
            group=holder if isinstance(holder, Group) else None,
            target=target,
            key=key,
            action=action,
            level=level,
            valid_from=starts,
            valid_to=ends,
            granted_by=policy.user,
            granted_at=policy.at,
            reason=parsers.remark("reason", reason),
        )
        _log(LogEvent.GRANTED, right, actor=actor, new=_log_values(right))
        signals.granted.send(right)
    return right


def revoke(right_id: int, *, actor: Actor, also: Iterable[int] = ()) -> ManagerRight:
    """End a right now. `also` names rights from `granted_under` to end with it."""
    with writing(actor) as policy:
        right = scopes.one(scopes.rights(policy), right_id)
        others = (scopes.one(scopes.rights(policy), other) for other in also)
        ending = list(dict.fromkeys([right, *others]))
        for ended in ending:
            if has_ended(ended):
                raise Conflict(_("This right has already ended."))
            if not may_revoke(policy, ended):
                raise NotAllowed(_("You may revoke only where you hold the level Admin."))
            _end(ended, actor=actor)
        # Only now, because a receiver may end further rights, and these must not end twice.
        for user in dict.fromkeys(ended.user for ended in ending):
            signals.access_narrowed.send(user)
    return right


def require_granter(policy: Policy) -> None:
    """To be asked before a holder is looked up, so that only granters learn which names exist."""
    if not policy.holds_anywhere(Level.ADMIN):
        raise _may_not_grant()


def may_revoke(policy: Policy, right: ManagerRight) -> bool:
    """Its holder may give a right up, and whoever could grant it may end it."""
    own_end = authority.may_grant_until(policy, right.target_id, right.key, right.action_id)
    return not has_ended(right) and (policy.is_user(right.user_id) or bool(own_end))


def has_ended(right: ManagerRight) -> bool:
    return bool(right.revoked_at or (right.valid_to and right.valid_to <= now()))


def granted_under(policy: Policy, right: ManagerRight) -> list[ManagerRight]:
    """The rights, not yet ended, that were granted under this one, directly or indirectly."""
    found = {right.id: right}
    sources = [right]
    while sources:
        for granted in _granted_by_holders(policy, sources.pop()):
            if granted.id not in found:
                found[granted.id] = granted
                sources.append(granted)
    return [granted for _id, granted in sorted(found.items()) if granted is not right]


def held_by(holder: User | Group, target: str, key: str | None) -> list[ManagerRight]:
    """A holder's own rights on exactly this place that have not ended, the highest first."""
    right = ManagerRight
    own = (right.user if isinstance(holder, User) else right.group) == holder.id
    query = right.select().where(own, right.target == target, right.key == key, not_ended())
    return list(query.order_by(right.level.desc(), right.valid_from, right.id))


def includes(holder: User | Group, user_id: int | None) -> bool:
    """Whether a right of this holder would reach the user, now or later."""
    if isinstance(holder, User):
        return holder.id == user_id
    theirs = (Membership.group == holder) & (Membership.user == user_id)
    return bool(Membership.select().where(theirs, not_ended(Membership)).exists())


def end_with_record(entry: LogEntry, *, actor: Actor) -> None:
    """End the rights on a deleted record, so that a later one with its key inherits nothing."""
    if entry.action == ActionName.DELETE:
        on_record = (ManagerRight.target == entry.target) & (ManagerRight.key == entry.key)
        for right in list(ManagerRight.select().where(on_record, not_ended())):
            _end(right, actor=actor)


def _granted_by_holders(policy: Policy, right: ManagerRight) -> list[ManagerRight]:
    if right.level < Level.ADMIN:
        return []
    members = Membership.select(Membership.user).where(Membership.group == right.group_id)
    query = scopes.rights(policy).where(
        ManagerRight.granted_by << ([right.user_id] if right.user_id else members),
        ManagerRight.target == right.target_id,
        not_ended(),
    )
    return list(query.where(ManagerRight.key == right.key) if right.key else query)


def _may_not_grant() -> NotAllowed:
    return NotAllowed(_("You may grant only where you hold the level Admin."))


def _check_scope(policy: Policy, target: str, key: str | None, action: str | None) -> None:
    if target not in {row.name for row in Target.select()}:
        raise Invalid.at({"target": _("There is no such target.")})
    if action and action not in {row.name for row in Action.select()}:
        raise Invalid.at({"action": _("There is no such action.")})
    if key and (target == CONTRIBUTIONS or tables.get(target).find(policy, key) is None):
        raise Invalid.at({"key": _("There is no such record.")})


def _check_holder(policy: Policy, holder: User | Group) -> None:
    if isinstance(holder, User) and User.get_by_id(holder.id).status_id == StatusId.DELETED:
        raise Invalid.at({"user": _("This account has been deleted.")})
    if includes(holder, policy.user_id):
        raise NotAllowed(_("Nobody grants a right to themselves. Ask another administrator."))


def _end(right: ManagerRight, *, actor: Actor) -> None:
    right.revoked_at = now()
    right.revoked_by = actor if isinstance(actor, User) else None
    right.save()
    _log(LogEvent.REVOKED, right, actor=actor, old=_log_values(right))
    signals.revoked.send(right)


def _log_values(right: ManagerRight) -> dict[str, Any]:
    names = ("user", "group", "level", "action", "valid_from", "valid_to", "reason")
    return log.without_empty(log.snapshot(right, names))


def _log(event: LogEvent, right: ManagerRight, *, actor: Actor, **content: Any) -> None:
    log.write(
        event,
        right.target_id,
        right.key,
        actor=actor,
        action=right.action_id,
        audience=Audience.GRANTERS,
        about=right.user_id,
        details={"right": right.id},
        **content,
    )
