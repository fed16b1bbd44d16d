"""Importing a file: upload it, read the preview, change the options, apply."""

import io
from typing import IO, Literal

from apiflask import APIBlueprint
from flask import request
from pydantic import BaseModel, Field

from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.imports import upload_work, uploads
from portal.models import field_values
from portal.models.uploads import Upload
from portal.records import tables
from portal.tabular import limits
from portal.views.admin.record_view import require_import_offered
from portal.views.api.lists import Paging, list_of, newest_first, paginate
from portal.views.api.schemas import Body, Time, Values
from portal.views.web import identity
from portal.views.web.request_limits import takes_files

blueprint = APIBlueprint("api_imports", __name__, tag="Imports")


class ImportOptionsIn(Body):
    mapping: dict[str, str] | None = Field(
        None, description="Field by column's heading or number; '' leaves one out."
    )
    key: str | None = Field(None, description="The field on which rows match records.")
    create_missing: bool | None = None
    decimal: Literal["point", "comma"] | None = None
    dates: Literal["day-first", "month-first", "year-first"] | None = None
    encoding: str | None = None
    sheet: str | None = None
    no_header: bool | None = Field(None, description="The first row is a record, too.")
    keep_totals: bool | None = Field(None, description="Read totals and footnotes as records.")
    no_key: bool | None = Field(None, description="The file's ids are another system's.")
    zone: str | None = Field(None, description="The time zone of the table's times.")
    percent: Literal["number", "fraction"] | None = Field(None, description="19% as 19, or 0.19.")


class UploadIn(BaseModel):
    name: str = Field("upload", description="The file's name.")


class ApplyIn(Body):
    skip_invalid: bool = False


class RowErrorOut(BaseModel):
    line: int
    column: str | None
    value: str | None
    cause: str


class RowChangeOut(BaseModel):
    line: int
    title: str
    old: Values
    new: Values


class ImportReportOut(BaseModel):
    columns: list[str]
    mapping: dict[str, str]
    unused_columns: list[str]
    key: list[str]
    notes: list[str]
    warnings: list[str] = Field([], description="To be read before the file is applied.")
    mostly_unused: bool = Field(False, description="Whether most columns match no field.")
    questions: list[str] = Field([], description="The options that the file needs to be given.")
    inferred: dict[str, str] = Field({}, description="What was taken for options not given.")
    new: int
    changed: int
    unchanged: int
    invalid: int
    held: int = Field(description="How many of the new and changed rows wait for a decision.")
    created: dict[str, int] = Field(description="Missing related records, by target.")
    errors: list[RowErrorOut] = Field(description="The first 1,000.")
    differences: list[RowChangeOut] = Field(description="The first 50 new and 50 changed rows.")


class EncodingReadingOut(BaseModel):
    codec: str = Field(description="Goes into the option `encoding`.")
    name: str
    sample: str = Field(description="Some of the file's words, as they read in it.")
    is_likely: bool


class ImportOut(BaseModel):
    id: int
    target: str
    name: str
    status: Literal["checking", "checked", "storing", "done"]
    percent: int
    problem: str | None = Field(description="Why the file cannot be imported as it is.")
    options: Values
    report: ImportReportOut | None
    readings: list[EncodingReadingOut] = Field([], description="The likeliest first.")
    undone: int = Field(0, description="How many rows have since been reverted or denied.")
    operation: str | None = Field(description="The id that its log entries share.")
    created_at: Time


def sent_file() -> IO[bytes]:
    """The request's body, which is a file."""
    if request.mimetype == "multipart/form-data":
        raise Invalid(_("Send the file itself as the body, as `curl --data-binary @FILE` does."))
    # An idempotency key has had the body read already, to tell a repeat from another request.
    is_read = "Idempotency-Key" in request.headers
    return io.BytesIO(request.get_data()) if is_read else request.stream


def serialize_import(upload: Upload) -> Values:
    report = None if upload.is_running else upload.report
    for row in (report or {}).get("differences", ()):
        row |= {side: tables.without_hidden(upload.target_id, row[side]) for side in ("old", "new")}
    return {
        **field_values(upload),
        "status": upload.stage.value,
        "percent": upload_work.percent(upload),
        "readings": upload.readings or [],
        "undone": uploads.undone(upload)[0],
        "problem": None if upload.is_running else upload.problem,
        "report": report,
    }


@blueprint.post("/targets/<target>/imports")
@blueprint.input(UploadIn, location="query", arg_name="args")
@blueprint.output(ImportOut, 201)
@takes_files(limits.LARGEST_FILE)
def upload_import(target: str, args: UploadIn) -> Values:
    """Upload a file and preview it

    The body is the file itself. While the status is `checking`, ask again.
    """
    return serialize_import(uploads.add(target, args.name, sent_file(), {}, actor=identity.actor()))


@blueprint.get("/imports")
@blueprint.input(Paging, location="query", arg_name="args")
@blueprint.output(list_of(ImportOut))
def list_imports(args: Paging) -> Values:
    """List the caller's uploads of the last days, without their reports"""
    query = uploads.visible(identity.policy())
    return paginate(
        query,
        newest_first(Upload),
        args,
        serialize=lambda row: serialize_import(row) | {"report": None},
    )


@blueprint.get("/imports/<int:upload_id>")
@blueprint.output(ImportOut)
def get_import(upload_id: int) -> Values:
    """Get an upload's progress, preview or result"""
    return serialize_import(uploads.load(identity.policy(), upload_id))


@blueprint.patch("/imports/<int:upload_id>")
@blueprint.input(ImportOptionsIn, arg_name="body")
@blueprint.output(ImportOut)
def change_import(upload_id: int, body: ImportOptionsIn) -> Values:
    """Change how the file is read, and preview it again"""
    return serialize_import(uploads.check(upload_id, body.given(), actor=identity.actor()))


@blueprint.post("/imports/<int:upload_id>/apply")
@blueprint.input(ApplyIn, arg_name="body")
@blueprint.output(ImportOut)
def apply_import(upload_id: int, body: ApplyIn) -> Values:
    """Store what the preview shows

    While the status is `storing`, ask again. It ends `done`, or `checked` with nothing stored.
    """
    require_import_offered(uploads.load(identity.policy(), upload_id))
    return serialize_import(
        uploads.apply(upload_id, actor=identity.actor(), skip_invalid=body.skip_invalid)
    )


@blueprint.delete("/imports/<int:upload_id>")
@blueprint.output({}, 204)
def discard_import(upload_id: int) -> str:
    """Discard an upload"""
    uploads.discard(upload_id, actor=identity.actor())
    return ""
