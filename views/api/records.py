"""Targets and their records. A write answers with its submission."""

from functools import partial
from typing import Any, Literal

from apiflask import APIBlueprint
from flask import Response
from pydantic import BaseModel, Field

from portal.access import definitions
from portal.core import parsers
from portal.db.columns import Column, ColumnKind
from portal.db.paging import By
from portal.models import Level, LogEntry, Target, field_values, labels
from portal.moderation import record_changes
from portal.policy import scopes
from portal.records import tables
from portal.records.history import record_at
from portal.records.tables import Table
from portal.tabular import exports
from portal.views.admin.filters import target_choices
from portal.views.admin.record_view import require_offered, view_of
from portal.views.api import log_and_ledgers, submissions
from portal.views.api.lists import Paging, Search, list_of, paginate
from portal.views.api.schemas import EXPORT_RESPONSE, Body, LevelOut, Values
from portal.views.api.submissions import SubmissionOut
from portal.views.web import exporting, identity

blueprint = APIBlueprint("api_records", __name__, tag="Records")


class FieldOut(BaseModel):
    name: str
    label: str
    kind: str
    required: bool
    unique: bool
    read_only: bool
    refers_to: str | None = Field(description="The target that a reference points into.")
    choices: list[str]


class TargetOut(BaseModel):
    name: str
    label: str
    level: LevelOut | None = Field(description="The caller's level on the whole target.")
    four_eyes: bool
    settle_by_reviews: bool
    fields: list[FieldOut]


class TargetIn(Body):
    four_eyes: bool | None = None
    settle_by_reviews: bool | None = None


class RecordOut(BaseModel):
    key: str
    values: Values


class MomentIn(BaseModel):
    at: str | None = Field(None, description="An ISO date, or date and time, in the past.")


class ExportIn(BaseModel):
    format: Literal["csv", "xlsx", "json"] = "csv"
    q: str = Field("", description="Words that must all occur.")
    bom: bool = Field(False, description="Begin a CSV with a byte-order mark, which Excel needs.")


class DeletionIn(Body):
    base: Values | None = Field(None, description="The values that the caller saw.")
    comment: str | None = None


class ChangeIn(DeletionIn):
    values: Values


def describe_target(target: Target) -> Values:
    table, level = tables.find(target.name), identity.policy().level(target.name)
    return {
        **field_values(target),
        "label": str(labels.target(target.name)),
        "level": level,
        "fields": list(map(_field, table.columns.values())) if table else [],
    }


def _field(column: Column) -> Values:
    return {
        "name": column.name,
        "label": str(column.label),
        "kind": column.kind.name.lower(),
        "required": column.required and column.default is None and not column.filled_by_database,
        "unique": column.unique,
        "read_only": column.read_only,
        "refers_to": column.refers_to if column.kind is ColumnKind.REFERENCE else None,
        "choices": list(column.choices),
    }


def _record(table: Table, row: Any) -> Values:
    return {"key": table.key_of(row), "values": table.values_of(row)}


@blueprint.get("/targets")
@blueprint.input(Paging, location="query", arg_name="args")
@blueprint.output(list_of(TargetOut))
def list_targets(args: Paging) -> Values:
    """List the targets of which the caller may see something"""
    query = Target.select().where(Target.name << [name for name, _label in target_choices()])
    return paginate(query, [By(Target.name)], args, serialize=describe_target)


@blueprint.patch("/targets/<target>")
@blueprint.input(TargetIn, arg_name="body")
@blueprint.output(TargetOut)
def change_target(target: str, body: TargetIn) -> Values:
    """Set a target's moderation policy"""
    identity.policy().require_admin()
    return describe_target(definitions.targets.change(target, body.given(), actor=identity.actor()))


@blueprint.get("/targets/<target>/records")
@blueprint.input(Search, location="query", arg_name="args")
@blueprint.output(list_of(RecordOut))
def list_records(target: str, args: Search) -> Values:
    """List records"""
    table = tables.get_visible(identity.policy(), target)
    query = table.select(identity.policy()).where(table.matching(args.q))
    return paginate(query, table.order, args, serialize=lambda row: _record(table, row))


@blueprint.get("/targets/<target>/export")
@blueprint.input(ExportIn, location="query", arg_name="args")
@blueprint.doc(responses=EXPORT_RESPONSE)
def export_records(target: str, args: ExportIn) -> Response:
    """Download the records as a file"""
    table, view = tables.get_visible(identity.policy(), target), view_of(target)
    view.require(view.can_export)
    query = table.select(identity.policy()).where(table.matching(args.q))
    pieces = exports.export(table, query, args.format, policy=identity.policy())
    return exporting.download(target, args.format, pieces, bom=args.bom)


@blueprint.post("/targets/<target>/records")
@blueprint.input(ChangeIn, arg_name="body")
@blueprint.output(SubmissionOut, 201)
def create_record(target: str, body: ChangeIn) -> Values:
    """Propose a new record"""
    require_offered(target, "create", body.values)
    made = record_changes.create(target, body.values, actor=identity.actor(), comment=body.comment)
    return submissions.serialize(made)


@blueprint.get("/targets/<target>/records/<key:key>")
@blueprint.input(MomentIn, location="query", arg_name="args")
@blueprint.output(RecordOut)
def get_record(target: str, key: str, args: MomentIn) -> Values:
    """Get a record, as it is or as it was"""
    policy = identity.policy()
    table = tables.get_visible(policy, target)
    if args.at is not None:
        parsed = parsers.check({"at": partial(parsers.moment, zone=policy.zone)}, {"at": args.at})
        return {"key": key, "values": record_at(policy, table, key, parsed["at"])}
    return _record(table, table.load(policy, key))


@blueprint.patch("/targets/<target>/records/<key:key>")
@blueprint.input(ChangeIn, arg_name="body")
@blueprint.output(SubmissionOut)
def update_record(target: str, key: str, body: ChangeIn) -> Values:
    """Propose a change to a record"""
    require_offered(target, "update", body.values)
    made = record_changes.update(
        target, key, body.values, actor=identity.actor(), base=body.base, comment=body.comment
    )
    return submissions.serialize(made)


@blueprint.delete("/targets/<target>/records/<key:key>")
@blueprint.input(DeletionIn, arg_name="body")
@blueprint.output(SubmissionOut)
def delete_record(target: str, key: str, body: DeletionIn) -> Values:
    """Propose to delete a record"""
    require_offered(target, "delete")
    actor = identity.actor()
    made = record_changes.delete(target, key, actor=actor, base=body.base, comment=body.comment)
    return submissions.serialize(made)


@blueprint.get("/targets/<target>/records/<key:key>/history")
@blueprint.input(Paging, location="query", arg_name="args")
@blueprint.output(list_of(log_and_ledgers.EntryOut))
def list_record_history(target: str, key: str, args: Paging) -> Values:
    """List the log entries about a record, newest first"""
    policy, table = identity.policy(), tables.get(target)
    if not parsers.is_storable(key) or not policy.allows(Level.VIEWER, target, key):
        raise scopes.not_found()
    entries = scopes.log(policy).where(LogEntry.target == target, LogEntry.key == key)
    if not entries.exists():
        table.load(policy, key)
    return log_and_ledgers.paginate_entries(entries, args)
