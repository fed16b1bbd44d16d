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


def tls_context(also: Path | None = None) -> ssl.SSLContext:
    """Verifies names and certificates against the system's authorities and `STEWARD_CA_FILE`.

    `also` is a file or folder with further authorities. The context is shared: do not change it.
    """
    return _trusting(config.current().ca_file, also)


@cache
def _trusting(*sources: Path | None) -> ssl.SSLContext:
    context = ssl.create_default_context()
    for source in filter(None, sources):
        if source.is_dir():
            context.load_verify_locations(capath=source)
        else:
            context.load_verify_locations(source)
    return context
