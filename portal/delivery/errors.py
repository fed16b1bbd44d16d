"""Why a mail or a webhook call did not arrive, and whether it is tried again."""

from datetime import timedelta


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
