"""Answering a repeated request with its first answer, without doing it again.

`run_once` runs a whole request of the API in one transaction. A page may use the network or write
several times, so its `Attempt` stores the key with the first write and the answer afterwards.
"""

import contextlib
import secrets
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from peewee import fn

from portal.core import parsers
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db import storage
from portal.models import IdempotentResponse, User, now
from portal.models.prepared import prepared, prepared_write

KEPT_FOR = timedelta(hours=24)
UNANSWERED = 0
"""The status of a key whose request is still running, or has failed after a write."""
WAIT_SECONDS = 5.0
"""How long a repeat waits for the answer to the first request."""

_attempt: ContextVar["Attempt | None"] = ContextVar("attempt", default=None)


def run_once(
    user: User, key: str, request_digest: str, answer: Callable[[], tuple[int, str]]
) -> tuple[int, str]:
    """Call `answer` for a new key, or return the status and body stored for it.

    The write and its response are stored together or not at all, so a refused request may be sent
    again under the same key. Raises Invalid if the key was used for another request.
    """
    name = "Idempotency-Key"
    key = parsers.check({name: partial(parsers.text, longest=255)}, {name: key})[name]
    with storage.write_transaction():
        response = IdempotentResponse.get_or_none(user=user, key=key)
        if response is None:
            status, body = answer()
            IdempotentResponse.create(
                user=user, key=key, request_digest=request_digest, status=status, body=body
            )
            return status, body
    if response.request_digest != request_digest:
        raise Invalid.at({name: _("This key was used for another request.")})
    return response.status, response.body


class Repeated(Exception):
    """Another request has written under this key. Not a `Refusal`, so their handlers miss it."""

    def __init__(self, key: str, response_id: int) -> None:
        super().__init__(key)
        self.response_id = response_id

    def first_answer(self) -> str | None:
        """What `Attempt.finish` stored, or None if that is not known soon."""
        deadline = time.monotonic() + WAIT_SECONDS
        while response := IdempotentResponse.get_or_none(IdempotentResponse.id == self.response_id):
            if response.status != UNANSWERED:
                return response.body
            if time.monotonic() >= deadline:
                break
            time.sleep(0.05)
        return None


class Attempt:
    """One request under a key. Of several, only the first to write may write at all."""

    def __init__(self, user: User, key: str) -> None:
        self.user, self.key = user, key
        self.id = secrets.token_hex(32)
        self.has_written = self.is_writing = False

    def holds_key(self) -> bool:
        """Whether the key is stored as this attempt's. Raises Repeated if it is another's."""
        holders = _holder_of(self.user.id, self.key)
        for response_id, attempt_id in holders:
            if attempt_id != self.id:
                raise Repeated(self.key, response_id)
        return bool(holders)

    def finish(self, status: int, answer: str, *, supersedes: str) -> None:
        """Store the answer for repeats, and free the user's other answered keys with a prefix.

        The answer must hold no secret. If it is lost, the key still keeps a repeat from writing.
        """
        with storage.unsynced_transaction():
            _store_answer(self.user.id, self.key, self.id, status, answer)
            _free_others(self.user.id, self.key, supersedes, len(supersedes))

    def forget(self) -> None:
        """Free the key of a request that was refused after a write, so it can be sent again."""
        IdempotentResponse.delete().where(_is_held_by(self.user.id, self.key, self.id)).execute()


def _is_held_by(user_id: int, key: str, attempt_id: str) -> Any:
    return (
        (IdempotentResponse.user == user_id)
        & (IdempotentResponse.key == key)
        & (IdempotentResponse.request_digest == attempt_id)
    )


@prepared
def _holder_of(user_id: int, key: str) -> Any:
    holders = IdempotentResponse.select(IdempotentResponse.id, IdempotentResponse.request_digest)
    return holders.where(IdempotentResponse.user == user_id, IdempotentResponse.key == key).tuples()


@prepared_write
def _store_key(user_id: int, key: str, attempt_id: str, at: datetime) -> Any:
    return IdempotentResponse.insert(
        user=user_id, key=key, request_digest=attempt_id, status=UNANSWERED, body="", created_at=at
    )


@prepared_write
def _store_answer(user_id: int, key: str, attempt_id: str, status: int, answer: str) -> Any:
    return IdempotentResponse.update(status=status, body=answer).where(
        _is_held_by(user_id, key, attempt_id)
    )


@prepared_write
def _free_others(user_id: int, key: str, prefix: str, length: int) -> Any:
    others = (fn.substr(IdempotentResponse.key, 1, length) == prefix) & (
        IdempotentResponse.key != key
    )
    return IdempotentResponse.delete().where(
        IdempotentResponse.user == user_id, others, IdempotentResponse.status != UNANSWERED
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
        _store_key(attempt.user.id, attempt.key, attempt.id, now())
    attempt.is_writing = True
    try:
        yield
    finally:
        attempt.is_writing = False
    attempt.has_written = True


def forget_old_responses() -> None:
    with storage.write_transaction():
        IdempotentResponse.delete().where(
            IdempotentResponse.created_at < now() - KEPT_FOR
        ).execute()
