"""What the API's bodies have in common."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, WithJsonSchema

from portal.audit import log
from portal.models import field_values
from portal.tabular import exports

Time = Annotated[
    datetime,
    PlainSerializer(lambda moment: moment.isoformat()),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]
Version = Annotated[
    int | None, Field(description="The version that this is about. Required after a revision.")
]
Id = Annotated[int, Field(ge=1, le=2**63 - 1)]
Text = Annotated[str, Field(pattern=r"^[^\x00]*$")]
"""Text that goes into a query as it is, where PostgreSQL would fail on a NUL."""
LevelName = Literal["viewer", "editor", "moderator", "admin"]
LevelOut = Annotated[LevelName, BeforeValidator(log.json_value)]
Name = Annotated[str, BeforeValidator(log.json_value)]
"""In a response: takes a user, group or role, and gives its username or name."""
Values = dict[str, Any]

EXPORT_RESPONSE: Any = {
    200: {"description": "The file", "content": {kind: {} for kind in exports.FORMATS.values()}}
}
"""The response of a route that sends a list as a file."""


class Body(BaseModel):
    """A request's body. A misspelt name is refused, not passed over."""

    model_config = ConfigDict(extra="forbid")

    def given(self) -> Values:
        return self.model_dump(exclude_unset=True)


class RowOut(BaseModel):
    """A response whose fields are attributes of a row, so that a route can return the row."""

    model_config = ConfigDict(from_attributes=True)


class ValuesIn(Body):
    values: Values


class Problem(BaseModel):
    """An RFC 9457 problem. `errors` gives the cause for each field that is wrong."""

    type: str
    title: str
    status: int
    detail: str
    errors: dict[str, str] | None = None


def columns_of(row: Any, *references: Any) -> Values:
    """A row's stored values. Each of `references` gives the related row in place of its key."""
    return field_values(row) | {field.name: getattr(row, field.name) for field in references}
