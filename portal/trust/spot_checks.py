"""A sample of the reviews' verdicts goes to a moderator, which measures how often they err."""

from __future__ import annotations

import hmac
from dataclasses import dataclass
from typing import Any

from peewee import Case, ModelSelect, fn

from portal.audit import log
from portal.core import config
from portal.core.errors import Conflict
from portal.core.i18n import _
from portal.models import Agent, Audience, Level, LogEntry, State, Submission, Validation, now
from portal.models.trust import Settlement, TrustEvent
from portal.moderation import permissions, queue
from portal.policy import scopes
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing
from portal.trust import consensus, reliability, scores

IS_OPEN = (Settlement.sampled == True) & Settlement.upheld.is_null()  # noqa: E712 (uses the index)


@dataclass(frozen=True)
class ErrorRate:
    """Of the spot checks alone: other corrections are no fair sample."""

    settled: int
    waiting: int
    checked: int
    wrongly_confirmed: int
    wrongly_denied: int

    @property
    def wrong(self) -> int:
        return self.wrongly_confirmed + self.wrongly_denied

    @property
    def share(self) -> float | None:
        return self.wrong / self.checked if self.checked else None

    @property
    def bounds(self) -> tuple[float, float]:
        return scores.wilson(self.wrong, self.checked)


def sample(submission: Submission, *, validation: Validation, entry: LogEntry) -> None:
    if entry.agent is Agent.SYSTEM:
        number = _settled() + 1
        Settlement.create(
            submission=submission,
            number=number,
            confirmed=submission.status is State.CONFIRMED,
            sampled=_is_drawn(number, scores.Trust.current().spot_check_every),
        )


def waiting_for(policy: Policy) -> ModelSelect[Submission]:
    drawn = Settlement.select(Settlement.submission).where(IS_OPEN)
    # Inside CASE, or SQLite would walk every submission of the moderator's targets.
    moderated = Case(None, [(scopes.on_submission(policy, Level.MODERATOR), 1)], 0) == 1
    return Submission.select().where(
        Submission.id << drawn,
        moderated,
        queue.open_to_decide(policy),
    )


def is_open(submission: Submission) -> bool:
    return bool(Settlement.select().where(Settlement.submission == submission, IS_OPEN).exists())


def uphold(submission_id: int, *, actor: Actor) -> Submission:
    """Agree with the reviews. To disagree is to revert or to reopen."""
    with writing(actor) as policy:
        submission = permissions.load(policy, submission_id)
        permissions.require_decider(policy, submission)
        if not is_open(submission):
            raise Conflict(_("No spot check is waiting on this submission."))
        _close(submission, upheld=True, by=policy.user_id)
        good = submission.status is State.CONFIRMED
        reliability.teach(submission, good, consensus.CHECKED, teacher=policy.user_id)
        log.step(TrustEvent.SPOT_CHECKED, submission, actor=actor, audience=Audience.MODERATORS)
        return submission


def overturn(submission: Submission, *, validation: Validation, entry: LogEntry) -> None:
    _close(submission, upheld=False, by=validation.user_id)


def error_rate(policy: Policy) -> ErrorRate:
    policy.require_admin()
    query: Any = (
        Settlement.select(Settlement.upheld, Settlement.confirmed, fn.COUNT(Settlement.id))
        .where(Settlement.sampled)
        .group_by(Settlement.upheld, Settlement.confirmed)
    )
    counts = {(upheld, confirmed): count for upheld, confirmed, count in query.tuples()}
    waiting = sum(count for (upheld, _confirmed), count in counts.items() if upheld is None)
    return ErrorRate(
        settled=_settled(),
        waiting=waiting,
        checked=sum(counts.values()) - waiting,
        wrongly_confirmed=counts.get((False, True), 0),
        wrongly_denied=counts.get((False, False), 0),
    )


def _settled() -> int:
    return int(Settlement.select(fn.MAX(Settlement.number)).scalar() or 0)


def _is_drawn(number: int, every: int) -> bool:
    """Exactly one case in each run of `every`, at a place that nobody can work out beforehand."""
    if not every:
        return False
    run, place = divmod(number - 1, every)
    lot = hmac.digest(config.current().seal_key.encode(), f"spot check {run}".encode(), "sha256")
    return int.from_bytes(lot) % every == place


def _close(submission: Submission, *, upheld: bool, by: int | None) -> None:
    Settlement.update(upheld=upheld, checked_by=by, checked_at=now()).where(
        Settlement.submission == submission, IS_OPEN
    ).execute()
