"""The frame around every change of state."""

import contextlib
import secrets
from collections.abc import Iterator
from contextvars import ContextVar

from portal import storage
from portal.access.policy import Actor, Policy
from portal.errors import NotAllowed
from portal.i18n import _
from portal.models import User

_operation: ContextVar[str | None] = ContextVar("operation", default=None)


@contextlib.contextmanager
def operation() -> Iterator[None]:
    """Give the log entries of all writes inside one shared id."""
    token = _operation.set(_operation.get() or secrets.token_hex(16))
    try:
        yield
    finally:
        _operation.reset(token)


def operation_id() -> str:
    if (present := _operation.get()) is None:
        raise RuntimeError("Changes of state belong inside portal.writing.writing().")
    return present


@contextlib.contextmanager
def writing(actor: Actor) -> Iterator[Policy]:
    """Begin a write, and give the actor's policy as it stands now that it is their turn."""
    with operation(), storage.write_transaction():
        if isinstance(actor, User):
            actor = User.get_by_id(actor.id)
            if not actor.is_active:
                raise NotAllowed(_("Your account is not active."))
        yield Policy(actor)
