"""Rate limits against guessing, shared by all processes.

An attempt is counted before it is checked, so that parallel attempts get no further than serial
ones. Attempts during a pause are not counted, and no pause is longer than a quarter of an hour.
"""

import contextlib
import ipaddress
import math
import threading
from datetime import datetime, timedelta
from typing import NamedTuple

from portal.accounts import digests
from portal.accounts.security_log import logger
from portal.core.errors import TooMany
from portal.core.i18n import ngettext
from portal.db import storage
from portal.models import User, now
from portal.models.credentials import Throttle

FIRST_PAUSE, LONGEST_PAUSE = timedelta(minutes=1), timedelta(minutes=15)
FORGOTTEN_AFTER = timedelta(hours=1)
MOST_EXPORTS, EXPORT_SPAN = 30, timedelta(minutes=5)

_exports: list[tuple[object, datetime]] = []
"""Who has lately asked this process for an export, and when. In memory: a GET must not write."""
_exports_lock = threading.Lock()


class Counter(NamedTuple):
    """`free` attempts come without a pause. Success clears it, unless it `is_shared`."""

    kind: str
    subject: object
    free: int = 5
    is_shared: bool = False

    @property
    def digest(self) -> str:
        return digests.keyed("throttle", self.kind, self.subject)


def by_address(kind: str, address: str, free: int) -> Counter:
    """One IPv6 subscriber has a whole /64, so that counts as one address."""
    with contextlib.suppress(ValueError):
        parsed = ipaddress.IPv6Address(address)
        address = str(parsed.ipv4_mapped or ipaddress.ip_network((int(parsed), 64), strict=False))
    return Counter(kind, address, free, is_shared=True)


def count_attempt(*counters: Counter) -> None:
    """Count an attempt, or raise `TooMany`. Call it outside a write, which a refusal would undo."""
    _refuse_while_paused(counters)  # without waiting for the write lock
    with storage.write_transaction():
        _refuse_while_paused(counters)
        for counter in counters:
            row = Throttle.get_or_none(Throttle.digest == counter.digest)
            attempts = row.attempts + 1 if row and row.paused_until > now() - FORGOTTEN_AFTER else 1
            until = now() + _pause(attempts - counter.free)
            counted = Throttle(digest=counter.digest, attempts=attempts, paused_until=until)
            counted.save(force_insert=row is None)


def record_success(*counters: Counter) -> None:
    """Clear the counters after a success. A shared counter gets back only that one attempt."""
    with storage.write_transaction():
        for counter in counters:
            its_row = Throttle.digest == counter.digest
            if counter.is_shared:
                fewer = Throttle.attempts - 1
                Throttle.update(attempts=fewer, paused_until=now()).where(its_row).execute()
            else:
                Throttle.delete().where(its_row).execute()


def count_export(user: User) -> None:
    """Count an export or a download of somebody's data, or raise `TooMany`."""
    who = (user.id, user.created_at)  # an id means somebody else in another database
    with _exports_lock:
        _exports[:] = [(asker, time) for asker, time in _exports if time > now() - EXPORT_SPAN]
        times = [time for asker, time in _exports if asker == who]
        if len(times) < MOST_EXPORTS:
            _exports.append((who, now()))
            return
    raise _too_many(math.ceil((times[0] + EXPORT_SPAN - now()).total_seconds()))


def _pause(beyond: int) -> timedelta:
    if beyond < 0:
        return timedelta()
    return min(FIRST_PAUSE * (1 << min(beyond, 10)), LONGEST_PAUSE)


def _refuse_while_paused(counters: tuple[Counter, ...]) -> None:
    by_digest = {counter.digest: counter for counter in counters}
    rows = Throttle.select().where(Throttle.digest << list(by_digest))
    # Below the free attempts there is no pause, however the clocks of two nodes differ.
    ends = [row.paused_until for row in rows if row.attempts >= by_digest[row.digest].free]
    seconds = math.ceil((max(ends) - now()).total_seconds()) if ends else 0
    if seconds > 0:
        logger.warning("Slowed down: %s.", ", ".join(counter.kind for counter in counters))
        raise _too_many(seconds)


def _too_many(seconds: int) -> TooMany:
    message = ngettext(
        "There have been too many attempts. Try again in %(num)d minute.",
        "There have been too many attempts. Try again in %(num)d minutes.",
        math.ceil(seconds / 60),
    )
    return TooMany(message, retry_after=seconds)
