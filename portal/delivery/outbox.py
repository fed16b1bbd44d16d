"""The mails and webhook calls that wait to be sent, and how each one ends."""

import logging
import threading
from datetime import timedelta

from portal.core import config
from portal.core.signals import Hook
from portal.db import storage
from portal.delivery.errors import Postponed
from portal.models import database, now
from portal.models.delivery import Channel, DeliveryState, OutboxAttachment, OutboxMessage
from portal.policy.transaction import operation

TIMEOUT_SECONDS = 20
TRIED_FOR = timedelta(days=7)
KEPT_FOR = timedelta(days=30)
UNDELIVERED = (DeliveryState.WAITING, DeliveryState.FAILED)
ENDED = (DeliveryState.DELIVERED, DeliveryState.EXPIRED, DeliveryState.CANCELLED)
"""A row in one of these states will not be sent any more."""

delivered = Hook("delivered")
"""The other side has accepted a row. Sender: the outbox row, with its `reference`."""

failed = Hook("failed")
"""A row was refused, or tried in vain until it expired. Sender: the outbox row, with its `error`.

If an administrator has it tried again, `delivered` may still follow.
"""

logger = logging.getLogger(__name__)


class Handover:
    """The moment from which the other side may have the row.

    An attempt can be abandoned only before it, since afterwards that would cause a second copy.
    """

    STOPPED = "The worker was stopped before it was sent."

    def __init__(self) -> None:
        self._decided = threading.Lock()
        self.is_abandoned = False

    def commit(self) -> None:
        """Go past that moment. Raises `Postponed` if the attempt was abandoned."""
        if not self._decided.acquire(blocking=False):
            raise Postponed(self.STOPPED)

    def abandon(self) -> bool:
        """Returns False if it is too late."""
        self.is_abandoned = self._decided.acquire(blocking=False)
        return self.is_abandoned


def server_url(channel: Channel) -> str:
    settings = config.current()
    return settings.statement_smtp_url if channel is Channel.STATEMENTS else settings.smtp_url


def is_set_up(channel: Channel = Channel.PORTAL) -> bool:
    """Whether rows of this channel can be sent. Until then they wait, and can be read."""
    return channel is Channel.WEBHOOK or bool(server_url(channel))


def latest(reference: str) -> OutboxMessage | None:
    query = OutboxMessage.select().where(OutboxMessage.reference == reference)
    return query.order_by(OutboxMessage.id.desc()).get_or_none()


def withdraw(reference: str) -> None:
    """Cancel what has not been sent. A row that a worker is sending just now may still arrive."""
    with storage.write_transaction():
        undelivered = OutboxMessage.select().where(OutboxMessage.state << UNDELIVERED)
        for row in list(undelivered.where(OutboxMessage.reference == reference)):
            finish(row, DeliveryState.CANCELLED)


def finish(row: OutboxMessage, state: DeliveryState, error: str | None = None) -> None:
    """End a row, inside a write. A refused secret mail keeps its body for another try."""
    was_failed = row.state is DeliveryState.FAILED
    row.state, row.finished_at, row.lease = state, now(), None
    row.error = None if state is DeliveryState.DELIVERED else error or row.error
    if row.is_secret and state is not DeliveryState.FAILED:
        row.body = None
        OutboxAttachment.delete().where(OutboxAttachment.outgoing == row).execute()
    row.save()

    given_up = state is DeliveryState.EXPIRED and row.attempts > 0 and not was_failed
    if state is DeliveryState.DELIVERED or state is DeliveryState.FAILED or given_up:
        # What happened outside cannot be rolled back: a failing receiver must not cause a repeat.
        try:
            with operation(), database.atomic():
                (delivered if state is DeliveryState.DELIVERED else failed).send(row)
        except storage.UNAVAILABLE:
            raise
        except Exception:
            logger.exception("Reacting to the end of outbox row %s failed.", row.id)
