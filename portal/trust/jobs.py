"""Looking for patterns to flag."""

from portal.models import Agent
from portal.trust import flags


def scan_for_patterns() -> None:
    flags.scan(actor=Agent.SYSTEM)
