"""A table from a file: upload it, read the proposal, correct it, create the table."""

from typing import Literal

from apiflask import APIBlueprint
from pydantic import BaseModel, Field

from portal.imports import added_fields, table_uploads, upload_work
from portal.models import field_values
from portal.models.uploads import Upload
from portal.tabular import limits
from portal.views.api import imports
from portal.views.api.lists import Paging, list_of, newest_first, paginate
from portal.views.api.schemas import Body, Time, Values
from portal.views.web import identity
from portal.views.web.request_limits import takes_files

blueprint = APIBlueprint("api_table_uploads", __name__, tag="Tables")


class TableFileOptionsIn(Body):
    key: str | None = Field(None, description="The field on which later imports match.")
    no_key: bool | None = Field(None, description="Later imports match on no single field.")
    sheet: str | None = None
    encoding: str | None = None
    no_header: bool | None = None
    keep_totals: bool | None = None
    decimal: Literal["point", "comma"] | None = None
    dates: Literal["day-first", "month-first", "year-first"] | None = None
    zone: str | None = None
    percent: Literal["number", "fraction"] | None = None


class TableCorrectionsIn(Body):
    """Fields are named as in the proposal. Null leaves a matter to the proposal."""

    types: dict[str, str] | None = Field(None, description="A type, or `reference:TARGET`.")
    labels: dict[str, str] | None = None
    left_out: list[str] | None = None
    title_fields: list[str] | None = None
    location: dict[str, str] | None = Field(
        None, description="The fields for `latitude` and `longitude`. Empty for none."
    )


class TableUploadChangeIn(Body):
    label: str | None = None
    name: str | None = Field(None, description="The target's name. Null makes it from the label.")
    options: TableFileOptionsIn = Field(
        default_factory=lambda: TableFileOptionsIn.model_construct()
    )
    corrections: TableCorrectionsIn = Field(
        default_factory=lambda: TableCorrectionsIn.model_construct()
    )


class TableUploadCreateIn(TableUploadChangeIn):
    skip_invalid: bool = Field(False, description="Skip the invalid rows that the proposal shows.")


class TypeOfferOut(BaseModel):
    type: str = Field(description="Goes into the corrections' `types` as it is.")
    text: str
    misfits: int = Field(description="How many cells would make their rows invalid.")
    cells: list[Values] = Field(description="The `line` and `value` of the first of them.")
    needs: str | None = Field(description="An option that must be given with this type.")


class ProposedFieldOut(BaseModel):
    name: str
    heading: str
    label: str
    type: str
    proposed: str = Field(description="The type without corrections.")
    left_out: bool
    filled: int = Field(description="How many cells hold something.")
    is_distinct: bool = Field(description="Whether later imports could match on it.")
    choices: list[str]
    notes: list[str]
    offers: list[TypeOfferOut]
    invalid: int = Field(description="How many cells do not fit the type.")
    problem: str | None = Field(description="Why a correction is impossible.")


class TableProposalOut(BaseModel):
    fields: list[ProposedFieldOut]
    rows: list[list[str]] = Field(description="The first ones, with a cell for each field.")
    count: int
    title_fields: list[str]
    location: dict[str, str] | None
    import_key: str | None
    invalid: int
    errors: list[imports.RowErrorOut]
    sheet: str | None
    sheets: list[str]
    encoding: str | None
    notes: list[str]
    questions: list[str] = Field(description="The options that would settle an open matter.")
    inferred: dict[str, str] = Field(description="What was taken for options that were not given.")


class TableUploadOut(BaseModel):
    id: int
    file_name: str
    label: str
    name: str | None
    target: str | None = Field(description="The table, once it is made.")
    status: Literal["checking", "checked", "storing", "done"]
    percent: int
    problem: str | None = Field(description="Why no table can be made as things are.")
    options: Values
    corrections: Values
    readings: list[imports.EncodingReadingOut]
    proposal: TableProposalOut | None = Field(description="The last one that could be made.")
    operation: str | None = Field(description="The id that its log entries share.")
    created_at: Time


def _serialize(upload: Upload) -> Values:
    proposal = None if upload.is_running else table_uploads.proposal_of(upload)
    return {
        **field_values(upload),
        **(upload.new_table or {}),
        "file_name": upload.name,
        "status": upload.stage.value,
        "percent": upload_work.percent(upload),
        "problem": None if upload.is_running else upload.problem,
        "options": {name: upload.options.get(name) for name in TableFileOptionsIn.model_fields},
        "readings": upload.readings or [],
        "proposal": proposal and proposal.as_json(),
    }


@blueprint.post("/table-uploads")
@blueprint.input(imports.UploadIn, location="query", arg_name="args")
@blueprint.output(TableUploadOut, 201)
@takes_files(limits.LARGEST_FILE)
def upload_table_file(args: imports.UploadIn) -> Values:
    """Upload a file and get the proposal for a new table

    The body is the file itself. While the status is `checking`, ask again.
    """
    return _serialize(table_uploads.add(args.name, imports.sent_file(), actor=identity.actor()))


@blueprint.get("/table-uploads")
@blueprint.input(Paging, location="query", arg_name="args")
@blueprint.output(list_of(TableUploadOut))
def list_table_uploads(args: Paging) -> Values:
    """List the caller's uploads for new tables, without their proposals"""
    query = table_uploads.visible(identity.policy())
    return paginate(
        query,
        newest_first(Upload),
        args,
        serialize=lambda row: _serialize(row) | {"proposal": None},
    )


@blueprint.get("/table-uploads/<int:upload_id>")
@blueprint.output(TableUploadOut)
def get_table_upload(upload_id: int) -> Values:
    """Get the progress, the proposal or the table that was made"""
    return _serialize(table_uploads.load(identity.policy(), upload_id))


@blueprint.patch("/table-uploads/<int:upload_id>")
@blueprint.input(TableUploadChangeIn, arg_name="body")
@blueprint.output(TableUploadOut)
def correct_table_upload(upload_id: int, body: TableUploadChangeIn) -> Values:
    """Correct the proposal, or change how the file is read

    Each option, and each kind of correction, that is given replaces the earlier one.
    """
    return _serialize(table_uploads.correct(upload_id, body.given(), actor=identity.actor()))


@blueprint.post("/table-uploads/<int:upload_id>/create")
@blueprint.input(TableUploadCreateIn, arg_name="body")
@blueprint.output(TableUploadOut)
def create_table_from_upload(upload_id: int, body: TableUploadCreateIn) -> Values:
    """Make the table, after any last corrections

    While the status is `storing`, ask again. It ends `done`, or `checked` with nothing made.
    """
    actor, skip = identity.actor(), body.skip_invalid
    return _serialize(table_uploads.create(upload_id, body.given(), actor=actor, skip_invalid=skip))


@blueprint.delete("/table-uploads/<int:upload_id>")
@blueprint.output({}, 204)
def discard_table_upload(upload_id: int) -> str:
    """Discard an upload for a new table"""
    table_uploads.discard(upload_id, actor=identity.actor())
    return ""


@blueprint.post("/imports/<int:upload_id>/new-table")
@blueprint.output(TableUploadOut)
def propose_table_for_import(upload_id: int) -> Values:
    """Propose a new table for a file that was uploaded for an import

    The upload keeps its id, and is from now on under `/table-uploads`.
    """
    return _serialize(table_uploads.take_over(upload_id, actor=identity.actor()))


@blueprint.post("/imports/<int:upload_id>/add-fields")
@blueprint.output(imports.ImportOut)
def add_fields_for_import(upload_id: int) -> Values:
    """Add the columns that an import would leave out as fields, and preview it again

    Only a table that Steward has made takes new fields.
    """
    return imports.serialize_import(added_fields.add(upload_id, {}, actor=identity.actor()))
