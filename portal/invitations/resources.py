"""A resource is what somebody is invited to: a target, one record of it, a group or a role."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from peewee import Value

from portal.access import formatting, groups, questions, rights
from portal.core import parsers
from portal.core.errors import Invalid, NotAllowed
from portal.core.i18n import _
from portal.db.conditions import ALWAYS, any_of
from portal.models import Agent, Role, RoleId, StatusId, User, labels
from portal.models.access import CONTRIBUTIONS, Group, Level, ManagerRight, Membership
from portal.models.invitations import ResourceRule
from portal.policy import authority
from portal.policy.policy import Policy, holders
from portal.records import tables

Holding = ManagerRight | Membership


@dataclass(frozen=True)
class Resource:
    """A row names its resource in the columns `target`, `key` and `target_group`.

    Only invitations can name a role. A role has no rules, reviews, rights or memberships.
    """

    target: str | None = None
    key: str | None = None
    group: Group | None = None
    role: Role | None = None

    @classmethod
    def of(cls, row: Any) -> Resource:
        if isinstance(row, Membership):
            return cls(group=row.group)
        group, role = getattr(row, "target_group", None), getattr(row, "role", None)
        return cls(row.target_id, row.key, group, role)

    @classmethod
    def named(cls, target: object = None, key: object = None, group: object = None) -> Resource:
        """Parse typed names. It does not check that the record exists, which would reveal it."""
        if parsers.is_blank(target) == parsers.is_blank(group):
            raise Invalid.at({"target": _("Name either a target or a group to be a member of.")})
        if not parsers.is_blank(group):
            return cls(group=groups.named(str(group), "target_group"))
        field_parsers = {"target": questions.parse_target, "key": questions.parse_key}
        return cls(**parsers.check(field_parsers, {"target": target, "key": key}))

    @property
    def columns(self) -> dict[str, Any]:
        return {"target": self.target, "key": self.key, "target_group": self.group}

    def is_in(self, table: Any) -> Any:
        if self.role:
            return table.role == self.role
        if self.group:
            return table.target_group == self.group
        return (table.target == self.target) & (table.key == self.key)

    def exists(self) -> bool:
        if self.target is None or self.key is None:
            return True
        table = None if self.target == CONTRIBUTIONS else tables.find(self.target)
        return table is not None and self.key in table.present([self.key])

    def require_record(self) -> None:
        if not self.exists():
            raise Invalid.at({"key": _("There is no such record.")})

    def name(self, titles: formatting.Titles | None = None) -> str:
        """Without `titles`, the record's title is shown whoever the reader is."""
        if self.role:
            return _("the role %(role)s", role=labels.role(self.role))
        if self.target is None:
            return _("the group %(group)s", group=self.group)
        if titles is None:
            titles = titles_for(Policy(Agent.SYSTEM), [self])
        return formatting.place(self.target, self.key, titles)

    def heading(self, titles: formatting.Titles) -> str:
        """The name with a capital first letter."""
        name = self.name(titles)
        return name[:1].upper() + name[1:]

    def own_end(self, policy: Policy, action: str | None = None) -> datetime | None:
        """Until when the actor may grant access to it, or None if they are not its approver."""
        if self.role:
            return authority.FOREVER if policy.is_admin else None
        if self.group:
            return authority.may_admit_until(policy, self.group)
        return authority.may_grant_until(policy, str(self.target), self.key, action)

    def require_approver(self, policy: Policy, action: str | None = None) -> None:
        if not self.own_end(policy, action):
            raise NotAllowed(_("Only somebody who holds the level Admin here may do this."))

    def allows_inviting(self, policy: Policy) -> bool:
        if self.group:
            return self.group.id in policy.group_ids or bool(self.own_end(policy))
        return policy.allows(Level.EDITOR, str(self.target), self.key)

    def approvers(self, action: str | None = None) -> list[User]:
        administrators = User.select().where(
            User.role == RoleId.ADMIN, User.status == StatusId.ACTIVE
        )
        if self.role:
            return list(administrators.order_by(User.id))
        if not self.group:
            return list(holders(Level.ADMIN, self.target, self.key, action).order_by(User.id))
        places = authority.places_by_group(ManagerRight.group == self.group).get(self.group.id, [])
        candidates = holders(Level.ADMIN, *places[0]) if places else administrators
        return [
            user
            for user in candidates.order_by(User.id)
            if authority.may_admit_until(Policy(user), self.group, places)
        ]

    def held_by(self, holder: User | Group) -> list[Any]:
        """The holder's own rights on it, the highest first, or their memberships of it."""
        if self.role:
            return []
        if self.group:
            return groups.memberships(self.group, holder) if isinstance(holder, User) else []
        return rights.held_by(holder, str(self.target), self.key)

    def current_holdings(self) -> Any:
        """The rights or memberships in it that have not ended. A target includes its records."""
        table: Any = Membership if self.group else ManagerRight
        query = table.select().where(authority.not_ended(table)).order_by(table.id)
        if self.group:
            return query.where(Membership.group == self.group)
        on_record = ManagerRight.key == self.key if self.key else ALWAYS
        return query.where(ManagerRight.target == self.target, on_record)


def titles_for(reader: Policy, rows: Iterable[Any]) -> formatting.Titles:
    named = (row if isinstance(row, Resource) else Resource.of(row) for row in rows)
    return formatting.record_titles(reader, [(resource.target, resource.key) for resource in named])


def has_approver(policy: Policy, table: Any) -> Any:
    """The condition that a row names a resource of which the actor is an approver."""
    if policy.is_admin:
        return ALWAYS
    narrowing = getattr(table, "action", Value(""))
    conditions = [policy.condition(Level.ADMIN, table.target, table.key, narrowing)]
    if group_ids := authority.managed_group_ids(policy):
        conditions.append(table.target_group << group_ids)
    return any_of(conditions)


def end(holding: Holding, *, actor: User | Agent) -> None:
    """End a right or a membership, unless it has already ended along with another."""
    table = type(holding)
    if table.select().where(table.id == holding.id, authority.not_ended(table)).exists():
        (groups.end if table is Membership else rights.revoke)(holding.id, actor=actor)


def rule_of(resource: Resource) -> ResourceRule:
    stored = ResourceRule.get_or_none(resource.is_in(ResourceRule))
    return stored or ResourceRule(**resource.columns)


def rule_value(resource: Resource, name: str) -> str | None:
    """A value of the resource's rule. A record without one falls back on its target's."""
    if resource.role:
        return None
    value: str | None = getattr(rule_of(resource), name)
    return value or (rule_value(Resource(resource.target), name) if resource.key else None)
