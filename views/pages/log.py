"""The manager log."""

import json
from collections.abc import Callable
from html import escape
from typing import Any

from markupsafe import Markup

from portal import labels
from portal.access import visible
from portal.access.policy import Policy
from portal.audit import history
from portal.i18n import lazy_gettext as _
from portal.models import Event, ExamCause, LogEntry
from portal.models.trust import FlagKind, TrustEvent
from portal.paging import By
from portal.records import system_wording, tables
from portal.records.wording import Wording
from portal.views import differences, formatting, identity, templating
from portal.views.pages import filters
from portal.views.pages.section import Heading
from portal.views.pages.table import TableView, all_but, cell

LONGEST_SUBJECT = 70
SEALING = ("salt", "digest", "seal")


def subject(entry: LogEntry) -> str | None:
    """What an entry is about, in words."""
    if title := (entry.details or {}).get("title"):
        return str(title)
    content = {k: v for part in history.content(entry).values() for k, v in (part or {}).items()}
    if title := content.get("title"):
        return str(title)
    if entry.about_id:
        return str(entry.about)
    text = content.get("name") or content.get("group") or entry.key
    return text and system_wording.subject(entry.target, str(text))


def _change_cell(entry: LogEntry, words: Wording) -> str:
    old, new = entry.old, entry.new
    if old or new:
        return differences.brief(words, entry.target, old, new)
    details = entry.details or {}
    if entry.event is Event.SENT_TO_EXAM and "cause" in details:
        return str(ExamCause(details["cause"]).label)
    if entry.event is TrustEvent.FLAG_RAISED and "kind" in details:
        return str(FlagKind(details["kind"]).label)
    return ""


def _subject_cell(entry: LogEntry, target: str) -> Markup:
    text = str(subject(entry) or "–")
    text = text if len(text) <= LONGEST_SUBJECT else text[:LONGEST_SUBJECT] + "…"
    below = f'<div class="small text-body-secondary">{escape(target)}</div>'
    return Markup(escape(text) + below)  # noqa: S704


class LogView(TableView):
    model = LogEntry
    title, slug, icon = _("Log"), "log", "journal-text"
    permission = identity.EVERYBODY
    empty_text = _("Every change will be listed here, with before and after.")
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
    column_secondary = ("user", "change")
    preloads = (LogEntry.about,)
    listed_fields = all_but(LogEntry, "operation", "action", "submission_id", "audience", *SEALING)
    preloaded_fields = formatting.NAME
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

    def column_class(self, name: str) -> str:
        return super().column_class(name) + " small" * (name == "change")

    def cells(self, context: Any, rows: list[LogEntry], name: str) -> list[str]:
        if name == "change":
            return [_change_cell(entry, context["words"]) for entry in rows]
        if name == "subject":
            return [_subject_cell(entry, context["targets"][entry.target]) for entry in rows]
        return super().cells(context, rows, name)

    def row_urls(self) -> Callable[[LogEntry], str]:
        url = templating.numbered_urls("log.details_view", "id")
        return lambda entry: url(entry.id)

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
            "targets": {name: str(labels.target(name)) for name in {row.target for row in rows}},
        }


SECTIONS = ((Heading.HISTORY, 10, LogView),)
