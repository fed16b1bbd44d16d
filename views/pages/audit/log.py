"""The manager log."""

import json
from collections.abc import Callable, Sequence
from html import escape
from typing import Any

from flask import request
from markupsafe import Markup

from portal.core.i18n import lazy_gettext as _
from portal.db.paging import By
from portal.models import LogEntry, LogEvent, labels
from portal.overview import log_formatting
from portal.overview.log_formatting import LogFormatter
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.policy.query_cache import compiled_scope
from portal.records import history, tables
from portal.views.admin import filters
from portal.views.admin.section import Heading
from portal.views.admin.table_view import TableView, all_but, cell
from portal.views.web import diff, formatting, identity, templating

LONGEST_SUBJECT = 70
SEALING = ("salt", "digest", "seal")


def _change_cell(entry: LogEntry, formatter: LogFormatter) -> str:
    if (
        entry.old or entry.new
    ) and entry.event is not LogEvent.CLAIMED:  # the user column shows who
        brief = diff.brief(formatter.values, *formatter.sides(entry))
        remark = log_formatting.remark(entry) if entry.event is LogEvent.REVERTED else None
        return brief + remark if remark else brief
    return log_formatting.remark(entry) or ""


def _subject_cell(entry: LogEntry, formatter: LogFormatter) -> str:
    """A phone has no room for the columns of events and people, so there they head the subject."""
    text, place = log_formatting.subject(entry), formatter.place(entry)
    if not text:
        text, place = place, ""
    text = text if len(text) <= LONGEST_SUBJECT else text[:LONGEST_SUBJECT] + "…"
    who = escape(str(entry.user or formatting.show(entry.agent)))
    event = diff.escape_label(formatter.event(entry))
    above = f'<div class="d-md-none">{who} · <b>{event}</b></div>'
    below = f'<div class="small text-body-secondary">{escape(place)}</div>'
    return Markup(above + escape(text) + below)  # noqa: S704


_scope = compiled_scope(scopes.log)


class LogView(TableView):
    model = LogEntry
    title, slug, icon = _("Log"), "log", "journal-text"
    permission = identity.EVERYBODY
    empty_text = _("Every change will be listed here, with before and after.")
    details_template = "audit/entry.html"
    column_list = ("time", "user", "event", "subject", "change")
    column_details_list = ("time", "user", "event", "target", "subject", "action")
    column_labels = {"user": _("Who"), "subject": _("Subject"), "change": _("Before and after")}
    column_formatters = {
        "user": cell(lambda entry: entry.user or entry.agent),
        "target": lambda view, context, entry, name: context["formatter"].place(entry),
        "action": cell(lambda entry: entry.action and labels.action(entry.action)),
        "subject": cell(log_formatting.subject),
    }
    column_searchable_list = ("old", "new", "details")
    column_filters = (
        filters.person(LogEntry.user, _("User")),
        filters.log_code(LogEntry.event),
        filters.one_of(LogEntry.target, filters.target_choices),
        *filters.date_range(LogEntry.time),
        filters.Filter("key", "", lambda raw: LogEntry.key == raw, input_type="hidden"),
        filters.Filter("operation", "", lambda raw: LogEntry.operation == raw, input_type="hidden"),
    )
    column_secondary = ("user", "event", "change")
    preloads = (LogEntry.about,)
    listed_fields = all_but(LogEntry, "operation", "action", "submission_id", "audience", *SEALING)
    preloaded_fields = formatting.USER_NAME_FIELDS
    column_default_sort = ("id", True)
    is_scoped_by_policy_alone = True

    def scope(self, policy: Policy) -> Any:
        return _scope(policy)

    def search_condition(self, words: str) -> Any:
        """A match would give away what a hidden column holds."""
        return super().search_condition(words) & LogEntry.target.not_in(
            tables.with_hidden_columns()
        )

    def _order(self) -> Sequence[By]:
        """A period is read along the index of times, not searched for from the newest entry on."""
        order = super()._order()
        if request.args.get("from") or request.args.get("until"):
            return [By(LogEntry.time, descending=True), *order]
        return order

    def shows(self, name: str, row: Any = None) -> bool:
        if row is None:
            return True
        return bool({"action": row.action, "subject": log_formatting.subject(row)}.get(name, True))

    def export_columns(self) -> list[str]:
        return [*super().export_columns(), "target", "key", "old", "new"]

    def export_values(self, row: LogEntry, context: dict[str, Any]) -> dict[str, Any]:
        content = history.visible_content(row)
        sides = {
            n: content[n] and json.dumps(content[n], ensure_ascii=False) for n in ("old", "new")
        }
        return super().export_values(row, context) | sides

    def column_class(self, name: str) -> str:
        return super().column_class(name) + " small" * (name == "change")

    def cells(self, context: Any, rows: list[LogEntry], name: str) -> list[str]:
        if name == "change":
            return [_change_cell(entry, context["formatter"]) for entry in rows]
        if name == "subject":
            return [_subject_cell(entry, context["formatter"]) for entry in rows]
        return super().cells(context, rows, name)

    def row_urls(self) -> Callable[[LogEntry], str]:
        url = templating.numbered_urls("log.details_view", "id")
        return lambda entry: url(entry.id)

    def row_title(self, row: LogEntry) -> str:
        return row.event.label

    def page_context(self, rows: list[LogEntry]) -> dict[str, Any]:
        return {"formatter": LogFormatter(identity.policy(), rows)}

    def details_context(self, row: LogEntry) -> dict[str, Any]:
        formatter, remark = LogFormatter(identity.policy(), [row]), log_formatting.remark(row)
        return {"formatter": formatter, "words": formatter.values, "remark": remark}


SECTIONS = ((Heading.HISTORY, 10, LogView),)
