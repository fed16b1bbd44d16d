"""Importing a file: upload, mapping, preview, progress and result."""

from typing import Any

from flask import Blueprint, flash, jsonify, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from flask_wtf.file import FileField
from wtforms import BooleanField

from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db.columns import NUMBERS, ColumnKind
from portal.imports import added_fields, importer, mapping, upload_work, uploads
from portal.imports.schemas import Options, Report
from portal.imports.table_uploads import LAYOUT
from portal.models import Level
from portal.models.uploads import Upload
from portal.records import tables
from portal.records.adopted_columns import DATES
from portal.records.formatting import ValueFormatter
from portal.records.tables import Table
from portal.tabular import limits
from portal.views.admin import forms, record_view
from portal.views.pages.imports import reading
from portal.views.web import errors, identity
from portal.views.web.request_limits import takes_files

RECENT = 10
MAX_ERRORS = 100
OPTION_FIELDS = ("key", "no_key", "create_missing", *reading.OPTIONS)

blueprint = Blueprint("importing", __name__, url_prefix="/imports")
blueprint.add_app_template_filter(reading.without_options)


@blueprint.route("/new/<target>", methods=("GET", "POST"))
@takes_files(limits.LARGEST_FILE)
def upload(target: str) -> ResponseReturnValue:
    policy = identity.policy()
    table = importer.get_editable(policy, target)
    hint = _("CSV, TSV, XLSX, XLS, ODS or JSON, up to 200 MB and 1,000,000 rows.")
    file_field = FileField(_("File"), description=hint, render_kw={"required": True})
    form = forms.build({"file": file_field})
    if form.validate_on_submit():
        with errors.shown_on(form):
            if not (file := form.file.data):
                raise Invalid.at({"file": _("Choose a file.")})
            added = uploads.add(target, file.filename, file.stream, {}, actor=identity.actor())
            return redirect(url_for(".show", upload_id=added.id))
    own = uploads.visible(policy).where(Upload.target == target)
    earlier = list(own.order_by(Upload.id.desc()).limit(RECENT))
    return render_template(
        "imports/upload.html",
        form=form,
        table=table,
        fields=table.writable(new=True).values(),
        back=record_view.list_url(table),
        section=record_view.section_of(table),
        earlier=earlier,
        reverted={upload.id: _reverted(*uploads.undone(upload)) for upload in earlier},
    )


@blueprint.route("/<int:upload_id>", methods=("GET", "POST"))
def show(upload_id: int) -> ResponseReturnValue:
    policy = identity.policy()
    upload = uploads.load(policy, upload_id)
    table, report = tables.get(upload.target_id), Report(**upload.report or {})
    form = _options_form(table, upload, report)
    if form.validate_on_submit():
        _import_or_preview(upload, report, form)
        return redirect(url_for(".show", upload_id=upload.id))

    shown = ((table.name, row[side]) for row in report.differences for side in ("old", "new"))
    undone, submitted = uploads.undone(upload)
    left_out = added_fields.left_out(report)
    return render_template(
        "imports/import.html",
        upload=upload,
        table=table,
        report=report,
        errors=report.errors[:MAX_ERRORS],
        form=form,
        option_fields=[form[name] for name in OPTION_FIELDS if name in form],
        questions={*report.questions, *reading.named_in([upload.problem])},
        readings=reading.plausible_readings(upload),
        left_out=left_out,
        can_add_fields=left_out and policy.is_admin and table.setup.made,
        undone=undone,
        submitted=submitted,
        reverted=_reverted(undone, submitted),
        percent=upload_work.percent(upload),
        words=ValueFormatter(policy, shown),
        back=record_view.list_url(table),
        section=record_view.section_of(table),
        moderates=policy.allows(Level.MODERATOR, table.name),
    )


@blueprint.get("/<int:upload_id>/progress")
def progress(upload_id: int) -> ResponseReturnValue:
    upload = uploads.load(identity.policy(), upload_id)
    return jsonify(running=upload.is_running, percent=upload_work.percent(upload))


@blueprint.post("/<int:upload_id>/discard")
def discard(upload_id: int) -> ResponseReturnValue:
    target = uploads.load(identity.policy(), upload_id).target_id
    uploads.discard(upload_id, actor=identity.actor())
    flash(_("The file is discarded."), "success")
    return redirect(url_for(".upload", target=target))


def _reverted(undone: int, submitted: int) -> str | None:
    if not undone:
        return None
    return _("Reverted") if undone == submitted else _("Partly reverted")


def _import_or_preview(upload: Upload, report: Report, form: FlaskForm) -> None:
    """Import if that was asked for and the choices are those of the preview; else preview."""
    raw = forms.entered(form, OPTION_FIELDS) | reading.entered(form)
    chosen = {
        heading: form[f"column-{index}"].data
        for index, heading in enumerate(report.columns)
        if heading and form[f"column-{index}"].raw_data
    }
    before, after = Options(**upload.options), Options.of(upload.options | raw)
    is_remapped = any(name != report.mapping.get(heading, "") for heading, name in chosen.items())
    is_reread = any(getattr(before, name) != getattr(after, name) for name in LAYOUT)
    if is_reread:
        raw["mapping"] = {}  # the headings will be others
    elif is_remapped:
        # What matched no field anyway stays unsaid, so that a generated id can still be the key.
        said = {*report.mapping, *before.mapping}
        raw["mapping"] = {h: name for h, name in chosen.items() if name or h in said}
    if "apply" in request.form and not is_remapped and before == after:
        record_view.require_import_offered(upload)
        uploads.apply(upload.id, actor=identity.actor(), skip_invalid="skip" in request.form)
        return
    if "add_fields" in request.form and not is_reread:
        added_fields.add(upload.id, raw, actor=identity.actor())
        return
    if "apply" in request.form or "add_fields" in request.form:
        flash(_("You have changed the choices, so here is a new preview."), "info")
    uploads.check(upload.id, raw, actor=identity.actor())


def _options_form(table: Table, upload: Upload, report: Report) -> FlaskForm:
    columns = mapping.importable(table)
    kinds = {column.kind for column in columns.values()}
    named = [(name, column.label) for name, column in columns.items()]
    automatic = ("", _("Work it out"))
    fields: dict[str, Any] = {
        f"column-{index}": forms.choice(heading, [("", _("Leave out")), *named])
        for index, heading in enumerate(report.columns)
        if heading
    }
    keys = ", ".join(str(columns[name].label) for name in report.key if name in columns)
    is_automatic = report.mapping and not upload.options.get("key")
    fields["key"] = forms.choice(
        _("Match rows to records on"),
        [("", (keys or _("All columns")) if is_automatic else automatic[1]), *named],
    )
    if ColumnKind.REFERENCE in kinds:
        fields["create_missing"] = BooleanField(_("Create the related records that are missing"))
    causes = (error["cause"] for error in report.errors)
    wanted = {*report.questions, *report.inferred}
    wanted |= reading.named_in([upload.problem, *report.notes, *report.warnings, *causes])
    if "no_key" in wanted or "key" in report.questions or upload.options.get("no_key"):
        fields["no_key"] = BooleanField(_("The file's ids are another system's"))
    if kinds & {*NUMBERS}:
        wanted.add("decimal")
    if kinds & {*DATES}:
        wanted.add("dates")
    fields |= reading.fields(upload, report.sheets, wanted, report.sheet)
    mapped = report.mapping or upload.options.get("mapping", {})
    data = {f"column-{index}": mapped.get(heading) for index, heading in enumerate(report.columns)}
    return forms.build(fields, reading.chosen(upload) | data)
