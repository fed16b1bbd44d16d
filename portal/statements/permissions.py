"""Who may do what with statements.

Three things are checked in turn: membership of the access group, the person's roles in `MATRIX`,
and, for anything within a task, that they hold its claim.
"""

from __future__ import annotations

from enum import Enum, auto
from typing import Any
from weakref import WeakKeyDictionary

from peewee import ModelSelect, fn

from portal.access import groups
from portal.core.errors import NotAllowed
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.db.conditions import ALWAYS, any_of
from portal.models import Code, Group, Membership, RoleId, User, now
from portal.models.statements import Involvement, Statement, StatementWriter, Task
from portal.moderation import claim_rules
from portal.policy import scopes
from portal.policy.policy import Policy, in_period
from portal.statements import states


class Role(Code):
    """Each value is the name of a built-in group."""

    ACCESS = "statement-access", lazy("Access")
    ADMIN = "statement-admin", lazy("Administration")
    OFFICIAL = "statement-official", lazy("Official in charge")
    DIVISION = "statement-division", lazy("Department member")
    APPROVER = "statement-approver", lazy("Approver")
    GUEST = "statement-guest", lazy("Guest")


class Ability(Enum):
    READ = auto()
    READ_INBOX = auto()
    SORT_INBOX = auto()
    START = auto()
    CONFIGURE = auto()

    COMMENT = auto()
    EDIT_DETAILS = auto()
    EDIT_DEPARTMENTS = auto()
    EDIT_TEXT = auto()
    EDIT_OWN_ATTACHMENTS = auto()
    EDIT_ATTACHMENTS = auto()
    COMPLETE = auto()
    DECLINE = auto()
    MARK_DONE = auto()
    SEND_BACK = auto()
    DISPATCH = auto()


_EDITING = {
    Ability.COMMENT,
    Ability.EDIT_DETAILS,
    Ability.EDIT_OWN_ATTACHMENTS,
    Ability.EDIT_ATTACHMENTS,
    Ability.COMPLETE,
}

MATRIX: dict[tuple[Role, Task | None], set[Ability]] = {
    (Role.ACCESS, None): {Ability.READ},
    (Role.GUEST, None): {Ability.READ},
    (Role.ADMIN, None): {Ability.CONFIGURE},
    (Role.OFFICIAL, None): {Ability.READ_INBOX, Ability.SORT_INBOX, Ability.START},
    (Role.OFFICIAL, Task.ENTER_DETAILS): {*_EDITING, Ability.EDIT_DEPARTMENTS, Ability.DECLINE},
    (Role.OFFICIAL, Task.DRAFT): {*_EDITING, Ability.EDIT_DEPARTMENTS, Ability.EDIT_TEXT},
    (Role.DIVISION, Task.CONTRIBUTE): {
        Ability.COMMENT,
        Ability.EDIT_TEXT,
        Ability.EDIT_OWN_ATTACHMENTS,
        Ability.MARK_DONE,
    },
    (Role.OFFICIAL, Task.CONTRIBUTE): {Ability.COMMENT, Ability.COMPLETE},
    (Role.OFFICIAL, Task.FINALISE): {*_EDITING, Ability.EDIT_TEXT},
    (Role.OFFICIAL, Task.NEGATIVE_RESPONSE): {*_EDITING, Ability.EDIT_TEXT},
    (Role.APPROVER, Task.APPROVE): {Ability.COMMENT, Ability.COMPLETE, Ability.SEND_BACK},
    (Role.OFFICIAL, Task.DISPATCH): {Ability.COMMENT, Ability.DISPATCH},
}

# Cached for as long as the policy lives: one request or write.
_roles: WeakKeyDictionary[Policy, set[Role]] = WeakKeyDictionary()


def roles(policy: Policy) -> set[Role]:
    """The person's statement roles. They have none unless they are in the access group."""
    if policy not in _roles:
        held = {Role.ACCESS, Role.ADMIN} if policy.is_admin else set()
        if policy.user and policy.group_ids:
            held |= {Role(g.name) for g in role_groups().where(Group.id << policy.group_ids)}
        _roles[policy] = held if Role.ACCESS in held else set()
    return _roles[policy]


def role_groups(*wanted: Role) -> ModelSelect[Group]:
    return Group.select().where(Group.builtin, Group.name << [r.value for r in wanted or Role])


def holders(role: Role) -> ModelSelect[User]:
    """The active users who have the role now, and access to statements."""
    having = groups.members(role_groups(role).get().id)
    admitted = groups.members(role_groups(Role.ACCESS).get().id).select(User.id)
    return having.where((User.id << admitted) | (User.role == RoleId.ADMIN))


def is_in_use() -> bool:
    """Whether anybody has been given a statement role."""
    in_role = Membership.group << role_groups().select(Group.id)
    return bool(Membership.select().where(in_role, in_period(Membership, now())).exists())


def may(policy: Policy, ability: Ability) -> bool:
    """Whether the person has an ability that belongs to no task."""
    if policy.is_admin and ability is Ability.READ_INBOX:
        return True
    if policy.user is None and ability is Ability.SORT_INBOX:  # the operator, with `inbox add`
        return True
    return any(ability in MATRIX.get((role, None), ()) for role in roles(policy))


def require(policy: Policy, ability: Ability) -> None:
    if not roles(policy):
        raise NotAllowed(_("Statements need membership of the group statement-access."))
    if not may(policy, ability):
        raise NotAllowed(_("None of your statement roles allows this."))


def visible(policy: Policy) -> ModelSelect[Statement]:
    require(policy, Ability.READ)
    return Statement.select()


def load(policy: Policy, statement_id: object) -> Statement:
    return scopes.one(visible(policy), statement_id)


def allowed_with_claim(policy: Policy, statement: Statement) -> set[Ability]:
    """What the person could do in the present task, if they held its claim."""
    found: set[Ability] = set()
    for role in roles(policy):
        if abilities := MATRIX.get((role, statement.task)):
            applies = _role_applies(policy, role)
            matching = Statement.select().where(Statement.id == statement, applies)
            if applies is ALWAYS or matching.exists():
                found |= abilities
    return found


def allowed(policy: Policy, statement: Statement) -> set[Ability]:
    is_claimant = claim_rules.is_claimant(policy, statement)
    return allowed_with_claim(policy, statement) if is_claimant else set()


def load_task(policy: Policy, statement_id: object, task: str) -> Statement:
    """Load for work on `task`. Raises `NotAllowed`, or `Conflict` if it is not the current one."""
    statement = load(policy, statement_id)
    if task not in set(Task):
        raise scopes.not_found()
    if not any((role, Task(task)) in MATRIX for role in roles(policy)):
        raise NotAllowed(_("None of your statement roles allows this."))
    if statement.task != task:
        raise states.wrong_task(statement)
    if not allowed_with_claim(policy, statement):
        if statement.task is Task.APPROVE:
            raise NotAllowed(_("You had a hand in this statement, so another must approve it."))
        raise NotAllowed(_("This statement waits for none of your departments."))
    return statement


def load_for(policy: Policy, statement_id: object, task: str, ability: Ability) -> Statement:
    """Like `load_task`, but the person must also have the ability and hold the claim."""
    statement = load_task(policy, statement_id, task)
    if ability not in allowed_with_claim(policy, statement):
        raise NotAllowed(
            _("You may not do that in the task “%(task)s”.", task=statement.task.label)
        )
    if not claim_rules.is_claimant(policy, statement):
        if holder := statement.claimant:
            raise NotAllowed(_("%(who)s holds the claim on this task.", who=holder))
        raise NotAllowed(_("Claim this task first."))
    return statement


def role_allows(policy: Policy, task: str, ability: Ability) -> bool:
    """Whether one of the person's roles has the ability in this task, for any statement."""
    having = (cell for cell, abilities in MATRIX.items() if ability in abilities)
    return any(in_task == task and role in roles(policy) for role, in_task in having)


def has_tasks(policy: Policy) -> bool:
    return any(task and role in roles(policy) for role, task in MATRIX)


def waits_for(policy: Policy) -> Any:
    """The condition that a statement waits for the person. Contributing waits for no official."""
    return any_of(
        (Statement.task == task) & _role_applies(policy, role)
        for role, task in MATRIX
        if task and role in roles(policy) and (role, task) != (Role.OFFICIAL, Task.CONTRIBUTE)
    )


def awaited_parts(policy: Policy) -> ModelSelect[Involvement]:
    """The parts of the person's departments that are not done."""
    return Involvement.select().where(
        Involvement.group << policy.group_ids, Involvement.done_at.is_null()
    )


def _role_applies(policy: Policy, role: Role) -> Any:
    """The statements that a role applies to. Only departments and approvers are limited."""
    if role is Role.DIVISION:
        return fn.EXISTS(awaited_parts(policy).where(Involvement.statement == Statement.id))
    if role is Role.APPROVER:
        written = StatementWriter.select().where(StatementWriter.user == policy.user_id)
        return ~fn.EXISTS(written.where(StatementWriter.statement == Statement.id))
    return ALWAYS
