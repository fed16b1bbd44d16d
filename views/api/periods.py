"""The period that narrows a list."""

from datetime import datetime

from pydantic import BaseModel, Field

from portal.core import parsers
from portal.views.web import identity


class Period(BaseModel):
    since: str | None = Field(None, description="An ISO date or time.")
    until: str | None = Field(None, description="An ISO time, or a day that is included.")

    def ends(self) -> tuple[datetime | None, datetime | None]:
        policy = identity.policy()
        field_parsers = {
            "since": lambda raw: parsers.moment(raw, policy.zone),
            "until": lambda raw: parsers.end(raw, policy.zone, policy.at),
        }
        found = parsers.check(
            field_parsers, self.model_dump(include=set(field_parsers), exclude_none=True)
        )
        return found.get("since"), found.get("until")
