"""Holding a row while working on it outside any transaction.

A lease moves the row's `due_at` a little ahead and is renewed while its holder lives. When the
holder is killed, the row simply falls due again.
"""

import contextlib
import logging
import secrets
import threading
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from portal.db import storage
from portal.models import database, now
from portal.models.delivery import JobLease, OutboxMessage

LENGTH = timedelta(seconds=30)
RENEWALS = 4
"""How often a lease is renewed within its length."""

Leased = OutboxMessage | JobLease

logger = logging.getLogger(__name__)


def take(row: Leased) -> None:
    """Lease a row that was found due inside the present write."""
    row.lease, row.due_at = secrets.token_hex(16), now() + LENGTH
    row.save()


def still_held(row: Leased) -> Any:
    """The condition that finds this row unless somebody else has taken or ended it."""
    model = type(row)
    key: Any = model._meta.primary_key
    return (key == getattr(row, key.name)) & (model.lease == row.lease)


@contextlib.contextmanager
def renewing(row: Leased) -> Iterator[None]:
    done, held = threading.Event(), still_held(row)

    def renew() -> None:
        while not done.wait(LENGTH.total_seconds() / RENEWALS):
            try:
                with database.connection_context(), storage.write_transaction():
                    type(row).update(due_at=now() + LENGTH).where(held).execute()
            except storage.UNAVAILABLE as error:
                logger.warning("A lease could not be renewed: %s", error)

    threading.Thread(target=renew, daemon=True).start()
    try:
        yield
    finally:
        done.set()
