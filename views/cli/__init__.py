"""The `steward` command. Each command imports what it needs, so that `--help` is quick."""

from portal.views.cli import accounts, data, running
from portal.views.cli.frame import main

__all__ = ["accounts", "data", "main", "running"]
