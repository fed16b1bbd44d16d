"""The manager log."""

import json
from typing import Any

from portal import labels
from portal.access import visible
from portal.access.policy import Policy
from portal.audit import history
from portal.i18n import lazy_gettext as _
from portal.models import LogEntry
from portal.paging import By
from portal.records import tables
from portal.records.wording import Wording
from portal.views import identity
from portal.views.pages import filters
from portal.views.pages.section import Heading
from portal.views.pages.table import TableView, cell


def subject(entry: LogEntry) -> str | None:
    """What an entry is about, in words."""
    if title := (entry.details or {}).get("title"):
        return str(title)
    content = {k: v for part in history.content(entry).values() for k, v in (part or {}).items()}
    if title := content.get("title"):
        return str(title)
    if entry.about_id:
        return str(entry.about)
    return content.get("name") or content.get("group") or entry.key


class LogView(TableView):
    model = LogEntry
    title, slug, icon = _("Log"), "log", "journal-text"
    permission = identity.EVERYBODY
    empty_text = _("Every change will be listed here, with before and after.")
    list_template = "log/list.html"
    details_template = "log/details.html"
    column_list = ("time", "user", "event", "subject", "change")
    column_details_list = ("time", "user", "event", "target", "subject", "action")
    column_labels = {"user": _("Who"), "subject": _("Subject"), "change": _("Before and after")}
    column_formatters = {
        "user": cell(lambda entry: entry.user or entry.agent),
        "target": cell(lambda entry: labels.target(entry.target)),
        "action": cell(lambda entry: entry.action and labels.action(entry.action)),
        "subject": cell(subject),
    }
    column_searchable_list = ("old", "new", "details")
    list_filters = (
        filters.person(LogEntry.user),
        filters.log_code(LogEntry.event),
        filters.one_of(LogEntry.target, filters.target_choices),
        *filters.days(LogEntry.time),
        filters.Filter("key", "", lambda raw: LogEntry.key == raw, input_type="hidden"),
        filters.Filter("operation", "", lambda raw: LogEntry.operation == raw, input_type="hidden"),
    )
    preloads = (LogEntry.about,)
    order = (By(LogEntry.id, descending=True),)

    def scope(self, policy: Policy) -> Any:
        return visible.log(policy)

    def search_condition(self, words: str) -> Any:
        """A match would give away what a hidden column holds."""
        return super().search_condition(words) & LogEntry.target.not_in(tables.hiding())

    def export_columns(self) -> list[str]:
        return [*super().export_columns(), "target", "key", "old", "new"]

    def export_values(self, row: LogEntry, context: dict[str, Any]) -> dict[str, Any]:
        content = history.content(row)
        sides = {
            n: content[n] and json.dumps(content[n], ensure_ascii=False) for n in ("old", "new")
        }
        return super().export_values(row, context) | sides

    def row_title(self, row: LogEntry) -> str:
        return row.event.label

    def page_context(self, rows: list[LogEntry]) -> dict[str, Any]:
        shown = (
            (row.target, each)
            for row in rows
            for each in (row.old, row.new, (row.details or {}).get("proposed"))
        )
        return {
            "words": Wording(identity.policy(), shown),
            "subject": subject,
            "targets": {name: str(labels.target(name)) for name in {row.target for row in rows}},
        }


SECTIONS = ((Heading.HISTORY, 10, LogView),)
