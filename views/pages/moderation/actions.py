"""One submission: viewing, claiming, scoring and deciding it, and moving on to the next."""

import textwrap
from collections.abc import Callable
from functools import wraps
from typing import Any

from flask import Blueprint, flash, redirect, request, url_for
from flask.typing import ResponseReturnValue
from markupsafe import Markup

from portal.core.errors import Conflict, Invalid, TooMany
from portal.core.i18n import _
from portal.models import RewardCut, State, Submission, labels
from portal.moderation import (
    claims,
    decisions,
    exams,
    permissions,
    queue,
    restoring,
    reviews,
    spot_check_queue,
    undo,
)
from portal.trust import spot_checks
from portal.views.admin import forms
from portal.views.pages.moderation import submission_page, submissions
from portal.views.pages.moderation.submission_page import preserved_args
from portal.views.pages.moderation.submissions import submission_url
from portal.views.web import errors, formatting, identity
from portal.views.web.double_submit import repeatable

blueprint = Blueprint("submission", __name__, url_prefix="/submissions/<int:submission_id>")

View = Callable[[int], ResponseReturnValue]


def action(view: View) -> View:
    """Serve a view as a POST to its own name, such as `/submissions/7/confirm`.

    After a refusal, show the submission as it is now and keep what was typed.
    """

    @blueprint.post(f"/{view.__name__}")
    @wraps(view)
    def wrapper(submission_id: int) -> ResponseReturnValue:
        submissions.chosen_filters()
        try:
            return view(submission_id)
        except (Conflict, Invalid, TooMany) as refusal:
            submission = permissions.load(identity.policy(), submission_id)
            # The fields' checkboxes have no label that an error could name.
            problem = getattr(refusal, "fields", {}).get("fields") or labels.error_message(refusal)
            return submission_page.render(submission, problem=problem), errors.status_of(refusal)

    return wrapper


@blueprint.get("")
def show(submission_id: int) -> str:
    return submission_page.render(permissions.load(identity.policy(), submission_id))


@action
def confirm(submission_id: int) -> ResponseReturnValue:
    submission = decisions.confirm(
        submission_id,
        message=request.form.get("confirm_text"),
        **_common_args(),
        **_choices(permissions.load(identity.policy(), submission_id)),
    )
    if submission.reward_cut is RewardCut.UNDONE:
        flash(str(RewardCut.UNDONE.label), "warning")
    return _to_next(submission, _("Confirmed:"))


@action
def deny(submission_id: int) -> ResponseReturnValue:
    text = request.form.get("deny_text")
    submission = decisions.deny(submission_id, message=text, **_common_args())
    if submission.published and (remark := restoring.logged_plan(submission).remark):
        flash(remark, "warning")
    return _to_next(submission, _("Denied:"))


@action
def revert(submission_id: int) -> ResponseReturnValue:
    was_spot_check = spot_checks.is_open(permissions.load(identity.policy(), submission_id))
    reason, keep_later = request.form.get("reason"), "keep_later" in request.form
    submission = undo.revert(submission_id, message=reason, keep_later=keep_later, **_common_args())
    _flash_result(submission, _("Reverted:"))
    if not was_spot_check:
        return redirect(submission_url(submission))  # which shows the remark itself
    if remark := restoring.logged_plan(submission).remark:
        flash(remark, "warning")
    return _to_next_spot_check(submission)


@action
def reopen(submission_id: int) -> ResponseReturnValue:
    submission = undo.reopen(submission_id, message=request.form.get("reason"), **_common_args())
    _flash_result(submission, _("Reopened:"))
    return redirect(submission_url(submission))


@action
def uphold(submission_id: int) -> ResponseReturnValue:
    submission = spot_check_queue.uphold(submission_id, actor=identity.actor())
    _flash_result(submission, _("The verdict stands:"))
    return _to_next_spot_check(submission)


@action
def moderate(submission_id: int) -> ResponseReturnValue:
    text = request.form.get("exam_text")
    submission = exams.moderate(submission_id, message=text, **_common_args())
    return _to_next(submission, _("Sent to exam:"))


@action
@repeatable
def review(submission_id: int) -> ResponseReturnValue:
    score, comment = request.form.get("score"), request.form.get("review_text")
    submission = reviews.score(submission_id, score, comment=comment, **_common_args())
    outcomes = {
        State.CONFIRMED: _("Your score settled it as confirmed:"),
        State.DENIED: _("Your score settled it as denied:"),
    }
    message = outcomes.get(submission.status, _("You gave %(score)s of 10:", score=score))
    if submission_page.is_reviewing():
        return _to_next(submission, message)
    _flash_result(submission, message)
    return _open(submission)


@action
def claim(submission_id: int) -> ResponseReturnValue:
    take_over = "take_over" in request.form
    submission = claims.claim(submission_id, actor=identity.actor(), take_over=take_over)
    return ("", 204) if "renew" in request.form else _open(submission)


@action
def release(submission_id: int) -> ResponseReturnValue:
    claims.release(submission_id, actor=identity.actor())
    return _to_list()


@action
def skip(submission_id: int) -> ResponseReturnValue:
    submission = permissions.load(identity.policy(), submission_id)
    backwards = "backwards" in request.form
    if spot_checks.is_open(submission) and permissions.may_decide(identity.policy(), submission):
        return _to_next_spot_check(submission, backwards=backwards)
    return _to_next(submission, None, backwards=backwards)


def _common_args() -> dict[str, Any]:
    return {"actor": identity.actor(), "version": request.form.get("version", type=int)}


def _choices(submission: Submission) -> dict[str, Any]:
    """Which fields the moderator accepts, and which newer values they chose to overwrite."""
    present = forms.json_object(request.form.get("present"))
    chosen = {name: request.form.get(f"choose-{name}") for name in present}
    overwrite = {name: present[name] for name in present if chosen[name] == "proposal"}
    if "by_field" not in request.form:
        return {"overwrite": overwrite}
    ticked = request.form.getlist("accept")
    fields = [name for name in ticked if chosen.get(name) != "present"]
    return {"overwrite": overwrite, "fields": None if fields == list(submission.new) else fields}


def _flash_result(submission: Submission, message: str) -> None:
    title = textwrap.shorten(submission.title, 80, placeholder="…")
    link = formatting.link(submission_url(submission), title)
    flash(Markup("{} {}").format(message, link), "success")


def _open(submission: Submission) -> ResponseReturnValue:
    return redirect(submission_url(submission, **preserved_args()))


def _to_next(
    submission: Submission, message: str | None, *, backwards: bool = False
) -> ResponseReturnValue:
    if message:
        _flash_result(submission, message)
    policy, filters = identity.policy(), submissions.chosen_filters()
    if submission_page.is_reviewing():
        unscored = queue.to_review(policy).where(queue.condition(policy, filters))
        following = queue.first(unscored, submission, backwards=backwards)
    else:
        following = claims.take_next(
            actor=identity.actor(), filters=filters, after=submission.id, backwards=backwards
        )
    if following is None:
        flash(_("No other case is waiting for you."), "info")
        return _to_list()
    return _open(following)


def _to_next_spot_check(last: Submission, *, backwards: bool = False) -> ResponseReturnValue:
    waiting = spot_check_queue.waiting_for(identity.policy())
    following = queue.first(waiting, last, backwards=backwards)
    return redirect(submission_url(following) if following else url_for("spot_checks.index_view"))


def _to_list() -> ResponseReturnValue:
    home = url_for("to_review.index_view" if submission_page.is_reviewing() else "queue.index_view")
    return redirect(formatting.with_query(home, **submissions.filter_args()))
