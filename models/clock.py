"""The time, as every table and rule reads it."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from datetime import UTC, datetime, timedelta

_shift: ContextVar[timedelta] = ContextVar("shift", default=timedelta())


def now() -> datetime:
    return datetime.now(UTC) + _shift.get()


@contextlib.contextmanager
def set_back(span: timedelta) -> Iterator[None]:
    """Live in the past, in this thread only. The demo makes its history that way."""
    token = _shift.set(-span)
    try:
        yield
    finally:
        _shift.reset(token)


def advance(span: timedelta) -> None:
    """Let time pass inside `set_back`, up to the present."""
    _shift.set(min(_shift.get() + span, timedelta()))
