"""Completing a statement's tasks, sending it back, and commenting on it."""

from __future__ import annotations

from typing import Any

from peewee import ModelSelect

from portal.audit import log
from portal.core import parsers
from portal.core.errors import Conflict, Invalid
from portal.core.i18n import _
from portal.models import LogCode, User, now
from portal.models.statements import (
    Involvement,
    Statement,
    StatementComment,
    StatementEvent,
    StatementLetter,
    Task,
)
from portal.policy.policy import Actor, Policy
from portal.statements import (
    claims,
    departments,
    details,
    letters,
    notifications,
    permissions,
    states,
)
from portal.statements.permissions import Ability
from portal.statements.states import Step

HANDING_IN = (Task.FINALISE, Task.NEGATIVE_RESPONSE)


def tasks_of(statement: Statement) -> list[Task]:
    """The tasks that this statement goes through, in order."""
    if statement.is_negative:
        return [Task.ENTER_DETAILS, Task.NEGATIVE_RESPONSE, Task.APPROVE, Task.DISPATCH]
    passed_by = {Task.NEGATIVE_RESPONSE, Task.FINISHED}
    if statement.task is not Task.CONTRIBUTE and not departments.involved(statement):
        passed_by.add(Task.CONTRIBUTE)
    return [task for task in Task if task not in passed_by]


def complete(statement_id: int, task: str, *, actor: Actor) -> Statement:
    """End a task in the usual way. For the approver that is approving."""
    if task in HANDING_IN:
        return _hand_in(statement_id, task, actor=actor)
    with claims.working(statement_id, task, Ability.COMPLETE, actor) as (policy, statement):
        if statement.task is Task.ENTER_DETAILS:
            _require_details(statement)
            letters.begin(statement)
        if letter := letters.frozen(statement):
            advance(policy, statement, event=StatementEvent.APPROVED, checksum=letter.digest)
        elif statement.task is Task.DRAFT and not departments.involved(statement):
            advance(policy, statement, Step.SKIP_DEPARTMENTS)
        else:
            advance(policy, statement)
        return statement


def decline(statement_id: int, task: str, *, actor: Actor) -> Statement:
    """Go on to a negative response: the organisation is not affected."""
    with claims.working(statement_id, task, Ability.DECLINE, actor) as (policy, statement):
        _require_details(statement)
        statement.is_negative = True
        letters.begin(statement)
        advance(policy, statement, Step.DECLINE)
        return statement


def mark_done(
    statement_id: int, task: str, *, actor: Actor, department: str | None = None
) -> Statement:
    """Mark a department's part as done. A member of several must name the `department`."""
    with claims.working(statement_id, task, Ability.MARK_DONE, actor) as (policy, statement):
        awaited = permissions.awaited_parts(policy).where(Involvement.statement == statement)
        parts = [part for part in awaited if department in (None, part.group.name)]
        if len(parts) != 1:
            names = ", ".join(sorted(part.group.name for part in awaited))
            raise Invalid.at({"department": _("Choose one of: %(names)s.", names=names)})
        part = parts[0]
        part.done_by, part.done_at = policy.user, now()
        part.save()
        log.row_event(StatementEvent.CONTRIBUTED, statement, actor=actor, name=part.group.name)
        claims.record_writer(policy, statement)
        if all(other.done_at for other in departments.involved(statement)):
            advance(policy, statement)
        elif len(awaited) == 1:
            statement.drop_claim()
            statement.save()
        return statement


def send_back(statement_id: int, task: str, text: object, *, actor: Actor) -> Statement:
    with claims.working(statement_id, task, Ability.SEND_BACK, actor) as (policy, statement):
        reason = parsers.required_remark("text", text)
        StatementComment.create(
            statement=statement, author=policy.user, text=reason, sends_back=True
        )
        return_for_rewriting(policy, statement, reason)
        return statement


def return_for_rewriting(policy: Policy, statement: Statement, reason: str, **more: Any) -> None:
    """Drop the letter that was handed in, and tell the officials why. `more` is for the log."""
    StatementLetter.delete().where(StatementLetter.statement == statement).execute()
    _move(policy, statement, Step.SEND_BACK, StatementEvent.SENT_BACK, **more)
    notifications.notify_officials(statement, notifications.SENT_BACK, comment=reason)


def comment(statement_id: int, task: str, text: object, *, actor: Actor) -> StatementComment:
    with claims.working(statement_id, task, Ability.COMMENT, actor) as (policy, statement):
        written: StatementComment = StatementComment.create(
            statement=statement, author=policy.user, text=parsers.required_remark("text", text)
        )
        log.row_event(StatementEvent.COMMENTED, statement, actor=actor)
        return written


def comments(statement: Statement) -> ModelSelect[StatementComment]:
    query = StatementComment.select(StatementComment, User).join(User)
    return query.where(StatementComment.statement == statement).order_by(StatementComment.id)


def advance(
    policy: Policy,
    statement: Statement,
    step: Step = Step.COMPLETE,
    event: LogCode = StatementEvent.TASK_ENDED,
    **more: Any,
) -> None:
    ended = statement.task
    _move(policy, statement, step, event, **more)
    notifications.task_ended(statement, ended, actor=policy.actor)


def _move(policy: Policy, statement: Statement, step: Step, event: LogCode, **more: Any) -> None:
    old = {"task": statement.task.value}
    states.take(statement, step)
    new = {"task": statement.task.value}
    # Whoever will go on with the text keeps the claim.
    is_shared = statement.task is Task.CONTRIBUTE
    if is_shared or Ability.EDIT_TEXT not in permissions.allowed_with_claim(policy, statement):
        statement.drop_claim()
    statement.save()
    log.row_event(event, statement, actor=policy.actor, old=old, new=new, **more)


def _hand_in(statement_id: int, task: str, *, actor: Actor) -> Statement:
    """Print the letter before the write begins, and store it if nothing has changed since."""
    seen = permissions.load_for(Policy(actor), statement_id, task, Ability.COMPLETE)
    _require_details(seen)
    draft = letters.draft_of(seen)
    content = draft.print(final=True)
    with claims.working(statement_id, task, Ability.COMPLETE, actor) as (policy, statement):
        if letters.draft_of(statement) != draft:
            raise Conflict(_("The letter was changed just now. Look at it again."))
        claims.record_writer(policy, statement)
        advance(policy, statement, checksum=letters.freeze(statement, draft, content))
        return statement


def _require_details(statement: Statement) -> None:
    if lacking := details.missing(statement):
        raise Invalid(_("Enter these details first: %(fields)s.", fields=", ".join(lacking)))
