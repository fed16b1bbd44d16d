"""The background work that the passing of time calls for."""

import logging
import threading

from portal.models import database
from portal.runtime import jobs

PAUSE_SECONDS = 30

logger = logging.getLogger(__name__)


def work_once() -> bool:
    """Run every job. One that fails is logged and holds up no other. Returns whether all ran."""
    succeeded = True
    for job in jobs():
        try:
            with database.connection_context():
                job()
        except Exception:
            logger.exception("The job %s failed and will be tried again.", job.__name__)
            succeeded = False
    return succeeded


def work(stop: threading.Event) -> None:
    while not stop.is_set():
        work_once()
        stop.wait(PAUSE_SECONDS)
