"""Starting the portal in a process: capabilities, settings and database."""

from collections.abc import Callable

from portal.app.capabilities import BUILT_IN
from portal.core import config, discovery, registry
from portal.db import idempotency, storage


def start(settings: config.Config) -> list[str]:
    """Make the portal ready for use. Returns the migrations that this applied."""
    discovery.modules_in("portal.models")  # each may add log codes
    for capability in BUILT_IN:
        registry.register(capability)
    return storage.start(settings)


def jobs() -> list[Callable[[], object]]:
    declared = (job for capability in registry.capabilities() for job in capability.jobs)
    return [*declared, idempotency.forget_old_replies]
