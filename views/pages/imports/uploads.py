"""Importing a file: upload, mapping, preview, progress and result."""

import re
from typing import Any

from flask import Blueprint, flash, jsonify, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from flask_wtf.file import FileField
from wtforms import BooleanField

from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db.columns import NUMBERS, ColumnKind
from portal.imports import importer, mapping, upload_work, uploads
from portal.imports.schemas import Options, Report
from portal.models import Level
from portal.models.uploads import Upload
from portal.records import tables
from portal.records.adopted_columns import DATES
from portal.records.formatting import ValueFormatter
from portal.records.tables import Table
from portal.tabular import encodings, limits
from portal.views.admin import forms, record_view
from portal.views.web import errors, identity
from portal.views.web.request_limits import takes_files

RECENT = 10
MAX_ERRORS = 100
OPTION_FIELDS = ("key", "create_missing", "decimal", "dates", "encoding", "sheet")

blueprint = Blueprint("importing", __name__, url_prefix="/imports")


@blueprint.app_template_filter()
def without_options(message: str) -> str:
    """A message without the command's options in brackets; the page has controls for them."""
    return re.sub(r" \(--[a-z-]+\)", "", message)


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
    earlier = uploads.visible(policy).where(Upload.target == target).order_by(Upload.id.desc())
    return render_template(
        "imports/upload.html",
        form=form,
        table=table,
        fields=table.writable(new=True).values(),
        back=record_view.list_url(table),
        section=record_view.section_of(table),
        earlier=list(earlier.limit(RECENT)),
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
    return render_template(
        "imports/import.html",
        upload=upload,
        table=table,
        report=report,
        errors=report.errors[:MAX_ERRORS],
        form=form,
        option_fields=[form[name] for name in OPTION_FIELDS if name in form],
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


def _import_or_preview(upload: Upload, report: Report, form: FlaskForm) -> None:
    """Import if that was asked for and the choices are those of the preview; else preview."""
    raw = forms.entered(form, OPTION_FIELDS)
    chosen = {
        heading: form[f"column-{index}"].data
        for index, heading in enumerate(report.columns)
        if heading and form[f"column-{index}"].raw_data
    }
    before, after = Options(**upload.options), Options.of(upload.options | raw)
    is_remapped = any(name != report.mapping.get(heading, "") for heading, name in chosen.items())
    if (before.sheet, before.encoding) != (after.sheet, after.encoding):
        raw["mapping"] = {}  # the headings will be others
    elif is_remapped:
        # A generated id that is chosen as the key finds its column by itself.
        raw["mapping"] = {h: name for h, name in chosen.items() if name or h != after.key}
    if "apply" in request.form and not is_remapped and before == after:
        record_view.require_import_offered(upload)
        uploads.apply(upload.id, actor=identity.actor(), skip_invalid="skip" in request.form)
        return
    if "apply" in request.form:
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
    if kinds & {*NUMBERS}:
        marks = [automatic, ("point", "1,234.56"), ("comma", "1.234,56")]
        fields["decimal"] = forms.choice(_("Numbers"), marks)
    if kinds & {*DATES}:
        orders = [automatic, ("day-first", "31/12/2030"), ("month-first", "12/31/2030")]
        fields["dates"] = forms.choice(_("Dates"), orders)
    if not report.sheets:
        pages = [(encodings.codec_name(codec), name) for codec, name in encodings.NAMES.items()]
        fields["encoding"] = forms.choice(_("Encoding"), [automatic, *pages])
    elif len(report.sheets) > 1:
        fields["sheet"] = forms.choice(_("Sheet"), [automatic, *((s, s) for s in report.sheets)])
    mapped = report.mapping or upload.options.get("mapping", {})
    data = {f"column-{index}": mapped.get(heading) for index, heading in enumerate(report.columns)}
    return forms.build(fields, upload.options | data)
