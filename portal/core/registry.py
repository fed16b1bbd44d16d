"""What a capability adds to the portal, and the capabilities that are in use."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from blinker import Signal

Receiver = Callable[..., object]


@dataclass(frozen=True, kw_only=True)
class Capability:
    name: str
    receivers: Sequence[tuple[Signal, Receiver]] = ()
    """Pairs of a signal from `portal.core.signals` and the function that receives it."""
    bulk_receivers: Sequence[tuple[Receiver, Receiver]] = ()
    """Pairs of a receiver of `applied` and a function that does its work for many entries."""
    jobs: Sequence[Callable[[], object]] = ()
    """What the worker calls in each round. Any number of processes may do so at once."""
    checks: Sequence[tuple[Callable[[], Iterable[str]], str]] = ()
    """For `steward check`: pairs of a function that yields breaches, and what it tests."""
    privacy_finders: Sequence[Callable[[Any], Iterable[Any]]] = ()
    """For an erasure: functions from a `mentions.search.Search` to the mentions in files."""
    log_formatters: Sequence[tuple[tuple[str | None, str], Callable[[Any], object]]] = ()
    """Pairs of a log entry's target and field, and the function that puts its value in words."""


_registered: dict[str, Capability] = {}


def register(capability: Capability) -> None:
    """Put a capability to use in this process. Doing so again changes nothing."""
    _registered[capability.name] = capability
    for signal, receiver in capability.receivers:
        signal.connect(receiver)


def capabilities() -> list[Capability]:
    return list(_registered.values())
