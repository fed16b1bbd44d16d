"""Timed jobs that run once in a period, however many nodes there are."""

import functools
from collections.abc import Callable
from datetime import timedelta

from portal.db import storage
from portal.delivery import leases
from portal.models import now
from portal.models.delivery import JobTurn


def every(period: timedelta, job: Callable[[], object]) -> Callable[[], None]:
    """A job for a wiring's `JOBS`. One that fails or is killed is run again when its lease ends."""
    name = f"{job.__module__}.{job.__qualname__}"

    @functools.wraps(job)
    def when_due() -> None:
        if turn := _take_turn(name):
            with leases.renewing(turn):
                job()
            with storage.write_transaction():
                JobTurn.update(lease=None, due_at=now() + period).where(
                    leases.still_held(turn)
                ).execute()

    return when_due


def _take_turn(name: str) -> JobTurn | None:
    not_due = JobTurn.select().where(JobTurn.name == name, JobTurn.due_at > now())
    if not_due.exists():  # the usual answer, which needs no write
        return None
    with storage.write_transaction():
        if not_due.exists():
            return None
        turn: JobTurn = JobTurn.get_or_none(name=name) or JobTurn.create(name=name, due_at=now())
        leases.take(turn)
        return turn
