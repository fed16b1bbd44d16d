"""The rows of a submission list, built in Python because macros are too slow for fifty."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, lru_cache
from html import escape
from typing import NamedTuple

from flask import Blueprint
from markupsafe import Markup

from portal.core import i18n
from portal.core.i18n import _
from portal.models import CONTRIBUTIONS, ActionName, Kind, State, Submission, Verdict, labels
from portal.records.formatting import ValueFormatter
from portal.views.pages.moderation.subjects import Subjects
from portal.views.web import diff, formatting
from portal.views.web.datetimes import Clock

LONGEST_TITLE = 110

blueprint = Blueprint("submission_rows", __name__)


class RowHtml(NamedTuple):
    """The texts are HTML. `change` is empty for a submission that changes no fields."""

    submission: Submission
    number: int
    url: str
    claim_url: str
    title: str
    selecting: str
    byline: str
    change: str
    badges: str
    age: str


@blueprint.app_template_global()
def submission_rows(
    submissions: Iterable[Submission],
    words: ValueFormatter,
    subjects: Subjects,
    url: Callable[[Submission], str],
    claim_url: Callable[[int], str] | None,
) -> Iterator[RowHtml]:
    clock, selecting, language = Clock(), escape(_("Select %(title)s")), i18n.language()
    kind_of = cache(lambda target, action: escape(submission_kind(target, action)))
    for row in submissions:
        target, action, waits = row.target_id, row.action_id, row.is_waiting
        whole = escape(title := subjects.title(row))
        has_fields = target != CONTRIBUTIONS and action != ActionName.DELETE
        yield RowHtml(
            row,
            row.id,
            escape(url(row)),
            escape(claim_url(row.id)) if claim_url else "",
            whole if len(title) <= LONGEST_TITLE else escape(title[:LONGEST_TITLE]) + "…",
            selecting % {"title": whole},
            f"{kind_of(target, action)} · {escape(str(row.author or _('Operator')))}",
            diff.brief(words, target, row.old, row.new, title=row.title) if has_fields else "",
            status_badges(row, language),
            clock.waited(row.created_at) if waits else clock.ago(row.status_at),
        )


@blueprint.app_template_global()
def submission_kind(target: str, action: str) -> str:
    if target == CONTRIBUTIONS:
        return str(Kind.CONTRIBUTION.label)
    return f"{labels.action(action)} · {labels.target(target)}"


@blueprint.app_template_global()
def status_badges(submission: Submission, language: str = "") -> Markup:
    waits = submission.is_waiting
    in_exam = waits and submission.validation is Verdict.EXAM
    is_published = waits and submission.published
    return _badges(submission.status, in_exam, is_published, language or i18n.language())


@lru_cache(maxsize=128)
def _badges(status: State, in_exam: bool, is_published: bool, language: str) -> Markup:
    shown = [formatting.show(Verdict.EXAM)] * in_exam
    shown += [formatting.show(status)] * (not in_exam or status is not State.PENDING)
    shown += [formatting.badge(_("Published"), "info")] * is_published
    return Markup("<span data-status>{}</span>").format(Markup(" ").join(shown))
