"""The current time. Tables and rules all read it here, so that the demo can shift it."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from datetime import UTC, datetime, timedelta

_shift: ContextVar[timedelta] = ContextVar("shift", default=timedelta())


def now() -> datetime:
    return datetime.now(UTC) + _shift.get()


@contextlib.contextmanager
def backdated(span: timedelta) -> Iterator[None]:
    """Move `now()` into the past, in this thread only. The demo creates its history that way."""
    token = _shift.set(-span)
    try:
        yield
    finally:
        _shift.reset(token)


def advance(span: timedelta) -> None:
    """Move `now()` forward inside `backdated`, but not beyond the real time."""
    _shift.set(min(_shift.get() + span, timedelta()))
