"""One search across everything that a person may see. Each list applies its own scope."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from portal.core import l10n
from portal.core.i18n import _
from portal.db import paging
from portal.db.columns import stripped_text
from portal.models import Kind, Level, Submission, Values, labels, preload
from portal.records import tables, titles
from portal.records.tables import Table
from portal.views.admin import record_view, sidebar
from portal.views.web import formatting, identity

PER_SECTION = 5


class Hit(NamedTuple):
    """The `note` tells hits of the same title apart."""

    title: str
    url: str
    note: str = ""


class SectionHits(NamedTuple):
    """`more` is the address of the whole list, if it holds more than these."""

    section: str
    title: str
    hits: list[Hit]
    more: str | None = None


def find(words: str) -> list[SectionHits]:
    if not words.strip():
        return []
    found = [_in_sidebar(words), *_in_records(words), *_in_sections(words)]
    return [group for group in found if group.hits]


def _in_sidebar(words: str) -> SectionHits:
    wanted, views = words.casefold().split(), sidebar.sections()
    pages = [Hit(str(entry.title), entry.home()) for view in views for entry in view.entries()]
    tabs = (tab for view in views if view.tab_of and view.is_offered() for tab in view.tabs())
    pages += [Hit(tab.text, tab.url) for tab in tabs]
    hits = [hit for hit in pages if all(word in hit.title.casefold() for word in wanted)]
    return SectionHits("pages", _("Pages"), hits[:PER_SECTION])


def _in_records(words: str) -> Iterator[SectionHits]:
    policy = identity.policy()
    for table in tables.all_tables():
        if table.searched and policy.holds_anywhere(Level.VIEWER, table.name):
            query = table.select(policy).where(titles.matching(table, policy, words))
            page = paging.page(query, table.order, limit=PER_SECTION)
            records = {table.key_of(row): table.values_of(row) for row in page.items}
            hits = [
                Hit(title, url, _other_texts(table, records[key]))
                for key, title in titles.of_records(table, policy, list(records.items()))
                if (url := record_view.record_url(table.name, key))
            ]
            more = page.next and formatting.with_query(record_view.list_url(table), q=words)
            yield SectionHits(table.name, str(table.label), hits, more)


def _other_texts(table: Table, record: Values) -> str:
    others = (stripped_text(record[c.name]) for c in table.searched if c not in table.title_columns)
    return " · ".join(filter(None, others))


def _in_sections(words: str) -> Iterator[SectionHits]:
    lists: list[Any] = [
        view for view in sidebar.sections() if view.in_global_search and view.is_accessible()
    ]
    for view in lists:
        query = view.scope(identity.policy()).where(view.search_condition(words))
        page = paging.page(query, view.order, limit=PER_SECTION)
        if view.model is Submission:
            preload(page.items, Submission.author)
        hits = [Hit(_title(view, row), view.row_url(row), _note(row)) for row in page.items]
        more = page.next and formatting.with_query(view.home(), q=words)
        yield SectionHits(view.slug, str(view.title), hits, more)


def _title(view: Any, row: Any) -> str:
    return str(getattr(row, "title", None) or view.row_title(row))


def _note(row: Any) -> str:
    """Submissions are named after their record, so many share a title."""
    if not isinstance(row, Submission):
        return ""
    what = row.kind.label if row.kind is Kind.CONTRIBUTION else labels.action(row.action_id)
    day = l10n.day(row.created_at.astimezone(identity.zone()).date())
    return " · ".join(map(str, (row.status.label, what, row.author or _("Operator"), day)))
