"""Revising and deleting a waiting submission."""

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import HiddenField

from portal.core import parsers
from portal.core.errors import Conflict, Invalid
from portal.core.i18n import _
from portal.models import ActionName, Kind, Submission, labels
from portal.moderation import contributions, decisions, permissions, record_changes, restoring
from portal.moderation.intake import load_for_revision
from portal.moderation.states import require_waiting
from portal.records import file_values, tables
from portal.views.admin import forms, record_forms, record_view
from portal.views.admin.upload_field import LARGEST_FORM
from portal.views.pages.moderation.member_lists import contribution_form
from portal.views.pages.moderation.submissions import submission_url
from portal.views.web import errors, identity
from portal.views.web.request_limits import takes_files

blueprint = Blueprint("revising", __name__, url_prefix="/submissions/<int:submission_id>")


@blueprint.errorhandler(Conflict)
def _decided_meanwhile(refusal: Conflict) -> ResponseReturnValue:
    """Redirect to the submission, because the form would only be refused again."""
    flash(str(refusal), "danger")
    return redirect(url_for("submission.show", **request.view_args or {}))


def _takes_uploads() -> bool:
    tables.invalidate_cache()  # a request's size is checked before anything else
    submission = permissions.load(identity.policy(), (request.view_args or {})["submission_id"])
    table = tables.find(submission.target_id)
    return bool(table and file_values.columns_of(table))


@blueprint.route("/revise", methods=("GET", "POST"))
@takes_files(LARGEST_FORM, only_if=_takes_uploads)
def revise(submission_id: int) -> ResponseReturnValue:
    submission = load_for_revision(identity.policy(), submission_id, None)
    form = _revision_form(submission)
    if form.validate_on_submit():
        with errors.shown_on(form):
            _revise(submission, form)
            flash(_("Your new version now waits to be checked."), "success")
            return redirect(submission_url(submission))
    heading = _("Revise your submission")
    hint = _("Reviews of the present version will no longer count.")
    return _render(submission, form, heading=heading, hint=hint, button=_("Save"))


@blueprint.route("/delete", methods=("GET", "POST"))
def delete(submission_id: int) -> ResponseReturnValue:
    policy = identity.policy()
    submission = permissions.load(policy, submission_id)
    is_author = permissions.is_author(policy, submission)
    if not is_author:
        permissions.require_decider(policy, submission)
    require_waiting(submission)

    fields = {
        "message": forms.textarea(labels.field("reason"), required=True),
        "version": HiddenField(),
    }
    form = forms.build(fields, {"version": submission.version})
    if form.validate_on_submit():
        with errors.shown_on(form):
            version = parsers.as_id(form.version.data)
            decisions.delete(
                submission.id, message=form.message.data, actor=policy.actor, version=version
            )
            flash(_("The submission is deleted."), "success")
            if submission.published and (remark := restoring.logged_plan(submission).remark):
                flash(remark, "warning")
            mine = "my_changes" if submission.kind is Kind.CHANGE else "contributions"
            return redirect(url_for(f"{mine if is_author else 'queue'}.index_view"))
    texts = {"heading": _("Delete this submission?"), "hint": _deletion_hint(submission)}
    return _render(submission, form, **texts, button=_("Delete"), is_deletion=True)


def _render(submission: Submission, form: FlaskForm, **context: object) -> str:
    way_back = {"back": submission_url(submission), "came_from": submission.title}
    table = tables.find(submission.target_id)
    return render_template("records/form.html", form=form, table=table, **way_back, **context)


def _deletion_hint(submission: Submission) -> str:
    title = submission.title
    if not submission.published:
        return _("“%(title)s” will leave every list. This cannot be undone.", title=title)
    hint = _(
        "“%(title)s” will leave every list, and its change will leave the record.", title=title
    )
    return f"{hint} {restoring.plan(submission).remark or ''}".strip()


def _revision_form(submission: Submission) -> FlaskForm:
    if submission.kind is Kind.CONTRIBUTION:
        return contribution_form(submission.new)
    if submission.action_id == ActionName.DELETE:
        raise Invalid(_("This submission has no values to revise."))
    record_view.require_offered(submission.target_id, submission.action_id)
    table = tables.get(submission.target_id)
    key = submission.key
    present = table.values_of(table.load(identity.policy(), key)) if key else {}
    proposed = {} if submission.published else submission.new
    shown = {**present, **proposed, "comment": submission.comment}
    return record_view.view_of(table.name).record_form(table, shown, base=present)


def _revise(submission: Submission, form: FlaskForm) -> None:
    if submission.kind is Kind.CONTRIBUTION:
        entered = forms.entered(form, submission.new)
        contributions.revise(submission.id, entered, actor=identity.actor())
        return
    table = tables.get(submission.target_id)
    record_changes.revise(
        submission.id,
        record_forms.touched(form, record_view.view_of(table.name).form_table(table)),
        actor=identity.actor(),
        base=forms.json_object(form.base.data),
        comment=form.comment.data,
    )
