"""Submissions as the lines of a list. Templates take too long over fifty of them."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, lru_cache
from html import escape
from typing import NamedTuple

from flask import Blueprint
from markupsafe import Markup

from portal.core import i18n
from portal.core.i18n import _
from portal.models import CONTRIBUTIONS, ActionName, Kind, State, Submission, Verdict, labels
from portal.records.formatting import Wording
from portal.views.web import diff, formatting
from portal.views.web.datetimes import Clock

LONGEST_TITLE = 110

blueprint = Blueprint("case_lines", __name__)


class Line(NamedTuple):
    """The texts are HTML. `change` is empty for a case that changes no fields."""

    case: Submission
    number: int
    url: str
    claim_url: str
    title: str
    selecting: str
    byline: str
    change: str
    badges: str
    age: str


@blueprint.app_template_global("case_lines")
def lines(
    cases: Iterable[Submission],
    words: Wording,
    url: Callable[[Submission], str],
    claim_url: Callable[[int], str] | None,
) -> Iterator[Line]:
    clock, selecting, language = Clock(), escape(_("Select %(title)s")), i18n.language()
    kind_of = cache(lambda target, action: escape(kind_of_case(target, action)))
    for case in cases:
        target, action, title, waits = case.target_id, case.action_id, case.title, case.is_waiting
        whole = escape(title)
        has_fields = target != CONTRIBUTIONS and action != ActionName.DELETE
        yield Line(
            case,
            case.id,
            escape(url(case)),
            escape(claim_url(case.id)) if claim_url else "",
            whole if len(title) <= LONGEST_TITLE else escape(title[:LONGEST_TITLE]) + "…",
            selecting % {"title": whole},
            f"{kind_of(target, action)} · {escape(str(case.author or _('Operator')))}",
            diff.brief(words, target, case.old, case.new, title=title) if has_fields else "",
            status_badges(case, language),
            clock.waited(case.created_at) if waits else clock.ago(case.status_at),
        )


@blueprint.app_template_global()
def kind_of_case(target: str, action: str) -> str:
    if target == CONTRIBUTIONS:
        return str(Kind.CONTRIBUTION.label)
    return f"{labels.action(action)} · {labels.target(target)}"


@blueprint.app_template_global()
def status_badges(case: Submission, language: str = "") -> Markup:
    waits = case.is_waiting
    in_exam = waits and case.validation is Verdict.EXAM
    return _badges(case.status, in_exam, waits and case.published, language or i18n.language())


@lru_cache(maxsize=128)
def _badges(status: State, in_exam: bool, is_published: bool, language: str) -> Markup:
    shown = [formatting.show(Verdict.EXAM)] * in_exam
    shown += [formatting.show(status)] * (not in_exam or status is not State.PENDING)
    shown += [formatting.badge(_("Published"), "info")] * is_published
    return Markup("<span data-status>{}</span>").format(Markup(" ").join(shown))
