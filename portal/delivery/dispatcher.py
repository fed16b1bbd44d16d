"""Emptying the outbox. Every row is delivered at least once, by one worker at a time."""

from __future__ import annotations

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Collection
from concurrent.futures import FIRST_COMPLETED, Future, wait
from datetime import datetime, timedelta

from peewee import ModelSelect

from portal.db import storage
from portal.delivery import leases, outbox, webhooks
from portal.delivery.errors import Gone, Postponed, Refused, Throttled, Unreachable
from portal.delivery.mail_texts import one_line
from portal.delivery.outbox import Handover
from portal.models import database, now
from portal.models.delivery import Channel, DeliveryState, OutboxMessage

FIRST_PAUSE, LONGEST_PAUSE = timedelta(seconds=2), timedelta(minutes=15)
LONGEST_ERROR = 500
HEAD_START_SECONDS = 2
"""Rows leave in turn, over one connection at a time, unless an attempt takes longer than this."""
MOST_AT_ONCE = 8
"""Attempts in one channel and process."""
POLL_SECONDS = 1
RECORDING_PAUSES = (0, 1, 5, 15)
"""Seconds between the tries to store an attempt's result while the database is unavailable."""

logger = logging.getLogger(__name__)


class _Attempt:
    """Delivers a leased row and records the result, in a thread of its own."""

    def __init__(self, row: OutboxMessage) -> None:
        self.row, self.handover = row, Handover()
        self.ended: Future[None] = Future()
        # A daemon, unlike an executor's thread, does not keep a process from ending.
        threading.Thread(target=self._run, daemon=True).start()

    def _run(self) -> None:
        try:
            with leases.renewing(self.row):
                with database.connection_context():
                    failure = _attempt(self.row, self.handover)
                if not self.handover.is_abandoned:
                    _record_with_retries(self.row, failure)
        except BaseException as error:
            self.ended.set_exception(error)
        else:
            self.ended.set_result(None)


def deliver_due(*channels: Channel, should_continue: Callable[[], bool] = lambda: True) -> None:
    """Try each row that is due. No channel means all of them.

    Returns when every attempt has ended, and takes up new rows while it waits for a slow one.
    Once `should_continue` is false, it waits only for those that the other side may have received.
    """
    running: list[_Attempt] = []
    try:
        while True:
            for channel in filter(outbox.is_set_up, channels or Channel):
                due = _due(channel, now())
                while should_continue() and (
                    row := _lease_next(due, _still_running(running, channel))
                ):
                    running.append(_Attempt(row))
                    wait([running[-1].ended], HEAD_START_SECONDS)
            if not (running and should_continue()):
                return
            wait([attempt.ended for attempt in running], POLL_SECONDS, FIRST_COMPLETED)
    finally:
        _stop_attempts(running)


def pause_after(attempts: int) -> timedelta:
    doublings = min(attempts - 1, 20)
    return min(FIRST_PAUSE * (1 << doublings), LONGEST_PAUSE)


def _due(channel: Channel, moment: datetime) -> ModelSelect[OutboxMessage]:
    return OutboxMessage.select().where(
        OutboxMessage.state == DeliveryState.WAITING,
        OutboxMessage.channel == channel,
        OutboxMessage.due_at <= moment,
    )


def _still_running(running: list[_Attempt], channel: Channel) -> list[OutboxMessage]:
    """Drop the attempts that have ended, raising what they raised. Returns the channel's rest."""
    for attempt in [attempt for attempt in running if attempt.ended.done()]:
        running.remove(attempt)
        attempt.ended.result()
    return [attempt.row for attempt in running if attempt.row.channel is channel]


def _stop_attempts(running: list[_Attempt]) -> None:
    unfinished = (attempt for attempt in running if not attempt.ended.done())
    abandoned = [attempt for attempt in unfinished if attempt.handover.abandon()]
    try:
        for attempt in abandoned:
            _record(attempt.row, Postponed(Handover.STOPPED))
    finally:
        wait([attempt.ended for attempt in running if attempt not in abandoned])


def _lease_next(
    due: ModelSelect[OutboxMessage], busy: Collection[OutboxMessage]
) -> OutboxMessage | None:
    if len(busy) >= MOST_AT_ONCE:
        return None
    unexpired = due.where(OutboxMessage.expires_at > now())
    for row in busy:  # a webhook gets one call at a time
        if row.webhook_id:
            unexpired = unexpired.where(OutboxMessage.webhook != row.webhook_id)
        else:
            unexpired = unexpired.where(OutboxMessage.id != row.id)
    if not unexpired.exists():  # an idle worker must not compete for the write lock
        return None
    with storage.write_transaction():
        if first := unexpired.order_by(OutboxMessage.due_at, OutboxMessage.id).get_or_none():
            first.attempts += 1
            leases.take(first)
        return first


def _attempt(row: OutboxMessage, handover: Handover) -> Exception | None:
    from portal.delivery import smtp, webhook_client

    try:
        (webhook_client if row.channel is Channel.WEBHOOK else smtp).deliver(row, handover)
    except (Postponed, Refused) as failure:
        logger.warning("Outbox row %s was not delivered: %s", row.id, _error_text(failure))
        return failure
    except Exception as error:
        logger.exception("Outbox row %s could not be prepared.", row.id)
        return error
    return None


def _record_with_retries(row: OutboxMessage, failure: Exception | None) -> None:
    """A connection may have died during a long wait, and a lost result means a second copy."""
    for pause in RECORDING_PAUSES:
        with contextlib.suppress(*storage.UNAVAILABLE), database.connection_context():
            _record(row, failure)
            return
        time.sleep(pause)
    with database.connection_context():
        _record(row, failure)


def _record(taken: OutboxMessage, failure: Exception | None) -> None:
    with storage.write_transaction():
        if failure is None:  # it has arrived, even if it was cancelled meanwhile
            row = OutboxMessage.get_or_none(OutboxMessage.id == taken.id)
            if row and row.state is not DeliveryState.DELIVERED:
                outbox.finish(row, DeliveryState.DELIVERED)
                if row.webhook:
                    webhooks.end_throttling(row.webhook)
        elif row := OutboxMessage.get_or_none(leases.still_held(taken)):
            if isinstance(failure, Refused):
                outbox.finish(row, DeliveryState.FAILED, _error_text(failure))
                if isinstance(failure, Gone) and row.webhook:
                    webhooks.disable(row.webhook)
            else:
                _postpone(row, failure)


def _postpone(row: OutboxMessage, failure: Exception) -> None:
    """Where other rows wait too, this one falls due last, so that it cannot block them."""
    if isinstance(failure, Unreachable):
        _postpone_others(row, failure)
    row.due_at = now() + pause_after(row.attempts)
    if isinstance(failure, Throttled) and row.webhook:
        pause = failure.retry_after or pause_after(row.webhook.throttle_count + 1)
        until = webhooks.throttle(row.webhook, pause)
        row.due_at = max(row.due_at, until + timedelta(milliseconds=1))
    row.lease, row.error = None, _error_text(failure)
    row.save()


def _postpone_others(tried: OutboxMessage, failure: Exception) -> None:
    """Count the attempt for all that is due at the same server, so that one timeout is enough."""
    due = _due(tried.channel, now())
    same_server = OutboxMessage.webhook == tried.webhook_id
    alike = due.where(same_server, OutboxMessage.id != tried.id, OutboxMessage.expires_at > now())
    for attempts in [row.attempts for row in alike.select(OutboxMessage.attempts).distinct()]:
        ids = alike.select(OutboxMessage.id).where(OutboxMessage.attempts == attempts)
        OutboxMessage.update(
            attempts=attempts + 1,
            error=_error_text(failure),
            lease=None,
            due_at=now() + pause_after(attempts + 1),
        ).where(OutboxMessage.id << ids).execute()


def _error_text(failure: Exception) -> str:
    return one_line(str(failure) or type(failure).__name__)[:LONGEST_ERROR]
