"""What all lists of submissions share: their filters, and what each row needs."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any

from flask import request, url_for

from portal import settings
from portal.core import parsers
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.models import Kind, LogEntry, State, Submission, Verdict, labels, preload
from portal.moderation import conflicts, messages, queue, superseded
from portal.moderation.queue import Filters
from portal.records.formatting import ValueFormatter
from portal.views.admin import filters
from portal.views.admin.table_view import TableView, all_but
from portal.views.pages.moderation import subjects
from portal.views.web import formatting, identity, templating

PARSERS: dict[str, Callable[[Any], Any]] = {
    **{field.name: partial(parsers.text, longest=200) for field in dataclasses.fields(Filters)},
    "status": partial(filters.member_of, State),
    "validation": partial(filters.member_of, Verdict),
    "kind": partial(filters.member_of, Kind),
    "age": partial(parsers.integer, least=0, most=36_500),
}

EXPORTED = ("created_at", "author", "target", "action", "title", "status", "validation", "amount")
LISTED = (*formatting.USER_NAME_FIELDS, LogEntry.old, LogEntry.new)
"""All that a list needs of a submission's people and of its version."""


def filter_args() -> dict[str, str]:
    """The filters in the URL. A submission's page keeps them, so that the next one matches."""
    given = request.args
    return {name: value for name in PARSERS if name in given and (value := given[name].strip())}


def chosen_filters() -> Filters:
    return Filters(**parsers.check(PARSERS, filter_args()))


def submission_url(submission: Submission, **arguments: object) -> str:
    return formatting.with_query(
        url_for("submission.show", submission_id=submission.id), **arguments
    )


def _filter(name: str, label: str, choices: Callable[[], filters.Choices] | None) -> filters.Filter:
    def condition(raw: str) -> Any:
        return queue.condition(identity.policy(), Filters(**{name: PARSERS[name](raw)}))

    return filters.Filter(name, label, condition, choices)


def status_filter(*states: State) -> filters.Filter:
    return _filter("status", labels.field("status"), filters.code_choices(states))


def validation_filter(*verdicts: Verdict) -> filters.Filter:
    return _filter("validation", labels.field("validation"), filters.code_choices(verdicts))


ANY_STATUS = status_filter(
    State.PENDING, State.INPROGRESS, State.CONFIRMED, State.DENIED, State.REVERTED
)
KIND = _filter("kind", lazy("Kind"), filters.code_choices(Kind))
TARGET = _filter("target", labels.field("target"), filters.target_choices)
AUTHOR = _filter("author", labels.field("author"), None)
CLAIMANT = _filter("claimant", lazy("Claimed by"), None)
IMPORT = dataclasses.replace(_filter("operation", "", None), input_type="hidden")
AGE = _filter(
    "age",
    lazy("Waiting at least"),
    filters.cached_choices(
        lambda: [(1, _("1 day")), (3, _("3 days")), (7, _("7 days")), (30, _("30 days"))]
    ),
)


def list_context(rows: list[Submission]) -> dict[str, Any]:
    """The template context for a list of submissions, loaded in a fixed number of queries."""
    policy = identity.policy()
    preload(rows, Submission.entry, Submission.author, Submission.claimed_by, only=LISTED)
    shown = ((row.target_id, values) for row in rows for values in (row.old, row.new))
    return {
        "words": ValueFormatter(policy, shown),
        "subjects": subjects.load(policy, rows),
        "counts": messages.counts(policy, rows),
        "conflicts": conflicts.find(policy, rows),
        "superseded": superseded.find_visible(policy, rows),
        "unit": settings.Rewards.current().unit,
    }


class SubmissionList(TableView):
    model = Submission
    column_list = ("title",)
    column_searchable_list = ("title",)
    column_default_sort: Any = ("id", True)
    listed_fields = all_but(
        Submission,
        *("entered_by", "operation", "held", "fingerprint", "updated_at", "updated_by"),
        *("status_by", "exam_cause", "points", "reward_cut"),
    )
    details_view = None

    def row_url(self, row: Submission) -> str:
        return submission_url(row, **self.preserved_args())

    def preserved_args(self) -> dict[str, str]:
        """The query arguments that links from this list to a submission keep."""
        return {}

    def row_urls(self) -> Callable[[Submission], str]:
        """`row_url` for a whole page."""
        url = templating.numbered_urls("submission.show", "submission_id", **self.preserved_args())
        return lambda row: url(row.id)

    def export_columns(self) -> list[str]:
        return list(EXPORTED)

    def export_values(self, row: Submission, context: dict[str, Any]) -> dict[str, Any]:
        named = {"target": labels.target(row.target_id), "action": labels.action(row.action_id)}
        return {name: named.get(name) or getattr(row, name) for name in self.export_columns()}

    def page_context(self, rows: list[Submission]) -> dict[str, Any]:
        return list_context(rows)
