"""The period that narrows a list."""

from datetime import datetime

from pydantic import BaseModel, Field

from portal import values
from portal.views import identity


class Period(BaseModel):
    since: str | None = Field(None, description="An ISO date or time.")
    until: str | None = Field(None, description="An ISO time, or a day that is included.")

    def ends(self) -> tuple[datetime | None, datetime | None]:
        policy = identity.policy()
        parsers = {
            "since": lambda raw: values.moment(raw, policy.zone),
            "until": lambda raw: values.end(raw, policy.zone, policy.at),
        }
        found = values.check(parsers, self.model_dump(include=set(parsers), exclude_none=True))
        return found.get("since"), found.get("until")
