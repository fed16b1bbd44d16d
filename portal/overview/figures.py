"""Queue length, outcomes and time to decision, by day.

The worker counts them ahead, so that the start page costs the same for any number of submissions.
"""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any

from peewee import fn

from portal.core import config
from portal.models import WAITING, Level, State, Submission, Target, now
from portal.models.overview import DailyFigure
from portal.policy.policy import Policy

DAYS = 30


@dataclass
class Day:
    day: date
    waiting: int = 0
    confirmed: int = 0
    denied: int = 0
    seconds_waited: int = 0

    @property
    def decided(self) -> int:
        return self.confirmed + self.denied

    @property
    def hours_to_decision(self) -> float | None:
        return self.seconds_waited / self.decided / 3600 if self.decided else None


def recent(policy: Policy) -> list[Day]:
    """The last 30 days, over the targets that this person moderates as a whole."""
    policy.require_moderator()
    days = {day: Day(day) for day in recent_days()}
    counts = ("waiting", "confirmed", "denied", "seconds_waited")
    query: Any = DailyFigure.select(
        DailyFigure.day, *(fn.SUM(getattr(DailyFigure, name)) for name in counts)
    ).where(DailyFigure.day >= min(days))
    if not policy.is_admin:
        query = query.where(DailyFigure.target << policy.whole_targets(Level.MODERATOR))
    for day, *sums in query.group_by(DailyFigure.day).tuples():
        days[day] = Day(day, *map(int, sums))
    return list(days.values())


def recent_days() -> list[date]:
    today = now().astimezone(config.current().timezone).date()
    return [today - timedelta(days=back) for back in reversed(range(DAYS))]


def count_day(day: date) -> list[DailyFigure]:
    zone = config.current().timezone
    start, end = (datetime.combine(day + timedelta(days=n), time(), zone) for n in (0, 1))
    figures = {
        target.name: DailyFigure(day=day, target=target.name, counted_at=now())
        for target in Target.select()
    }
    held = Submission.select().where(Submission.held, Submission.created_at < end)
    closed = held.where(Submission.status.not_in(WAITING))

    for waited in (
        held.where(Submission.status << WAITING),
        closed.where(Submission.status_at >= end),
    ):
        by_target: Any = waited.select(Submission.target, fn.COUNT(Submission.id))
        for target, waiting in by_target.group_by(Submission.target).tuples():
            figures[target].waiting += waiting

    that_day = closed.where(Submission.status_at >= start, Submission.status_at < end)
    decided = that_day.where(Submission.status << [State.CONFIRMED, State.DENIED])
    for submission in decided.iterator():
        figure = figures[submission.target_id]
        figure.confirmed += submission.status is State.CONFIRMED
        figure.denied += submission.status is State.DENIED
        figure.seconds_waited += int((submission.status_at - submission.created_at).total_seconds())
    return list(figures.values())
