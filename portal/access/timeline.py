"""Who holds what over time."""

from datetime import datetime
from typing import Any

from portal.db.conditions import ALWAYS
from portal.models import ManagerRight, Membership


def held_between(table: Any, start: datetime | None, end: datetime | None) -> Any:
    """The condition that a right, or a membership, counts at some moment of a period."""
    if start is None and end is None:
        return ALWAYS
    held = (table.valid_from < end) & (table.granted_at < end) if end else ALWAYS
    for ending in (table.valid_to, table.revoked_at):
        lasts = ending > table.valid_from
        held &= ending.is_null() | (lasts & (ending > start) if start else lasts)
    return held


def span(holding: ManagerRight | Membership) -> tuple[datetime, datetime | None]:
    """From when to when it really counts."""
    ends = min(filter(None, (holding.valid_to, holding.revoked_at)), default=None)
    return max(holding.valid_from, holding.granted_at), ends
