"""Routes that list: their query parameters, and their pages."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from functools import cache
from typing import Any

from pydantic import BaseModel, Field, create_model

from portal.core import parsers
from portal.db import paging
from portal.db.paging import By
from portal.models import preload
from portal.views.api.schemas import Values
from portal.views.web import identity


class Paging(BaseModel):
    limit: int = Field(paging.PAGE_SIZE, ge=1, le=paging.LARGEST_PAGE)
    cursor: str | None = Field(None, description="The `next` of the page before.")


class Search(Paging):
    q: str = Field("", description="Words that must all occur.")


class Period(BaseModel):
    since: str | None = Field(None, description="An ISO date or time.")
    until: str | None = Field(None, description="An ISO time, or a day that is included.")

    def ends(self) -> tuple[datetime | None, datetime | None]:
        policy = identity.policy()
        field_parsers = {
            "since": lambda raw: parsers.moment(raw, policy.zone),
            "until": lambda raw: parsers.end(raw, policy.zone, policy.at),
        }
        given = self.model_dump(include=set(field_parsers), exclude_none=True)
        found = parsers.check(field_parsers, given)
        return found.get("since"), found.get("until")


@cache
def list_of(item: type[BaseModel]) -> type[BaseModel]:
    name = item.__name__.removesuffix("Out") + "List"
    return create_model(name, items=(list[item], ...), next=(str | None, ...))  # type: ignore[valid-type]


def paginate(
    query: Any,
    order: Sequence[By],
    args: Paging,
    *references: Any,
    serialize: Callable[[Any], Any] = lambda row: row,
    serialize_all: Callable[[list[Any]], list[Any]] | None = None,
) -> Values:
    """One page of a query, with `references` preloaded.

    `serialize` takes one row. Give `serialize_all` instead to share queries among the rows.
    """
    page = paging.page(query, order, cursor=args.cursor, limit=args.limit)
    preload(page.items, *references)
    items = serialize_all(page.items) if serialize_all else list(map(serialize, page.items))
    return {"items": items, "next": page.next}


def single_page(items: Iterable[Any]) -> Values:
    return {"items": list(items), "next": None}


def newest_first(model: Any) -> list[By]:
    return [By(model.id, descending=True)]
