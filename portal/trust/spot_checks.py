"""A sample of the reviews' verdicts goes to a moderator, which measures how often they err."""

import hmac
from dataclasses import dataclass
from typing import Any

from peewee import fn

from portal.core import config
from portal.models import Agent, LogEntry, State, Submission, Validation, now
from portal.models.trust import Settlement
from portal.policy.policy import Policy
from portal.trust import scores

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
        return scores.wilson_interval(self.wrong, self.checked)


def sample(submission: Submission, *, entry: LogEntry) -> None:
    if entry.agent is Agent.SYSTEM:
        number = _settled_count() + 1
        Settlement.create(
            submission=submission,
            number=number,
            confirmed=submission.status is State.CONFIRMED,
            sampled=_is_drawn(number, scores.Trust.current().spot_check_every),
        )


def is_open(submission: Submission) -> bool:
    return bool(Settlement.select().where(Settlement.submission == submission, IS_OPEN).exists())


def close(submission: Submission, *, upheld: bool, by: int | None) -> None:
    Settlement.update(upheld=upheld, checked_by=by, checked_at=now()).where(
        Settlement.submission == submission, IS_OPEN
    ).execute()


def overturn(submission: Submission, *, validation: Validation) -> None:
    close(submission, upheld=False, by=validation.user_id)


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
        settled=_settled_count(),
        waiting=waiting,
        checked=sum(counts.values()) - waiting,
        wrongly_confirmed=counts.get((False, True), 0),
        wrongly_denied=counts.get((False, False), 0),
    )


def _settled_count() -> int:
    return int(Settlement.select(fn.MAX(Settlement.number)).scalar() or 0)


def _is_drawn(number: int, every: int) -> bool:
    """Exactly one in each run of `every`, at a position that nobody can work out beforehand."""
    if not every:
        return False
    run, place = divmod(number - 1, every)
    lot = hmac.digest(config.current().seal_key.encode(), f"spot check {run}".encode(), "sha256")
    return int.from_bytes(lot) % every == place
