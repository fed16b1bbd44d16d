"""Answering a repeated request with its first answer, without doing it again.

`once` runs a whole request of the API in one transaction. A page may use the network or write
several times, so its `Attempt` stores the key with the first write and the answer afterwards.
"""

import contextlib
import secrets
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from datetime import timedelta
from functools import partial
from typing import Any

from portal.core import parsers
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db import storage
from portal.models import Reply, User, now

KEPT_FOR = timedelta(hours=24)
UNANSWERED = 0
"""The status of a key whose request is still running, or has failed after a write."""
WAIT_SECONDS = 5.0
"""How long a repeat waits for the answer to the first request."""

_attempt: ContextVar["Attempt | None"] = ContextVar("attempt", default=None)


def once(
    user: User, key: str, request_digest: str, answer: Callable[[], tuple[int, str]]
) -> tuple[int, str]:
    """The status and body for this key. The write and its answer are stored together or not at
    all, so a refused request may be sent again under the same key."""
    name = "Idempotency-Key"
    key = parsers.check({name: partial(parsers.text, longest=255)}, {name: key})[name]
    with storage.write_transaction():
        reply = Reply.get_or_none(user=user, key=key)
        if reply is None:
            status, body = answer()
            Reply.create(
                user=user, key=key, request_digest=request_digest, status=status, body=body
            )
            return status, body
    if reply.request_digest != request_digest:
        raise Invalid.at({name: _("This key was used for another request.")})
    return reply.status, reply.body


class Repeated(Exception):
    """Another request has written under this key. It is no refusal, and passes their handlers."""

    def __init__(self, reply: Reply) -> None:
        super().__init__(reply.key)
        self.reply = reply

    def first_answer(self) -> str | None:
        """What `Attempt.finish` stored, or None if that is not known soon."""
        reply: Reply | None = self.reply
        deadline = time.monotonic() + WAIT_SECONDS
        while reply and reply.status == UNANSWERED and time.monotonic() < deadline:
            time.sleep(0.05)
            reply = Reply.get_or_none(Reply.id == reply.id)
        return reply.body if reply and reply.status != UNANSWERED else None


class Attempt:
    """One request under a key. Of several, only the first to write may write at all."""

    def __init__(self, user: User, key: str) -> None:
        self.user, self.key = user, key
        self.id = secrets.token_hex(32)
        self.has_written = self.is_writing = False

    def holds_key(self) -> bool:
        """Whether the key is stored as this attempt's. Raises Repeated if it is another's."""
        reply = Reply.get_or_none(user=self.user, key=self.key)
        if reply and reply.request_digest != self.id:
            raise Repeated(reply)
        return reply is not None

    def finish(self, status: int, answer: str) -> None:
        """Store the answer for repeats. It must hold no secret."""
        Reply.update(status=status, body=answer).where(self._is_own()).execute()

    def forget(self) -> None:
        """Free the key of a request that was refused after a write, so it can be sent again."""
        Reply.delete().where(self._is_own()).execute()

    def supersede(self, prefix: str) -> None:
        """Free the user's other keys that start with `prefix` and have been answered."""
        Reply.delete().where(
            Reply.user == self.user,
            Reply.key.startswith(prefix),
            Reply.key != self.key,
            Reply.status != UNANSWERED,
        ).execute()

    def _is_own(self) -> Any:
        return (
            (Reply.user == self.user) & (Reply.key == self.key) & (Reply.request_digest == self.id)
        )


def begin(user: User, key: str) -> Attempt:
    """Put every write until `end` under this key. Raises Repeated if it has been used."""
    attempt = Attempt(user, key)
    attempt.holds_key()
    _attempt.set(attempt)
    return attempt


def end() -> None:
    _attempt.set(None)


@contextlib.contextmanager
def storing_key() -> Iterator[None]:
    """Inside a write's transaction: store the present attempt's key with it, or raise Repeated."""
    attempt = _attempt.get()
    if attempt is None or attempt.is_writing:
        yield
        return
    if not attempt.holds_key():
        Reply.create(
            user=attempt.user,
            key=attempt.key,
            request_digest=attempt.id,
            status=UNANSWERED,
            body="",
        )
    attempt.is_writing = True
    try:
        yield
    finally:
        attempt.is_writing = False
    attempt.has_written = True


def forget_old_replies() -> None:
    with storage.write_transaction():
        Reply.delete().where(Reply.created_at < now() - KEPT_FOR).execute()
