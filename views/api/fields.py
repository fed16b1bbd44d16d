"""Making and removing tables, and the fields of any table."""

from typing import Any, Literal

from apiflask import APIBlueprint
from pydantic import BaseModel, Field

from portal.db.field_settings import FieldType
from portal.models import Target
from portal.records import field_definitions, fields, made_tables, tables
from portal.records.misfits import Misfits
from portal.views.api.lists import list_of, single_page
from portal.views.api.records import TargetOut, describe_target
from portal.views.api.schemas import Body, Values
from portal.views.web import identity

blueprint = APIBlueprint("api_fields", __name__, tag="Tables")

TypeName: Any = Literal[tuple(kind.value for kind in FieldType)]
LIMIT = "A number or a time. For a text, a count of characters."


class FieldChoiceIn(Body):
    value: str | int
    label: str | None = None


class FieldSettingsIn(Body):
    name: str | None = Field(None, description="Made from the label if left out. It never changes.")
    label: str | None = None
    help: str | None = None
    type: TypeName | None = None
    required: bool | None = None
    unique: bool | None = None
    min: int | str | float | None = Field(None, description=LIMIT)
    max: int | str | float | None = Field(None, description=LIMIT)
    pattern: str | None = Field(None, description="A regular expression for the whole value.")
    choices: list[FieldChoiceIn | str | int] | None = None
    target: str | None = Field(None, description="The target that a reference points into.")
    by: str | None = Field(None, description="Its unique field by which files name its records.")
    decimals: int | None = Field(None, description="A number is padded to this many places.")
    many_digits: bool | None = Field(None, description="Whether SQLite keeps more than 15 digits.")
    zone: str | None = Field(None, description="The time zone whose clock the times show.")


class FieldChangeIn(FieldSettingsIn):
    """What is left out stays as it is. Null clears a setting."""


class FieldChoiceOut(BaseModel):
    value: str | int
    label: str | None


class FieldSettingsOut(BaseModel):
    name: str
    label: str
    help: str | None
    type: TypeName
    required: bool
    unique: bool
    min: int | str | None = Field(description=LIMIT)
    max: int | str | None = Field(description=LIMIT)
    pattern: str | None
    choices: list[FieldChoiceOut]
    target: str | None = Field(description="The target that a reference points into.")
    by: str | None
    decimals: int | None
    zone: str | None


class NewTargetIn(Body):
    name: str | None = Field(None, description="Made from the label if left out.")
    label: str | None = None
    fields: list[FieldSettingsIn] = []


class FieldListIn(BaseModel):
    removed: bool = Field(False, description="The removed fields instead, for administrators.")


class FieldOrderIn(Body):
    names: list[str] = Field(description="These come first. The others follow as they were.")


class MisfitLimitIn(BaseModel):
    limit: int = Field(fields.LISTED, ge=1, le=1000)


class MisfitOut(BaseModel):
    key: str
    title: str
    value: Any
    cause: str


class MisfitsOut(BaseModel):
    total: int
    first: list[MisfitOut]


def _misfits(found: Misfits) -> Values:
    return {"total": found.total, "first": [misfit._asdict() for misfit in found.first]}


@blueprint.post("/targets")
@blueprint.input(NewTargetIn, arg_name="body")
@blueprint.output(TargetOut, status_code=201)
def create_target(body: NewTargetIn) -> Values:
    """Make an empty table"""
    given = [field.given() for field in body.fields]
    table = made_tables.define(body.name, body.label, given, actor=identity.actor())
    return describe_target(Target.get_by_id(table.name))


@blueprint.delete("/targets/<target>")
@blueprint.output({}, status_code=204)
def remove_target(target: str) -> None:
    """Remove a table that was made in Steward, keeping its records and history"""
    made_tables.archive(target, actor=identity.actor())


@blueprint.post("/targets/<target>/restore")
@blueprint.output(TargetOut)
def restore_target(target: str) -> Values:
    """Bring a removed table back"""
    made_tables.restore(target, actor=identity.actor())
    return describe_target(Target.get_by_id(target))


@blueprint.get("/targets/<target>/fields")
@blueprint.input(FieldListIn, location="query", arg_name="args")
@blueprint.output(list_of(FieldSettingsOut))
def list_fields(target: str, args: FieldListIn) -> Values:
    """List a table's fields in their order"""
    policy = identity.policy()
    if args.removed:
        return single_page(map(field_definitions.describe, fields.removed(policy, target)))
    columns = tables.get_visible(policy, target).columns.values()
    return single_page(map(field_definitions.describe, columns))


@blueprint.post("/targets/<target>/fields")
@blueprint.input(FieldSettingsIn, arg_name="body")
@blueprint.output(FieldSettingsOut, status_code=201)
def add_field(target: str, body: FieldSettingsIn) -> Values:
    """Add a field to a table that was made in Steward"""
    return field_definitions.describe(fields.add(target, body.given(), actor=identity.actor()))


@blueprint.post("/targets/<target>/field-order")
@blueprint.input(FieldOrderIn, arg_name="body")
@blueprint.output(list_of(FieldSettingsOut))
def reorder_fields(target: str, body: FieldOrderIn) -> Values:
    """Put a table's fields in another order"""
    fields.reorder(target, body.names, actor=identity.actor())
    return single_page(map(field_definitions.describe, tables.get(target).columns.values()))


@blueprint.patch("/targets/<target>/fields/<name>")
@blueprint.input(FieldChangeIn, arg_name="body")
@blueprint.output(FieldSettingsOut)
def change_field(target: str, name: str, body: FieldChangeIn) -> Values:
    """Change a field's settings. A new type is refused unless all values fit it"""
    column = fields.change(target, name, body.given(), actor=identity.actor())
    return field_definitions.describe(column)


@blueprint.post("/targets/<target>/fields/<name>/preview")
@blueprint.input(FieldSettingsIn, arg_name="body")
@blueprint.output(MisfitsOut)
def preview_field_change(target: str, name: str, body: FieldSettingsIn) -> Values:
    """List the values that do not fit a new type, and change nothing"""
    return _misfits(fields.preview(identity.policy(), target, name, body.given()))


@blueprint.get("/targets/<target>/fields/<name>/breaches")
@blueprint.input(MisfitLimitIn, location="query", arg_name="args")
@blueprint.output(MisfitsOut)
def list_field_breaches(target: str, name: str, args: MisfitLimitIn) -> Values:
    """List the stored values that break a field's rules"""
    return _misfits(fields.breaches(identity.policy(), target, name, args.limit))


@blueprint.delete("/targets/<target>/fields/<name>")
@blueprint.output({}, status_code=204)
def remove_field(target: str, name: str) -> None:
    """Remove a field, keeping its values and history"""
    fields.remove(target, name, actor=identity.actor())


@blueprint.post("/targets/<target>/fields/<name>/restore")
@blueprint.output(FieldSettingsOut)
def restore_field(target: str, name: str) -> Values:
    """Bring a removed field back"""
    return field_definitions.describe(fields.restore(target, name, actor=identity.actor()))
