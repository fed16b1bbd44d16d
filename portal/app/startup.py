"""Starting the portal in a process: capabilities, settings and database."""

from collections.abc import Callable

from portal.app.capabilities import BUILT_IN, installed
from portal.core import config, discovery, registry
from portal.db import storage
from portal.records import tables


def start(settings: config.Config) -> list[str]:
    """Make the portal ready for use. Returns the migrations that this applied."""
    discovery.modules_in("portal.models")  # each may add log codes
    for capability in (*BUILT_IN, *installed()):
        registry.register(capability)
    applied = storage.start(settings)
    tables.check_models()
    return applied


def jobs() -> list[Callable[[], object]]:
    return [job for capability in registry.capabilities() for job in capability.jobs]
