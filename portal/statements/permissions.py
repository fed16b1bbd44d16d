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
from portal.moderation import claiming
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


class Do(Enum):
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


_EDITING = {Do.COMMENT, Do.EDIT_DETAILS, Do.EDIT_OWN_ATTACHMENTS, Do.EDIT_ATTACHMENTS, Do.COMPLETE}

MATRIX: dict[tuple[Role, Task | None], set[Do]] = {
    (Role.ACCESS, None): {Do.READ},
    (Role.GUEST, None): {Do.READ},
    (Role.ADMIN, None): {Do.CONFIGURE},
    (Role.OFFICIAL, None): {Do.READ_INBOX, Do.SORT_INBOX, Do.START},
    (Role.OFFICIAL, Task.ENTER_DETAILS): {*_EDITING, Do.EDIT_DEPARTMENTS, Do.DECLINE},
    (Role.OFFICIAL, Task.DRAFT): {*_EDITING, Do.EDIT_DEPARTMENTS, Do.EDIT_TEXT},
    (Role.DIVISION, Task.CONTRIBUTE): {
        Do.COMMENT,
        Do.EDIT_TEXT,
        Do.EDIT_OWN_ATTACHMENTS,
        Do.MARK_DONE,
    },
    (Role.OFFICIAL, Task.CONTRIBUTE): {Do.COMMENT, Do.COMPLETE},
    (Role.OFFICIAL, Task.FINALISE): {*_EDITING, Do.EDIT_TEXT},
    (Role.OFFICIAL, Task.NEGATIVE_RESPONSE): {*_EDITING, Do.EDIT_TEXT},
    (Role.APPROVER, Task.APPROVE): {Do.COMMENT, Do.COMPLETE, Do.SEND_BACK},
    (Role.OFFICIAL, Task.DISPATCH): {Do.COMMENT, Do.DISPATCH},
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


def may(policy: Policy, ability: Do) -> bool:
    """Whether the person has an ability that belongs to no task."""
    if policy.is_admin and ability is Do.READ_INBOX:
        return True
    if policy.user is None and ability is Do.SORT_INBOX:  # the operator, with `inbox add`
        return True
    return any(ability in MATRIX.get((role, None), ()) for role in roles(policy))


def require(policy: Policy, ability: Do) -> None:
    if not roles(policy):
        raise NotAllowed(_("Statements need membership of the group statement-access."))
    if not may(policy, ability):
        raise NotAllowed(_("None of your statement roles allows this."))


def visible(policy: Policy) -> ModelSelect[Statement]:
    require(policy, Do.READ)
    return Statement.select()


def load(policy: Policy, statement_id: object) -> Statement:
    return scopes.one(visible(policy), statement_id)


def with_claim(policy: Policy, statement: Statement) -> set[Do]:
    """What the person could do in the present task, if they held its claim."""
    found: set[Do] = set()
    for role in roles(policy):
        if operations := MATRIX.get((role, statement.task)):
            applies = _role_applies(policy, role)
            matching = Statement.select().where(Statement.id == statement, applies)
            if applies is ALWAYS or matching.exists():
                found |= operations
    return found


def allowed(policy: Policy, statement: Statement) -> set[Do]:
    return with_claim(policy, statement) if claiming.holds(policy, statement) else set()


def load_task(policy: Policy, statement_id: object, task: str) -> Statement:
    """Load for work on `task`. Raises `NotAllowed`, or `Conflict` if it is not the current one."""
    statement = load(policy, statement_id)
    if task not in set(Task):
        raise scopes.not_found()
    if not any((role, Task(task)) in MATRIX for role in roles(policy)):
        raise NotAllowed(_("None of your statement roles allows this."))
    if statement.task != task:
        raise states.wrong_task(statement)
    if not with_claim(policy, statement):
        if statement.task is Task.APPROVE:
            raise NotAllowed(_("You had a hand in this statement, so another must approve it."))
        raise NotAllowed(_("This statement waits for none of your departments."))
    return statement


def load_for(policy: Policy, statement_id: object, task: str, ability: Do) -> Statement:
    """Like `load_task`, but the person must also have the ability and hold the claim."""
    statement = load_task(policy, statement_id, task)
    if ability not in with_claim(policy, statement):
        raise NotAllowed(
            _("You may not do that in the task “%(task)s”.", task=statement.task.label)
        )
    if not claiming.holds(policy, statement):
        if holder := statement.claimant:
            raise NotAllowed(_("%(who)s holds the claim on this task.", who=holder))
        raise NotAllowed(_("Claim this task first."))
    return statement


def could_ever(policy: Policy, task: str, ability: Do) -> bool:
    """Whether one of the person's roles has the ability in this task, for any statement."""
    cells = (
        MATRIX[role, cell_task]
        for role, cell_task in MATRIX
        if cell_task == task and role in roles(policy)
    )
    return any(ability in cell for cell in cells)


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
