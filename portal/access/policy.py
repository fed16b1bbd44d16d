"""The one access policy.

Whether someone may, which rows they may, and why: all three are read from one list of grounds.
"""

import operator
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from functools import cached_property, reduce
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from peewee import SQL

from portal import config, labels
from portal.errors import NotAllowed
from portal.i18n import _
from portal.models import (
    AccountState,
    Agent,
    Level,
    ManagerRight,
    Membership,
    RoleId,
    StandingLevel,
    StatusId,
    User,
    now,
)

Actor = User | Agent

ALWAYS = SQL("1 = 1")
NEVER = SQL("1 = 0")


class Ground(NamedTuple):
    """One reason to hold a level: a role's standing level, or a right.

    An empty target, key or action means any.
    """

    level: Level
    target: str | None = None
    key: str | None = None
    action: str | None = None
    valid_to: datetime | None = None
    right_id: int | None = None

    def level_for(self, action: str | None) -> Level:
        """A right narrowed to one action lets its holder do no more than look otherwise."""
        return self.level if self.action in (None, action) else Level.VIEWER


class Policy:
    """What one actor may do at one moment. Make a new one for each request or write."""

    def __init__(self, actor: Actor, at: datetime | None = None) -> None:
        self.actor = actor
        self.user = actor if isinstance(actor, User) else None
        self.user_id = self.user.id if self.user else None
        self.at = at or now()
        self._looks_back = at is not None

    @cached_property
    def role(self) -> int | None:
        """The role that counts: none for an inactive account, admin for the operator."""
        if self.user is None:
            return RoleId.ADMIN
        state: User | AccountState | None = self.user
        if self._looks_back:
            state = (
                AccountState.select()
                .where(AccountState.user == self.user, AccountState.since <= self.at)
                .order_by(AccountState.id.desc())
                .first()
            )
        return state.role_id if state and state.status_id == StatusId.ACTIVE else None

    @property
    def is_admin(self) -> bool:
        return self.role == RoleId.ADMIN

    @property
    def zone(self) -> ZoneInfo:
        own = self.user and self.user.timezone
        return ZoneInfo(own) if own else config.current().timezone

    def has_role(self, *roles: RoleId) -> bool:
        """Whether the actor has one of the roles. An administrator passes for any."""
        return self.is_admin or self.role in roles

    def is_user(self, *user_ids: int | None) -> bool:
        return self.user_id is not None and self.user_id in user_ids

    @cached_property
    def group_ids(self) -> set[int]:
        """The groups that the actor is a member of. An inactive account is in none."""
        return set(self._memberships)

    @cached_property
    def grounds(self) -> list[Ground]:
        if self.role is None:
            return []
        if self.is_admin:
            return [Ground(Level.ADMIN)]
        return [*self._standing_levels(), *self._rights()]

    def grounds_on(self, target: str, key: str | None = None) -> list[Ground]:
        """Why: the grounds that bear on a record, or without a key on the whole target."""
        places = dict.fromkeys([(None, None), (target, None), (target, key)])
        return [ground for place in places for ground in self._by_place.get(place, ())]

    def level(self, target: str, key: str | None = None, action: str | None = None) -> Level | None:
        return max((each.level_for(action) for each in self.grounds_on(target, key)), default=None)

    def allows(
        self, level: Level, target: str, key: str | None = None, action: str | None = None
    ) -> bool:
        held = self.level(target, key, action)
        return held is not None and held >= level

    def holds_anywhere(self, level: Level, target: str | None = None) -> bool:
        """Whether the level is held on any record, of this target or of any, for any action."""
        return any(
            ground.level >= level and (target is None or ground.target in (None, target))
            for ground in self.grounds
        )

    def require(
        self, level: Level, target: str, key: str | None = None, action: str | None = None
    ) -> None:
        if not self.allows(level, target, key, action):
            raise NotAllowed(
                _(
                    "This needs the level %(level)s on %(target)s. Ask an administrator for it.",
                    level=level.label,
                    target=labels.target(target),
                )
            )

    def require_admin(self) -> None:
        if not self.is_admin:
            raise NotAllowed(_("Only administrators may do this."))

    def visible_keys(self, target: str) -> set[str] | None:
        """The records of a target that may be seen, or None for all of them."""
        if self.allows(Level.VIEWER, target):
            return None
        return {ground.key for ground in self.grounds if ground.target == target and ground.key}

    def condition(self, level: Level, target: Any, key: Any, action: Any) -> Any:
        """`allows` as SQL, for a table whose rows name a target, a key and an action."""
        keys: dict[tuple[str, str | None], set[str | None]] = defaultdict(set)
        for ground in self.grounds:
            if ground.target is None:
                return ALWAYS
            if ground.level >= level:
                narrowed_to = ground.action if level > Level.VIEWER else None
                keys[ground.target, narrowed_to].add(ground.key)

        ways = []
        for (name, narrowed_to), held in keys.items():
            way = target == name
            if None not in held:
                way &= key << list(held)
            if narrowed_to:
                way &= action == narrowed_to
            ways.append(way)
        return any_of(ways)

    @cached_property
    def _by_place(self) -> dict[tuple[str | None, str | None], list[Ground]]:
        by_place = defaultdict(list)
        for ground in self.grounds:
            by_place[ground.target, ground.key].append(ground)
        return by_place

    def _standing_levels(self) -> list[Ground]:
        query: Any = StandingLevel.select(StandingLevel.level, StandingLevel.target).where(
            StandingLevel.role == self.role, in_period(StandingLevel, self.at)
        )
        return [Ground(*row) for row in query.tuples()]

    @cached_property
    def _memberships(self) -> dict[int, list[datetime | None]]:
        """When each of the actor's memberships ends, by group."""
        ends: dict[int, list[datetime | None]] = {}
        if self.user and self.role:
            query: Any = Membership.select(Membership.group, Membership.valid_to).where(
                Membership.user == self.user, in_period(Membership, self.at)
            )
            for group_id, valid_to in query.tuples():
                ends.setdefault(group_id, []).append(valid_to)
        return ends

    def _rights(self) -> Iterable[Ground]:
        memberships = self._memberships
        right = ManagerRight
        query: Any = right.select(
            right.level,
            right.target,
            right.key,
            right.action,
            right.valid_to,
            right.id,
            right.group,
        ).where((right.user == self.user) | (right.group << list(memberships)), in_force(self.at))
        for level, target, key, action, valid_to, right_id, group_id in query.tuples():
            for membership_ends in memberships.get(group_id, [None]):
                ends = min(filter(None, (valid_to, membership_ends)), default=None)
                yield Ground(level, target, key, action, ends, right_id)


def any_of(conditions: Iterable[Any]) -> Any:
    ways = list(conditions)
    return reduce(operator.or_, ways) if ways else NEVER


def in_period(table: Any, at: datetime) -> Any:
    return (table.valid_from <= at) & (table.valid_to.is_null() | (table.valid_to > at))


def in_force(at: datetime) -> Any:
    """The condition that a right counts. A start dated back gives nothing before the grant."""
    not_revoked = ManagerRight.revoked_at.is_null() | (ManagerRight.revoked_at > at)
    return in_period(ManagerRight, at) & (ManagerRight.granted_at <= at) & not_revoked


def holders(level: Level, target: Any, key: Any, action: Any) -> Any:
    """The reverse question: the users who hold at least this level there now.

    The place is given as values, or as the columns of an outer query.
    """
    at = now()
    roles = StandingLevel.select(StandingLevel.role).where(
        StandingLevel.target == target, StandingLevel.level >= level, in_period(StandingLevel, at)
    )
    rights = ManagerRight.select().where(
        ManagerRight.target == target,
        ManagerRight.key.is_null() | (ManagerRight.key == key),
        ManagerRight.level >= level,
        in_force(at),
    )
    if level > Level.VIEWER:
        rights = rights.where(ManagerRight.action.is_null() | (ManagerRight.action == action))
    members = Membership.select(Membership.user).where(
        Membership.group << rights.select(ManagerRight.group), in_period(Membership, at)
    )
    return User.select().where(
        User.status == StatusId.ACTIVE,
        (User.role == RoleId.ADMIN)
        | (User.role << roles)
        | (User.id << rights.select(ManagerRight.user))
        | (User.id << members),
    )
