"""The one access policy.

Whether someone may, which rows they may, and why: all three are read from one list of grants.
"""

from collections import defaultdict
from collections.abc import Hashable
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from peewee import Case, NodeList, fn

from portal.core import config, parsers
from portal.core.errors import NotAllowed
from portal.core.i18n import _
from portal.db import storage
from portal.db.conditions import ALWAYS, any_of
from portal.models import AccountState, Agent, RoleId, StatusId, User, database, labels, now
from portal.models.access import Level, ManagerRight, Membership, StandingLevel
from portal.models.prepared import prepared

Actor = User | Agent


FEW_RIGHTS = 50
"""With more rights than this, those on single records stay in the database until one is needed."""

FEW_LOOKUPS = 3
"""After this many records of a target, one query for all of them is cheaper than one for each."""


class Grant(NamedTuple):
    """One reason to hold a level: a role's standing level, or a right.

    An empty target, key or action means any.
    """

    level: Level
    target: str | None = None
    key: str | None = None
    action: str | None = None
    valid_to: datetime | None = None
    right_id: int | None = None
    group_id: int | None = None

    def level_for(self, action: str | None) -> Level:
        """A right that is limited to one action gives only VIEWER for the others."""
        return self.level if self.action in (None, action) else Level.VIEWER


GRANT_COLUMNS = [
    getattr(ManagerRight, name)
    for name in ("level", "target", "key", "action", "valid_to", "id", "group")
]
"""The columns of a right that make a grant."""


class Policy:
    """What one actor may do at one moment. Make a new one for each request or write."""

    def __init__(self, actor: Actor, at: datetime | None = None) -> None:
        self.actor = actor
        self.user = actor if isinstance(actor, User) else None
        self.user_id = self.user.id if self.user else None
        self.at = at or now()
        self._is_historical = at is not None
        self._looked_up: dict[str, dict[str | None, list[Grant]]] = defaultdict(dict)
        self._fully_loaded: set[str] = set()

    @cached_property
    def role(self) -> int | None:
        """The role that counts: none for an inactive account, admin for the operator."""
        if self.user is None:
            return RoleId.ADMIN
        state: User | AccountState | None = self.user
        if self._is_historical:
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

    @cached_property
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

    def rights(self, *columns: Any) -> Any:
        """A query for the rights in force, the actor's own and their groups'."""
        mine = ManagerRight.user == self.user_id
        if self._memberships:
            mine |= ManagerRight.group << list(self._memberships)
        return ManagerRight.select(*columns).where(mine, in_force(self.at))

    @cached_property
    def cache_key(self) -> Hashable:
        """Policies with the same key build the same SQL conditions, apart from their time."""
        grants = (grant[:4] for grant in (*self._loaded, *self._unloaded))
        return (self.user_id, self.role, tuple(self._memberships), len(self._unloaded), *grants)

    def grants_on(self, target: str, key: str | None = None) -> list[Grant]:
        """The grants that apply to a record, or without a key to the whole target."""
        places = dict.fromkeys([(None, None), (target, None), (target, key)])
        found = [grant for place in places for grant in self._by_record.get(place, ())]
        return found + self._on_record(target, key) if key and self._has_many else found

    def level(self, target: str, key: str | None = None, action: str | None = None) -> Level | None:
        return max((grant.level_for(action) for grant in self.grants_on(target, key)), default=None)

    def allows(
        self, level: Level, target: str, key: str | None = None, action: str | None = None
    ) -> bool:
        held = self.level(target, key, action)
        return held is not None and held >= level

    def holds_anywhere(self, level: Level, target: str | None = None) -> bool:
        """Whether the level is held on any record, of this target or of any, for any action."""
        for grant in (*self._loaded, *self._unloaded):
            if grant.level >= level and (target is None or grant.target in (None, target)):
                return True
        return False

    def holds_a_whole_target(self, level: Level) -> bool:
        return any(grant.level >= level and grant.key is None for grant in self._loaded)

    def whole_targets(self, level: Level) -> list[str]:
        """The targets on which the level is held as a whole. An administrator's are not listed."""
        named = {grant.target for grant in self._loaded if grant.target}
        return sorted(name for name in named if self.allows(level, name))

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

    def require_moderator(self) -> None:
        """Raise NotAllowed unless the actor moderates something. Callers check each submission."""
        if not self.holds_anywhere(Level.MODERATOR):
            raise NotAllowed(_("Only moderators may do this."))

    def require_admin(self) -> None:
        if not self.is_admin:
            raise NotAllowed(_("Only administrators may do this."))

    def visible_keys(self, target: str) -> set[str] | None:
        """The records of a target that may be seen, or None for all of them."""
        if self.allows(Level.VIEWER, target):
            return None
        if self._has_many:
            return {key for (key,) in database.execute(self._keys_query(target, Level.VIEWER))}
        return {grant.key for grant in self._loaded if grant.target == target and grant.key}

    def condition(
        self, level: Level, target: Any, key: Any, action: Any, *, by_key: bool = False
    ) -> Any:
        """`allows` as SQL, for a table whose rows name a target, a key and an action.

        `by_key` has the database look up each record that a right names, not test each row.
        """
        keys: dict[tuple[str, str | None], set[str | None]] = defaultdict(set)
        for grant in self._loaded:
            if grant.target is None:
                return ALWAYS
            if grant.level >= level:
                narrowed_to = grant.action if level > Level.VIEWER else None
                keys[grant.target, narrowed_to].add(grant.key)

        whole = [name for (name, only), held in keys.items() if None in held and not only]
        clauses = [target << whole] if whole else []
        for (name, narrowed_to), held in keys.items():
            if name in whole:
                continue
            clause = target == name
            if None not in held:
                clause &= key << list(held)
            if narrowed_to:
                clause &= action == narrowed_to
            clauses.append(clause)
        for name, narrowed_to in dict.fromkeys(
            (str(grant.target), grant.action) for grant in self._unloaded if grant.level >= level
        ):
            alike = self._keys_query(name, level).where(ManagerRight.action == narrowed_to)
            clause = (target == name) & (storage.indexed_in(key, alike) if by_key else key << alike)
            clauses.append(clause & (action == narrowed_to) if narrowed_to and level else clause)
        return any_of(clauses)

    @cached_property
    def _first_rights(self) -> list[Grant]:
        if self.role is None or self.is_admin:
            return []
        if not self._memberships:
            return list(map(Grant._make, _first_rights_of(self.user_id, self.at)))
        return self._fetch(limit=FEW_RIGHTS + 1)

    @cached_property
    def _has_many(self) -> bool:
        return len({grant.right_id for grant in self._first_rights}) > FEW_RIGHTS

    @cached_property
    def _loaded(self) -> list[Grant]:
        if self.role is None:
            return []
        if self.is_admin:
            return [Grant(Level.ADMIN)]
        rights = self._fetch(ManagerRight.key.is_null()) if self._has_many else self._first_rights
        return [Grant(*row) for row in _levels_of(self.role, self.at)] + rights

    @cached_property
    def _unloaded(self) -> list[Grant]:
        """The highest level among the rights that are not loaded, for each target and action."""
        if not self._has_many:
            return []
        right = ManagerRight
        query = self.rights(fn.MAX(right.level), right.target, right.action)
        query = query.where(right.key.is_null(False)).group_by(right.target, right.action)
        return [Grant(Level(top), name, action=action) for top, name, action in query.tuples()]

    @cached_property
    def _by_record(self) -> dict[tuple[str | None, str | None], list[Grant]]:
        by_record = defaultdict(list)
        for grant in self._loaded:
            by_record[grant.target, grant.key].append(grant)
        return by_record

    def _on_record(self, target: str, key: str) -> list[Grant]:
        known = self._looked_up[target]
        if key not in known and target not in self._fully_loaded and parsers.is_storable(key):
            here = ManagerRight.target == target
            if len(known) < FEW_LOOKUPS:
                known[key] = self._fetch(here & (ManagerRight.key == key))
            else:
                known.clear()
                for grant in self._fetch(here & ManagerRight.key.is_null(False)):
                    known.setdefault(grant.key, []).append(grant)
                self._fully_loaded.add(target)
        return known.get(key, [])

    def _keys_query(self, target: str, level: Level) -> Any:
        right = ManagerRight
        return self.rights(right.key).where(
            right.target == target, right.key.is_null(False), right.level >= level
        )

    @cached_property
    def _memberships(self) -> dict[int, list[datetime | None]]:
        """When each of the actor's memberships ends, by group."""
        ends: dict[int, list[datetime | None]] = {}
        if self.user and self.role:
            for group_id, valid_to in _memberships_of(self.user_id, self.at):
                ends.setdefault(group_id, []).append(valid_to)
        return ends

    def _fetch(self, condition: Any = ALWAYS, limit: int | None = None) -> list[Grant]:
        """A group's right is a grant until it or the membership ends, whichever comes first."""
        query = self.rights(*GRANT_COLUMNS)
        grants = []
        for grant in map(Grant._make, query.where(condition).limit(limit).tuples()):
            if grant.group_id is None:
                grants.append(grant)
                continue
            for membership_ends in self._memberships[grant.group_id]:
                ends = min(filter(None, (grant.valid_to, membership_ends)), default=None)
                grants.append(grant._replace(valid_to=ends))
        return grants


@prepared
def _levels_of(role: int, at: datetime) -> Any:
    levels = StandingLevel.select(StandingLevel.level, StandingLevel.target)
    return levels.where(StandingLevel.role == role, in_period(StandingLevel, at)).tuples()


@prepared
def _memberships_of(user_id: int, at: datetime) -> Any:
    memberships = Membership.select(Membership.group, Membership.valid_to)
    return memberships.where(Membership.user == user_id, in_period(Membership, at)).tuples()


@prepared
def _first_rights_of(user_id: int, at: datetime) -> Any:
    rights = ManagerRight.select(*GRANT_COLUMNS).where(ManagerRight.user == user_id, in_force(at))
    return rights.limit(FEW_RIGHTS + 1).tuples()


def in_period(table: Any, at: datetime) -> Any:
    return (table.valid_from <= at) & (table.valid_to.is_null() | (table.valid_to > at))


def in_force(at: datetime) -> Any:
    """The condition that a right counts. A start dated back gives nothing before the grant."""
    not_revoked = ManagerRight.revoked_at.is_null() | (ManagerRight.revoked_at > at)
    return in_period(ManagerRight, at) & (ManagerRight.granted_at <= at) & not_revoked


def role_at(at: datetime | None) -> Any:
    """`Policy.role` as SQL, for a query of users."""
    if at is None:
        return Case(None, [(User.status == StatusId.ACTIVE, User.role)])
    state = AccountState
    role = state.select(Case(None, [(state.status == StatusId.ACTIVE, state.role)]))
    latest = role.where(state.user == User.id, state.since <= at).order_by(state.id.desc())
    return NodeList([latest.limit(1)])


def holders(level: Level, target: Any, key: Any, action: Any, at: datetime | None = None) -> Any:
    """The reverse question: the users who hold at least this level there, now or at some moment.

    The place is given as values, or as the columns of an outer query.
    """
    if at is None:
        role, is_active, at = User.role, User.status == StatusId.ACTIVE, now()
    else:
        role, is_active = role_at(at), role_at(at).is_null(False)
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
        is_active,
        (role == RoleId.ADMIN)
        | (role << roles)
        | (User.id << rights.select(ManagerRight.user))
        | (User.id << members),
    )
