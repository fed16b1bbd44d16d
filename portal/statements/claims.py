"""The claim on a statement's task. It lapses and is taken over like a claim on a submission."""

import contextlib
from collections.abc import Iterator

from portal.audit import log
from portal.models import LogEvent
from portal.models.statements import Statement, StatementWriter
from portal.moderation import claim_rules
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing
from portal.statements import permissions
from portal.statements.permissions import Ability


def claim(statement_id: int, task: str, *, actor: Actor, take_over: bool = False) -> Statement:
    """Claim the current task, or renew the claim. Raises `Conflict` if somebody else holds it."""
    with writing(actor) as policy:
        statement = permissions.load_task(policy, statement_id, task)
        if not take_over:
            claim_rules.require_unclaimed(policy, statement)
        hold(policy, statement)
        return statement


def release(statement_id: int, task: str, *, actor: Actor) -> Statement:
    with writing(actor) as policy:
        statement = permissions.load_task(policy, statement_id, task)
        claim_rules.require_unclaimed(policy, statement)
        if statement.claimant:
            end(statement, actor=actor)
        return statement


@contextlib.contextmanager
def working(
    statement_id: int, task: str, ability: Ability, actor: Actor
) -> Iterator[tuple[Policy, Statement]]:
    """Begin a write in a task, check the actor's permission and claim, and renew the claim."""
    with writing(actor) as policy:
        statement = permissions.load_for(policy, statement_id, task, ability)
        hold(policy, statement)
        yield policy, statement


def record_writer(policy: Policy, statement: Statement) -> None:
    """Record that the actor has worked on the statement, and so may not approve it."""
    StatementWriter.get_or_create(statement=statement, user=policy.user)


def hold(policy: Policy, statement: Statement) -> None:
    holder, event = statement.claimant, claim_rules.assign(policy, statement)
    statement.save()
    if event:
        old = {"claimed_by": holder.username} if holder else None
        about = holder.id if holder else None
        log.row_event(event, statement, actor=policy.actor, about=about, old=old)


def end(statement: Statement, *, actor: Actor) -> None:
    statement.drop_claim()
    statement.save()
    log.row_event(LogEvent.RELEASED, statement, actor=actor)
