"""Starting the portal in a process: settings, database, and each capability's wiring.

A capability's `wiring` module may list:

RECEIVERS  pairs of a signal from `portal.core.signals` and the function that receives it
JOBS       what the worker calls in each round; any number of processes may do so at once
CHECKS     pairs of an invariant for `steward check` and the promise that it tests
WORDS      pairs of a log entry's target and field, and the function that puts its value in words
"""

from collections.abc import Callable
from typing import Any

from portal.core import config, discovery
from portal.db import idempotency, storage


def start(settings: config.Config) -> list[str]:
    """Make the portal ready for use. Returns the migrations that this applied."""
    discovery.modules_in("portal.models")  # each may add log codes
    for signal, receiver in wired("RECEIVERS"):
        signal.connect(receiver)
    return storage.start(settings)


def jobs() -> list[Callable[[], object]]:
    return [*wired("JOBS"), idempotency.forget_old_replies]


def wired(name: str) -> list[Any]:
    return [each for wiring in discovery.wirings() for each in getattr(wiring, name, ())]
