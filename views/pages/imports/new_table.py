"""Making a table: from a file, by way of a proposal, or empty."""

from flask import Blueprint, flash, g, jsonify, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from markupsafe import Markup

from portal.core import parsers
from portal.core.errors import Invalid, TooMany
from portal.core.i18n import _, ngettext
from portal.imports import table_names, table_uploads, upload_work
from portal.imports.proposal import Proposal
from portal.models.uploads import Upload, UploadStage
from portal.records import made_tables, tables
from portal.tabular import limits
from portal.views.admin import forms, record_view
from portal.views.pages.imports import proposal_form, reading
from portal.views.web import errors, formatting, identity
from portal.views.web.request_limits import takes_files

MAX_ERRORS = 20
SHOWN_ROWS = 4

blueprint = Blueprint("new_table", __name__, url_prefix="/new-table")


@blueprint.route("/", methods=("GET", "POST"))
@takes_files(limits.LARGEST_FILE)
def index() -> ResponseReturnValue:
    identity.policy().require_admin()
    problem = None
    if request.method == "POST":
        try:
            if not (file := request.files.get("file")):
                raise Invalid(_("Choose a file."))
            added = table_uploads.add(file.filename or "", file.stream, actor=identity.actor())
            return redirect(url_for(".show", upload_id=added.id))
        except (Invalid, TooMany) as refusal:
            g.refusal = refusal
            problem = getattr(refusal, "fields", {}).get("file", str(refusal))
    return _render_index(_empty_form(), problem)


@blueprint.post("/empty")
def empty() -> ResponseReturnValue:
    identity.policy().require_admin()
    form = _empty_form()
    with errors.shown_on(form):
        label = parsers.check(table_names.PARSERS, {"label": form.label.data})["label"]
        table = made_tables.create(table_names.free_name(label), label, {}, actor=identity.actor())
        flash(_("The table is made. Now give it its fields."), "success")
        return redirect(url_for("fields.index", target=table.name))
    return _render_index(form)


@blueprint.route("/<int:upload_id>", methods=("GET", "POST"))
def show(upload_id: int) -> ResponseReturnValue:
    upload = table_uploads.load(identity.policy(), upload_id)
    proposal = table_uploads.proposal_of(upload) or proposal_form.NOTHING
    if upload.stage is UploadStage.DONE:
        return _open_table(upload, proposal)
    form = proposal_form.build(upload, proposal)
    if form.validate_on_submit():
        with errors.shown_on(form):
            _create_or_correct(upload, proposal, form)
            accepted = proposal_form.accepted_offer()[0]
            anchor = f"column-{accepted}" if accepted else None
            return redirect(url_for(".show", upload_id=upload.id, _anchor=anchor))
    return render_template(
        "new_table/proposal.html",
        upload=upload,
        proposal=proposal,
        form=form,
        rows=proposal.rows[:SHOWN_ROWS],
        errors=proposal.errors[:MAX_ERRORS],
        reading_fields=[form[name] for name in reading.OPTIONS if name in form],
        questions={*proposal.questions, *reading.named_in([upload.problem])},
        readings=reading.plausible_readings(upload),
        type_label=proposal_form.type_label,
        percent=upload_work.percent(upload),
        section="tables",
    )


@blueprint.get("/<int:upload_id>/progress")
def progress(upload_id: int) -> ResponseReturnValue:
    upload = table_uploads.load(identity.policy(), upload_id)
    return jsonify(running=upload.is_running, percent=upload_work.percent(upload))


@blueprint.post("/<int:upload_id>/discard")
def discard(upload_id: int) -> ResponseReturnValue:
    table_uploads.discard(upload_id, actor=identity.actor())
    flash(_("The file is discarded."), "success")
    return redirect(url_for(".index"))


@blueprint.post("/from-import/<int:upload_id>")
def from_import(upload_id: int) -> ResponseReturnValue:
    table_uploads.take_over(upload_id, actor=identity.actor())
    return redirect(url_for(".show", upload_id=upload_id))


def _empty_form() -> FlaskForm:
    return forms.build({"label": proposal_form.label_field()})


def _render_index(form: FlaskForm, problem: str | None = None) -> str:
    waiting = table_uploads.visible(identity.policy()).where(Upload.stage != UploadStage.DONE)
    earlier = list(waiting.order_by(Upload.id.desc()))
    context = {"form": form, "problem": problem, "earlier": earlier, "section": "tables"}
    return render_template("new_table/index.html", **context)


def _create_or_correct(upload: Upload, proposal: Proposal, form: FlaskForm) -> None:
    """Make the table if that was asked for, unless the file is now to be read in another way."""
    raw, actor = proposal_form.entered(form, upload, proposal), identity.actor()
    is_read_anew = any(
        (raw["options"][name] or None) != (upload.options.get(name) or None)
        for name in reading.OPTIONS
        if name in raw["options"]
    )
    if "create" in request.form and not is_read_anew:
        table_uploads.create(upload.id, raw, actor=actor, skip_invalid="skip" in request.form)
        return
    table_uploads.correct(upload.id, raw, actor=actor)
    if "create" in request.form:
        flash(_("You have changed the choices, so here is a new preview."), "info")


def _open_table(upload: Upload, proposal: Proposal) -> ResponseReturnValue:
    if (table := tables.find(upload.target_id)) is None:
        return redirect(url_for("tables.index"))
    made = ngettext(
        "The table is made, with %(num)d record. So far, only administrators can see it.",
        "The table is made, with %(num)d records. So far, only administrators can see it.",
        proposal.count - proposal.invalid,
    )
    link = formatting.link(url_for("standing_levels.index"), _("Open it to others"))
    flash(Markup("{} {}").format(made, link), "success")
    return redirect(record_view.list_url(table))
