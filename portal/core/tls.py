"""Which certificates Steward trusts when it connects to another server."""

import ssl
from functools import cache
from pathlib import Path

from portal.core import config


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
