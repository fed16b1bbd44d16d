"""How one attempt to deliver can go wrong, and whom an attempt trusts."""

import ssl
from functools import cache
from pathlib import Path

from portal import config

TIMEOUT_SECONDS = 20


class Postponed(Exception):
    """It did not arrive, and may later."""


class Unreachable(Postponed):
    """The fault lies with the server, so other rows for it would fare no better just now."""


class Refused(Exception):
    """It did not arrive, and trying again as it is will not help."""


def tls_context() -> ssl.SSLContext:
    """Verifies names and certificates against the system's authorities and `STEWARD_CA_FILE`."""
    return _trusting(config.current().ca_file)


@cache
def _trusting(ca_file: Path | None) -> ssl.SSLContext:
    context = ssl.create_default_context()
    if ca_file:
        context.load_verify_locations(ca_file)
    return context
