"""The transaction around every write, and the id that its log entries share."""

import contextlib
import secrets
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

from portal.core.errors import NotAllowed
from portal.core.i18n import _
from portal.db import idempotency, storage
from portal.models import User
from portal.models.prepared import prepared
from portal.policy.policy import Actor, Policy

_operation: ContextVar[str | None] = ContextVar("operation", default=None)


@contextlib.contextmanager
def operation() -> Iterator[None]:
    """Give the log entries of all writes inside one shared id."""
    token = _operation.set(_operation.get() or secrets.token_hex(16))
    try:
        yield
    finally:
        _operation.reset(token)


def current_operation() -> str | None:
    return _operation.get()


def operation_id() -> str:
    if (present := _operation.get()) is None:
        raise RuntimeError("Changes of state belong inside portal.policy.transaction.writing().")
    return present


@prepared
def _user(user_id: int) -> Any:
    return User.select().where(User.id == user_id)


@contextlib.contextmanager
def writing(actor: Actor) -> Iterator[Policy]:
    """Take the write lock, reload the actor and yield their policy.

    Raises NotAllowed if their account is not active.
    """
    with operation(), storage.write_transaction(), idempotency.storing_key():
        if isinstance(actor, User):
            actor = _user(actor.id)[0]
            if not actor.is_active:
                raise NotAllowed(_("Your account is not active."))
        yield Policy(actor)
