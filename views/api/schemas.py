"""What the API's bodies have in common."""

from collections.abc import Callable, Sequence
from datetime import datetime
from functools import cache
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, WithJsonSchema, create_model

from portal.db import paging
from portal.db.paging import By
from portal.models import User, preload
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
Values = dict[str, Any]

EXPORT: Any = {
    200: {"description": "The file", "content": {kind: {} for kind in exports.FORMATS.values()}}
}
"""The answer of a route that sends a list as a file."""


class Body(BaseModel):
    """A request's body. A misspelt name is refused, not passed over."""

    model_config = ConfigDict(extra="forbid")

    def given(self) -> Values:
        return self.model_dump(exclude_unset=True)


class RowOut(BaseModel):
    """An answer whose fields are attributes of a row, so that a route can return the row."""

    model_config = ConfigDict(from_attributes=True)


class ValuesIn(Body):
    values: Values


class Paging(BaseModel):
    limit: int = Field(paging.PAGE_SIZE, ge=1, le=paging.LARGEST_PAGE)
    cursor: str | None = Field(None, description="The `next` of the page before.")


class Search(Paging):
    q: str = Field("", description="Words that must all occur.")


class Problem(BaseModel):
    """An RFC 9457 problem. `errors` gives the cause for each field that is wrong."""

    type: str
    title: str
    status: int
    detail: str
    errors: dict[str, str] | None = None


@cache
def list_of(item: type[BaseModel]) -> type[BaseModel]:
    name = item.__name__.removesuffix("Out") + "List"
    return create_model(name, items=(list[item], ...), next=(str | None, ...))  # type: ignore[valid-type]


def listed(
    query: Any,
    order: Sequence[By],
    asked: Paging,
    shape: Callable[[Any], Any] = lambda row: row,
    *references: Any,
) -> Values:
    """One page of a query, each row given its shape once its `references` are loaded."""
    page = paging.page(query, order, cursor=asked.cursor, limit=asked.limit)
    preload(page.items, *references)
    return {"items": [shape(row) for row in page.items], "next": page.next}


def newest_first(model: Any) -> list[By]:
    return [By(model.id, descending=True)]


def username(user: User | None) -> str | None:
    return user.username if user else None
