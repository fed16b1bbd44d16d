"""Emptying the outbox. Every row is delivered at least once, by one worker at a time."""

from __future__ import annotations

import logging
from collections.abc import Callable
from datetime import timedelta

from peewee import ModelSelect

from portal import storage
from portal.delivery import leases, outbox
from portal.delivery.attempts import Postponed, Refused, Unreachable
from portal.delivery.texts import one_line
from portal.models import now
from portal.models.delivery import Channel, Outgoing, Progress

FIRST_PAUSE, LONGEST_PAUSE = timedelta(seconds=2), timedelta(minutes=15)
LONGEST_ERROR = 500

logger = logging.getLogger(__name__)


def deliver_due(*channels: Channel, go_on: Callable[[], bool] = lambda: True) -> None:
    """Try each row that is due, once. No channel means all of them."""
    for channel in filter(outbox.is_set_up, channels or Channel):
        due = Outgoing.select().where(
            Outgoing.state == Progress.WAITING,
            Outgoing.channel == channel,
            Outgoing.due_at <= now(),
        )
        while go_on() and (row := _take(due)):
            with leases.renewing(row):
                fault = _attempt(row)
            if isinstance(fault, Unreachable):  # first, so that another row leads the next attempt
                _postpone_others(due, row, fault)
            _record(row, fault)


def pause_after(attempts: int) -> timedelta:
    doublings = min(attempts - 1, 20)
    return min(FIRST_PAUSE * (1 << doublings), LONGEST_PAUSE)


def _take(due: ModelSelect[Outgoing]) -> Outgoing | None:
    alive = due.where(Outgoing.expires_at > now())
    if not alive.exists():  # an idle worker must not take turns from those who write
        return None
    with storage.write_transaction():
        if row := alive.order_by(Outgoing.due_at).get_or_none():
            row.attempts += 1
            leases.take(row)
        return row


def _attempt(row: Outgoing) -> Exception | None:
    from portal.delivery import https, smtp

    try:
        (https if row.channel is Channel.WEBHOOK else smtp).deliver(row)
    except (Postponed, Refused) as fault:
        logger.warning("Outbox row %s was not delivered: %s", row.id, _cause(fault))
        return fault
    except Exception as error:
        logger.exception("Outbox row %s could not be prepared.", row.id)
        return error
    return None


def _record(taken: Outgoing, fault: Exception | None) -> None:
    with storage.write_transaction():
        if fault is None:  # it has arrived, even if it was cancelled meanwhile
            row = Outgoing.get_or_none(Outgoing.id == taken.id)
            if row and row.state is not Progress.DELIVERED:
                outbox.finish(row, Progress.DELIVERED)
        elif row := Outgoing.get_or_none(leases.still_held(taken)):
            if isinstance(fault, Refused):
                outbox.finish(row, Progress.FAILED, _cause(fault))
            else:
                row.lease, row.error = None, _cause(fault)
                row.due_at = now() + pause_after(row.attempts)
                row.save()


def _postpone_others(due: ModelSelect[Outgoing], tried: Outgoing, fault: Exception) -> None:
    """Count the attempt for all that is due at the same server, so that one timeout is enough."""
    same_server = Outgoing.webhook == tried.webhook_id
    alike = due.where(same_server, Outgoing.id != tried.id, Outgoing.expires_at > now())
    with storage.write_transaction():
        for attempts in [row.attempts for row in alike.select(Outgoing.attempts).distinct()]:
            ids = alike.select(Outgoing.id).where(Outgoing.attempts == attempts)
            Outgoing.update(
                attempts=attempts + 1,
                error=_cause(fault),
                lease=None,
                due_at=now() + pause_after(attempts + 1),
            ).where(Outgoing.id << ids).execute()


def _cause(fault: Exception) -> str:
    return one_line(str(fault) or type(fault).__name__)[:LONGEST_ERROR]
