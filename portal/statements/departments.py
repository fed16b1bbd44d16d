"""Departments: the groups that can be asked to contribute."""

from __future__ import annotations

from collections.abc import Iterable

from peewee import ModelSelect

from portal.access import groups
from portal.audit import log
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.models import Group, preload
from portal.models.statements import Department, Involvement, Statement
from portal.policy.policy import Actor
from portal.policy.transaction import writing
from portal.statements import permissions
from portal.statements.permissions import Ability


def current() -> ModelSelect[Group]:
    return Group.select().join(Department).order_by(Group.name)


def candidates() -> ModelSelect[Group]:
    return Group.select().where(~Group.builtin).order_by(Group.name)


def choose(names: Iterable[str], *, actor: Actor) -> None:
    """Make exactly these groups the departments. Statements under way keep theirs."""
    with writing(actor) as policy:
        permissions.require(policy, Ability.CONFIGURE)
        chosen = {groups.named(name, "departments") for name in names}
        if any(group.builtin for group in chosen):
            raise Invalid.at({"departments": _("A built-in group cannot be a department.")})
        for row in list(Department.select().where(Department.group.not_in(list(chosen)))):
            log.row_change(row, {"name": row.group.name}, None, actor=actor)
            row.delete_instance()
        for group in sorted(chosen - set(current()), key=str):
            log.row_change(Department.create(group=group), None, {"name": group.name}, actor=actor)
            # Otherwise whoever grants the group one right could admit members to it.
            before, group.reserved = {"reserved": group.reserved}, True
            group.save()
            log.row_change(group, before, {"reserved": True}, actor=actor)


def involved(statement: Statement) -> list[Involvement]:
    query = Involvement.select(Involvement, Group).join(Group)
    parts = list(query.where(Involvement.statement == statement).order_by(Group.name))
    preload(parts, Involvement.done_by)
    return parts


def names(statement: Statement) -> list[str]:
    return [part.group.name for part in involved(statement)]


def selectable(statement: Statement | None) -> list[Group]:
    """The departments, and those former ones that the statement already involves."""
    kept = [part.group for part in involved(statement)] if statement else []
    return sorted({*current(), *kept}, key=str)


def involve(statement: Statement, wanted: Iterable[str]) -> None:
    known = {group.name: group for group in selectable(statement)}
    chosen = set()
    for name in wanted:
        if name not in known:
            raise Invalid.at({"departments": _("There is no department %(name)r.", name=name)})
        chosen.add(known[name])
    Involvement.delete().where(
        Involvement.statement == statement, Involvement.group.not_in(list(chosen))
    ).execute()
    for group in chosen:
        Involvement.get_or_create(statement=statement, group=group)
