"""The exceptions that refuse a request. Each message tells the person what to do."""

from collections.abc import Mapping


class Refusal(Exception):
    """Nothing was stored, for a reason that the person can understand."""


class NotAllowed(Refusal):
    """The actor lacks the role or level."""


class NotFound(Refusal):
    """It is not there, or the actor may not see it: the two look alike."""


class Conflict(Refusal):
    """The state or version is not the one that the step needs."""


class Invalid(Refusal):
    """A value is wrong. `fields` says which, where that is known."""

    def __init__(self, message: str, fields: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.fields = dict(fields or {})

    @classmethod
    def at(cls, fields: Mapping[str, str]) -> "Invalid":
        return cls(" ".join(f"{name}: {cause}" for name, cause in fields.items()), fields)


class TooMany(Refusal):
    """A limit was reached. `retry_after` is in seconds, where waiting helps."""

    def __init__(self, message: str, retry_after: int | None = None) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class SetupError(Refusal):
    """The operator's settings or database keep the portal from starting."""
