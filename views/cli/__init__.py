"""The `steward` command. Each command imports what it needs, so that `--help` is quick."""

from portal.core import discovery
from portal.views.cli.base import main

discovery.modules_in(__name__)

__all__ = ["main"]
