"""The keyed hash chain over the log.

The chain covers a salted digest of an entry's content, not the content itself, so that erasing
content and salt leaves it whole and gives nothing away.
"""

import hashlib
import hmac
import json
from collections.abc import Iterator
from typing import Any

from portal import config
from portal.models import Event, LogEntry

BATCH = 1000


def digest_of(entry: LogEntry) -> str:
    return hashlib.sha256(_canonical([entry.salt, entry.old, entry.new, entry.details])).hexdigest()


def seal_of(entry: LogEntry, *, previous: str) -> str:
    covered = [
        previous,
        entry.time.isoformat(timespec="microseconds"),
        entry.operation,
        entry.user_id,
        entry.agent,
        entry.event,
        entry.target,
        entry.key,
        entry.action,
        entry.submission_id,
        entry.audience,
        entry.about_id,
        entry.digest,
    ]
    return hmac.new(config.current().seal_key.encode(), _canonical(covered), "sha256").hexdigest()


def head() -> str:
    """The seal of the newest entry."""
    return LogEntry.select(LogEntry.seal).order_by(LogEntry.id.desc()).limit(1).scalar() or ""


def first_break() -> int | None:
    """The id of the first entry at which the chain does not hold."""
    erasures = LogEntry.select().where(LogEntry.event == Event.ERASED)
    erased = {each for entry in erasures for each in (entry.details or {}).get("entries", ())}
    previous = ""
    for entry in _entries():
        is_blank = (entry.salt, entry.old, entry.new, entry.details) == (None,) * 4
        is_whole = entry.id in erased if is_blank else entry.digest == digest_of(entry)
        if not is_whole or entry.seal != seal_of(entry, previous=previous):
            return entry.id
        previous = entry.seal
    return None


def _entries() -> Iterator[LogEntry]:
    last = 0
    while batch := list(
        LogEntry.select().where(LogEntry.id > last).order_by(LogEntry.id).limit(BATCH)
    ):
        yield from batch
        last = batch[-1].id


def _canonical(value: Any) -> bytes:
    return json.dumps(value, sort_keys=True, separators=(",", ":")).encode()
