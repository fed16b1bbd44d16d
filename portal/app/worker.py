"""The background worker, which delivers the outbox and runs the capabilities' jobs."""

import logging
from collections.abc import Callable, Iterable
from functools import partial
from threading import Event, Thread

from portal.app import startup
from portal.db import storage
from portal.delivery import dispatcher
from portal.models import database
from portal.models.delivery import Channel

PAUSE_SECONDS = 30
OUTBOX_PAUSE_SECONDS = 1

Job = Callable[[], object]

logger = logging.getLogger(__name__)


def work_once() -> bool:
    """Run every job, then deliver what is due. Returns whether all of it ran."""
    return _run_jobs([*startup.jobs(), dispatcher.deliver_due])


def work(stop: Event) -> None:
    """Work until `stop` is set. Each channel has a thread, so a slow server holds up no other."""
    dispatchers = []
    for channel in Channel:
        job = partial(dispatcher.deliver_due, channel, should_continue=lambda: not stop.is_set())
        thread = Thread(target=_repeat, args=([job], OUTBOX_PAUSE_SECONDS, stop), daemon=True)
        thread.start()
        dispatchers.append(thread)
    try:
        _repeat(startup.jobs(), PAUSE_SECONDS, stop)
    finally:
        stop.set()
        for thread in dispatchers:
            thread.join()


def _repeat(jobs: list[Job], pause: float, stop: Event) -> None:
    while not stop.is_set():
        _run_jobs(jobs)
        stop.wait(pause)


def _run_jobs(jobs: Iterable[Job]) -> bool:
    """Return whether all succeeded. A job that fails is logged, and the others still run."""
    succeeded = True
    for job in jobs:
        name = getattr(job, "func", job).__qualname__
        try:
            with database.connection_context():
                job()
        except storage.UNAVAILABLE as error:
            logger.warning("The job %s must wait for the database: %s", name, error)
            succeeded = False
        except Exception:
            logger.exception("The job %s failed and will be tried again.", name)
            succeeded = False
    return succeeded
