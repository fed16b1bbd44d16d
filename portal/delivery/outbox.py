"""The mails and webhook calls that wait to be sent, and how each one ends."""

import logging
from datetime import timedelta

from portal.core import config
from portal.core.signals import Hook
from portal.db import storage
from portal.models import database, now
from portal.models.delivery import Channel, Outgoing, OutgoingFile, Progress
from portal.policy.transaction import operation

TRIED_FOR = timedelta(days=7)
KEPT_FOR = timedelta(days=30)
ENDED = (Progress.DELIVERED, Progress.EXPIRED, Progress.CANCELLED)
"""A row in one of these states will not be sent any more."""

delivered = Hook("delivered")
"""The other side has accepted a row. Sender: the `Outgoing`, with its `reference`."""

failed = Hook("failed")
"""A row was refused, or tried in vain until it expired. Sender: the `Outgoing`, with its `error`.

If an administrator has it tried again, `delivered` may still follow.
"""

logger = logging.getLogger(__name__)


def server_url(channel: Channel) -> str:
    settings = config.current()
    return settings.statement_smtp_url if channel is Channel.STATEMENTS else settings.smtp_url


def is_set_up(channel: Channel = Channel.PORTAL) -> bool:
    """Whether rows of this channel can be sent. Until then they wait, and can be read."""
    return channel is Channel.WEBHOOK or bool(server_url(channel))


def latest(reference: str) -> Outgoing | None:
    query = Outgoing.select().where(Outgoing.reference == reference)
    return query.order_by(Outgoing.id.desc()).get_or_none()


def withdraw(reference: str) -> None:
    """Cancel what has not been sent. A row that a worker is sending just now may still arrive."""
    with storage.write_transaction():
        undelivered = Outgoing.state << (Progress.WAITING, Progress.FAILED)
        for row in list(Outgoing.select().where(Outgoing.reference == reference, undelivered)):
            finish(row, Progress.CANCELLED)


def finish(row: Outgoing, state: Progress, error: str | None = None) -> None:
    """End a row, inside a write. A refused secret mail keeps its body for another try."""
    was_failed = row.state is Progress.FAILED
    row.state, row.finished_at, row.lease = state, now(), None
    row.error = None if state is Progress.DELIVERED else error or row.error
    if row.is_secret and state is not Progress.FAILED:
        row.body = None
        OutgoingFile.delete().where(OutgoingFile.outgoing == row).execute()
    row.save()

    given_up = state is Progress.EXPIRED and row.attempts > 0 and not was_failed
    if state is Progress.DELIVERED or state is Progress.FAILED or given_up:
        # What happened outside cannot be rolled back: a failing receiver must not cause a repeat.
        try:
            with operation(), database.atomic():
                (delivered if state is Progress.DELIVERED else failed).send(row)
        except storage.UNAVAILABLE:
            raise
        except Exception:
            logger.exception("Reacting to the end of outbox row %s failed.", row.id)
