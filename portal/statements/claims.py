"""The claim on a statement's task. It lapses, and is taken over, like that on a submission."""

import contextlib
from collections.abc import Iterator
from datetime import timedelta

from portal import settings
from portal.access.policy import Actor, Policy
from portal.errors import Conflict, NotAllowed
from portal.i18n import _
from portal.models import Agent, Event, now
from portal.models.statements import Statement, StatementWriter
from portal.statements import access, history
from portal.statements.access import Do
from portal.writing import writing


def claim(statement_id: int, task: str, *, actor: Actor, take_over: bool = False) -> Statement:
    """Hold the present task, or renew one's hold."""
    with writing(actor) as policy:
        statement = access.load_task(policy, statement_id, task)
        if not take_over:
            _require_unclaimed(policy, statement)
        hold(policy, statement)
        return statement


def release(statement_id: int, task: str, *, actor: Actor) -> Statement:
    with writing(actor) as policy:
        statement = access.load_task(policy, statement_id, task)
        _require_unclaimed(policy, statement)
        if statement.claimant:
            _end(statement, actor=actor)
        return statement


@contextlib.contextmanager
def working(
    statement_id: int, task: str, operation: Do, *, actor: Actor
) -> Iterator[tuple[Policy, Statement]]:
    """Begin a write within a task. It counts as a sign of life from the claim's holder."""
    with writing(actor) as policy:
        statement = access.load_for(policy, statement_id, task, operation)
        hold(policy, statement)
        yield policy, statement


def note_writer(policy: Policy, statement: Statement) -> None:
    StatementWriter.get_or_create(statement=statement, user=policy.user)


def hold(policy: Policy, statement: Statement) -> None:
    if policy.user is None:
        raise NotAllowed(_("Only a person can hold a claim."))
    holder = statement.claimant
    statement.claimed_by = policy.user
    statement.claimed_until = now() + timedelta(minutes=settings.Moderation.current().claim_minutes)
    statement.save()
    if holder != policy.user:
        event = Event.TAKEN_OVER if holder else Event.CLAIMED
        old = {"claimed_by": holder.username} if holder else None
        about = holder.id if holder else None
        history.note(event, statement, actor=policy.actor, about=about, old=old)


def drop(statement: Statement) -> None:
    statement.claimed_by = statement.claimed_until = None
    statement.save()


def lapse_statement_claims() -> None:
    lapsed = Statement.select().where(Statement.claimed_until <= now())
    if lapsed.exists():
        with writing(Agent.SYSTEM):
            for statement in list(lapsed):
                _end(statement, actor=Agent.SYSTEM)


def _end(statement: Statement, *, actor: Actor) -> None:
    drop(statement)
    history.note(Event.RELEASED, statement, actor=actor)


def _require_unclaimed(policy: Policy, statement: Statement) -> None:
    if (holder := statement.claimant) and not policy.is_user(holder.id):
        raise Conflict(_("%(who)s is working on this. You can take it over.", who=holder))
