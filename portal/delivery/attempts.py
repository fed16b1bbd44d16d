"""What mail and webhook attempts share: errors, the point of no return, the TLS context."""

import ssl
import threading
from datetime import timedelta
from functools import cache
from pathlib import Path

from portal.core import config

TIMEOUT_SECONDS = 20


class Postponed(Exception):
    """It did not arrive, and may later."""


class Unreachable(Postponed):
    """The fault lies with the server, so other rows for it would fare no better just now."""


class Throttled(Postponed):
    """A webhook's receiver asks for fewer calls, and may have said for how long."""

    def __init__(self, answer: str, retry_after: timedelta | None) -> None:
        super().__init__(answer)
        self.retry_after = retry_after


class Refused(Exception):
    """It did not arrive, and trying again as it is will not help."""


class Gone(Refused):
    """A webhook's receiver wants no more calls."""


class Handover:
    """The moment from which the other side may have the row.

    An attempt can be abandoned only before it, since afterwards that would cause a second copy.
    """

    STOPPED = "The worker was stopped before it was sent."

    def __init__(self) -> None:
        self._decided = threading.Lock()
        self.is_abandoned = False

    def commit(self) -> None:
        """Go past that moment. Raises `Postponed` if the attempt was abandoned."""
        if not self._decided.acquire(blocking=False):
            raise Postponed(self.STOPPED)

    def abandon(self) -> bool:
        """Returns False if it is too late."""
        self.is_abandoned = self._decided.acquire(blocking=False)
        return self.is_abandoned


def tls_context(also: Path | None = None) -> ssl.SSLContext:
    """Verifies names and certificates against the system's authorities and `STEWARD_CA_FILE`.

    `also` is a file or folder with further authorities. The context is shared: do not change it.
    """
    return _tls_context(config.current().ca_file, also)


@cache
def _tls_context(*sources: Path | None) -> ssl.SSLContext:
    context = ssl.create_default_context()
    for source in filter(None, sources):
        if source.is_dir():
            context.load_verify_locations(capath=source)
        else:
            context.load_verify_locations(source)
    return context
