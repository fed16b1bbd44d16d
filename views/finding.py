"""One search across everything that a person may see. Each list answers for itself."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from flask import current_app

from portal import paging
from portal.models import Level
from portal.records import tables
from portal.views import formatting, identity
from portal.views.pages import records

PER_SECTION = 5
SECTIONS = (
    "submissions",
    "users",
    "groups",
    "invitations",
    "events",
    "statements",
)
"""The lists that are searched besides the tables of records. The ledgers only repeat these."""


class Hit(NamedTuple):
    title: str
    url: str


class Found(NamedTuple):
    """`more` is the address of the whole list, if it holds more than these."""

    section: str
    title: str
    hits: list[Hit]
    more: str | None


def find(words: str) -> list[Found]:
    found = [*_in_records(words), *_in_sections(words)] if words.strip() else []
    return [each for each in found if each.hits]


def _in_records(words: str) -> Iterator[Found]:
    policy = identity.policy()
    for table in tables.every():
        if table.searched and policy.holds_anywhere(Level.VIEWER, table.name):
            query = table.select(policy).where(table.matching(words))
            page = paging.page(query, table.order, limit=PER_SECTION)
            hits = [
                Hit(table.title_of(table.values_of(row)), url)
                for row in page.items
                if (url := records.record_url(table.name, table.key_of(row)))
            ]
            more = page.next and formatting.with_query(records.list_url(table), q=words)
            yield Found(table.name, str(table.label), hits, more)


def _in_sections(words: str) -> Iterator[Found]:
    views = {view.slug: view for view in current_app.extensions["admin"][0]._views}
    for view in (views[slug] for slug in SECTIONS if slug in views):
        if view.is_accessible():
            query = view.scope(identity.policy()).where(view.search_condition(words))
            page = paging.page(query, view.order or [paging.By(view.model.id)], limit=PER_SECTION)
            hits = [Hit(_title(view, row), view.row_url(row)) for row in page.items]
            more = page.next and formatting.with_query(view.home(), q=words)
            yield Found(view.slug, str(view.title), hits, more)


def _title(view: Any, row: Any) -> str:
    return str(getattr(row, "title", None) or view.row_title(row))
