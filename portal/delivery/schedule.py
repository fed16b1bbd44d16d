"""What jobs share: running once in a period on any number of nodes, and working in batches."""

import functools
from collections.abc import Callable
from datetime import timedelta
from typing import Any

from portal.db import storage
from portal.delivery import leases
from portal.models import Agent, now
from portal.models.delivery import JobLease
from portal.policy.transaction import writing


def every(period: timedelta, job: Callable[[], object]) -> Callable[[], None]:
    """Run `job` once per period. If it fails or is killed, it runs again when its lease ends."""
    name = f"{job.__module__}.{job.__qualname__}"

    @functools.wraps(job)
    def when_due() -> None:
        if lease := _take_lease(name):
            with leases.renewing(lease):
                job()
            with storage.write_transaction():
                held = leases.still_held(lease)
                JobLease.update(lease=None, due_at=now() + period).where(held).execute()

    return when_due


def drain(query: Any, handle: Callable[[Any], object]) -> None:
    """Handle rows until none matches, in short writes that do not block others for long."""
    while ids := list(query.select(query.model.id).limit(100).scalars()):
        with writing(Agent.SYSTEM):
            for row_id in ids:
                # Read again: handling one, or another process, may have changed the next.
                if row := query.where(query.model.id == row_id).get_or_none():
                    handle(row)


def delete_rows(model: Any, condition: Any) -> None:
    """Delete the rows that match, in short writes. It makes no write if there are none."""
    key = model._meta.primary_key
    matching = model.select(key).where(condition)
    while matching.exists():
        with storage.write_transaction():
            model.delete().where(key << matching.limit(1000)).execute()


def _take_lease(name: str) -> JobLease | None:
    not_due = JobLease.select().where(JobLease.name == name, JobLease.due_at > now())
    if not_due.exists():  # the usual answer, which needs no write
        return None
    with storage.write_transaction():
        if not_due.exists():
            return None
        lease: JobLease = JobLease.get_or_create(name=name, defaults={"due_at": now()})[0]
        leases.take(lease)
        return lease
