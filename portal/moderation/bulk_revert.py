"""Undoing everything that one person did in a period, or one import."""

from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from peewee import Case, fn

from portal.core import parsers
from portal.core.errors import Invalid, Refusal
from portal.core.i18n import _
from portal.db import search
from portal.models import WAITING, ActionName, Level, LogEntry, State, Submission, preload
from portal.moderation import claim_rules, decisions, queue, restoring, undo
from portal.moderation.bulk_decisions import MAX_SIZE
from portal.moderation.publish_first import record_remains
from portal.moderation.restore_plan import RestorePlan
from portal.policy import scopes
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import operation


@dataclass(frozen=True)
class Scope:
    """What to undo. `up_to` is the newest submission that a preview showed."""

    author: str | None = None
    since: datetime | None = None
    until: datetime | None = None
    operation: str | None = None
    up_to: int | None = None


class Item(NamedTuple):
    submission: Submission
    remark: str | None = None


@dataclass
class RevertReport:
    """What a bulk revert would do, or has done.

    `restored` are out of the records. `kept` are closed as well, but some of their fields did not
    get their old value. `denied` had not been applied. `skipped` are as they were. With `more`,
    older submissions are left for another round.
    """

    restored: list[Item] = field(default_factory=list)
    kept: list[Item] = field(default_factory=list)
    denied: list[Item] = field(default_factory=list)
    skipped: list[Item] = field(default_factory=list)
    up_to: int | None = None
    more: bool = False
    kept_for_others: bool = True
    """Whether later changes by others are the only reason for what is `kept`."""

    @property
    def closed(self) -> list[Submission]:
        return [item.submission for item in (*self.restored, *self.kept, *self.denied)]

    @property
    def points(self) -> int:
        return sum(submission.points or 0 for submission in self.closed)

    @property
    def credit(self) -> Decimal:
        paid = (submission.amount for submission in self.closed if not submission.is_waiting)
        return sum(filter(None, paid), Decimal("0.00"))

    def add(self, submission: Submission, plan: RestorePlan) -> None:
        if submission.is_waiting and not submission.published:
            self.denied.append(Item(submission))
        else:
            into = self.kept if plan.not_restored or plan.obstacle else self.restored
            into.append(Item(submission, plan.remark))
            self.kept_for_others &= not (plan.blocked or plan.lost)


def parse_scope(policy: Policy, raw: dict[str, Any]) -> Scope:
    """Read a scope as people type it. A day as `until` is included."""
    policy.require_moderator()
    field_parsers = {
        "author": lambda value: parsers.text(value, longest=200),
        "operation": lambda value: parsers.text(value, longest=200),
        "since": lambda value: parsers.moment(value, policy.zone),
        "until": lambda value: _parse_until(policy, value),
        "up_to": lambda value: parsers.integer(value, least=1, most=2**63 - 1),
    }
    given = {name: value for name, value in raw.items() if not parsers.is_blank(value)}
    scope = Scope(**parsers.check(field_parsers, given))
    if not scope.author and not scope.operation:
        raise Invalid.at({"author": _("Name a person, or an import.")})
    if scope.since and scope.until and scope.until <= scope.since:
        raise Invalid.at({"until": _("The end must lie after the start.")})
    return scope


def preview(policy: Policy, scope: Scope) -> RevertReport:
    """What `run` would do. Refusals by adopted tables and records in use show only in `run`."""
    submissions, report = _select(policy, scope)
    preload(submissions, Submission.claimed_by)
    plans = restoring.plans([s for s in submissions if s.published or not s.is_waiting])
    for submission in submissions:
        plan = plans.get(submission.id, RestorePlan())
        try:
            claim_rules.require_unclaimed(policy, submission)
        except Refusal as refusal:
            report.skipped.append(Item(submission, str(refusal)))
            continue
        if plan.is_refused and not submission.is_waiting:
            report.skipped.append(Item(submission, plan.remark))
        else:
            report.add(submission, plan)
    return report


def run(scope: Scope, *, actor: Actor, message: str | None = None) -> RevertReport:
    """Revert what was confirmed and deny what waits, each on its own, the latest write first."""
    submissions, report = _select(Policy(actor), scope)
    args: dict[str, Any] = {"actor": actor, "message": parsers.required_remark("message", message)}
    with operation():
        for submission in submissions:
            try:
                if submission.is_waiting:
                    decisions.deny(submission.id, version=submission.version, **args)
                elif submission.status in undo.CLOSED:
                    undo.remove_leftover(submission.id, **args)
                else:
                    undo.revert(submission.id, version=submission.version, keep_later=True, **args)
            except Refusal as refusal:
                report.skipped.append(Item(submission, str(refusal)))
            else:
                report.add(submission, restoring.logged_plan(submission))
    return report


def _select(policy: Policy, scope: Scope) -> tuple[list[Submission], RevertReport]:
    policy.require_moderator()
    query = Submission.select(Submission, LogEntry).join(LogEntry, on=Submission.entry)
    query = query.where(
        scopes.on_submission(policy, Level.MODERATOR),
        queue.no_conflict_of_interest(policy) | undo.may_undo_own_condition(policy),
    )
    for condition in (
        scope.author and search.named(Submission.author, scope.author),
        scope.operation and Submission.operation == scope.operation,
        scope.since and Submission.created_at >= scope.since,
        scope.until and Submission.created_at < scope.until,
        scope.up_to and Submission.id <= scope.up_to,
    ):
        if condition is not None:
            query = query.where(condition)
    revised = fn.COALESCE(Submission.updated_at, Submission.created_at)
    written = Case(None, [(Submission.published, revised)], Submission.status_at)
    query = query.order_by(written.desc(), Submission.id.desc())
    undoable = query.where(Submission.status << [*WAITING, State.CONFIRMED])
    submissions = list(undoable.limit(MAX_SIZE + 1))
    if len(submissions) <= MAX_SIZE:  # last, when what blocked them may be gone
        submissions += _leftovers(query)
    newest = max((submission.id for submission in submissions), default=None)
    return submissions[:MAX_SIZE], RevertReport(up_to=newest, more=len(submissions) > MAX_SIZE)


def _leftovers(query: Any) -> list[Submission]:
    """New records that were published first, and were in use when they were denied or deleted."""
    removals = LogEntry.alias()
    removed = removals.select(removals.id).where(
        removals.submission_id == Submission.id, removals.action == ActionName.DELETE
    )
    closed = query.where(
        Submission.status << undo.CLOSED,
        Submission.published,
        Submission.action == ActionName.CREATE,
        ~fn.EXISTS(removed),
    )
    return list(filter(record_remains, closed))


def _parse_until(policy: Policy, raw: object) -> datetime:
    parsers.moment(raw, policy.zone)  # a length such as 8h means nothing here
    return parsers.end(raw, policy.zone, policy.at)
