"""A mixin for submissions and statements, which one person at a time can claim."""

from typing import Any

from portal.models.accounts import User
from portal.models.clock import now


class Claimable:
    """For a table with the columns `claimed_by` and `claimed_until`."""

    claimed_by: Any
    claimed_until: Any

    @property
    def claimant(self) -> User | None:
        """Who holds the claim, unless it has lapsed."""
        return self.claimed_by if self.claimed_until and self.claimed_until > now() else None

    def drop_claim(self) -> None:
        self.claimed_by = self.claimed_until = None
