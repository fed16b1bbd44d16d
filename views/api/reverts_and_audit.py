"""Reverting and reopening submissions, a record's past values, and verifying the log."""

from decimal import Decimal

from apiflask import APIBlueprint
from pydantic import BaseModel, Field

from portal.audit import seal
from portal.models import State
from portal.moderation import bulk_revert as reverts
from portal.moderation import undo
from portal.records import history, tables
from portal.views.api import submissions
from portal.views.api.lists import list_of, single_page
from portal.views.api.schemas import Body, Id, Name, Time, Values
from portal.views.api.submissions import StepIn, SubmissionOut
from portal.views.web import identity

blueprint = APIBlueprint("api_undo", __name__, tag="Undo and proof")


class RevertIn(StepIn):
    keep_later: bool = Field(
        False,
        description="Go on although some fields have changed since, or cannot take their old "
        "value. Those stay.",
    )


class RestorationOut(BaseModel):
    restored: list[str] = Field(description="The fields that would return.")
    not_restored: list[str] = Field(description="The fields that would not, while others do.")
    remark: str | None = Field(description="Why not everything would return.")


class RevertScopeIn(Body):
    author: str | None = None
    since: str | None = None
    until: str | None = Field(None, description="A time, or a day that is included.")
    operation: str | None = Field(None, description="The operation id of an import.")


class BulkRevertIn(RevertScopeIn):
    up_to: Id = Field(description="From the preview, so that nothing newer is undone unseen.")
    message: str


class RevertedOut(BaseModel):
    id: int
    remark: str | None


class BulkRevertOut(BaseModel):
    restored: list[RevertedOut]
    kept: list[RevertedOut] = Field(description="Closed, but not every field has returned.")
    denied: list[RevertedOut] = Field(description="These waited and had not been applied.")
    skipped: list[RevertedOut] = Field(description="These could not be undone.")
    points: int
    credit: Decimal
    up_to: int | None
    more: bool = Field(description="Older submissions are left for another round.")


class MomentQuery(BaseModel):
    at: str | None = None


class SpanQuery(BaseModel):
    since: str
    until: str | None = None


class OriginOut(BaseModel):
    field: str
    value: object
    time: Time | None = Field(description="Null for a value that was set outside Steward.")
    event: str | None
    set_by: Name | None
    submission: int | None
    status: State | None
    approved_by: Name | None = Field(description="Null where the reviews, or nobody, approved.")


class DifferenceOut(BaseModel):
    existed_before: bool
    existed_after: bool
    old: Values
    new: Values


class CheckpointOut(BaseModel):
    length: int
    head: str


class VerifyIn(Body):
    checkpoint: str | None = Field(None, description="Length and head, with a space between.")


class VerificationOut(BaseModel):
    holds: bool
    length: int = Field(description="How many entries were found sound.")
    broken_at: int | None
    problem: str | None


def _bulk_revert_result(result: reverts.RevertReport) -> Values:
    lists = {
        name: [{"id": row.id, "remark": remark} for row, remark in getattr(result, name)]
        for name in ("restored", "kept", "denied", "skipped")
    }
    taken_back = {"points": result.points, "credit": result.credit}
    return {**lists, **taken_back, "up_to": result.up_to, "more": result.more}


@blueprint.get("/submissions/<int:id>/restoration")
@blueprint.output(RestorationOut)
def get_restoration(id: int) -> Values:
    """Show what a revert, or the denial or deletion of a published change, would restore"""
    plan = undo.preview(identity.policy(), id)
    return {"restored": list(plan.values), "not_restored": plan.not_restored, "remark": plan.remark}


@blueprint.post("/submissions/<int:id>/revert")
@blueprint.input(RevertIn, arg_name="body")
@blueprint.output(SubmissionOut)
def revert_submission(id: int, body: RevertIn) -> Values:
    """Revert a confirmed submission; the message is the required reason"""
    return submissions.serialize(undo.revert(id, actor=identity.actor(), **body.given()))


@blueprint.post("/submissions/<int:id>/reopen")
@blueprint.input(StepIn, arg_name="body")
@blueprint.output(SubmissionOut)
def reopen_submission(id: int, body: StepIn) -> Values:
    """Reopen a denied submission; the message is the required reason"""
    return submissions.serialize(undo.reopen(id, actor=identity.actor(), **body.given()))


@blueprint.post("/reverts/preview")
@blueprint.input(RevertScopeIn, arg_name="body")
@blueprint.output(BulkRevertOut)
def preview_bulk_revert(body: RevertScopeIn) -> Values:
    """Show what undoing everything by one person, or one import, would do"""
    policy = identity.policy()
    return _bulk_revert_result(reverts.preview(policy, reverts.parse_scope(policy, body.given())))


@blueprint.post("/reverts")
@blueprint.input(BulkRevertIn, arg_name="body")
@blueprint.output(BulkRevertOut)
def bulk_revert(body: BulkRevertIn) -> Values:
    """Undo what a preview has shown"""
    scope = reverts.parse_scope(identity.policy(), body.model_dump(exclude={"message"}))
    return _bulk_revert_result(reverts.run(scope, actor=identity.actor(), message=body.message))


@blueprint.get("/targets/<target>/origins/<key:key>")
@blueprint.input(MomentQuery, location="query", arg_name="args")
@blueprint.output(list_of(OriginOut))
def list_origins(target: str, key: str, args: MomentQuery) -> Values:
    """List who last set each field of a record, and who approved that"""
    policy, table = identity.policy(), tables.get(target)
    moment = history.parse_times(policy, at=args.at)["at"]
    record = history.record_at(policy, table, key, moment)
    return single_page(
        {
            "field": name,
            "value": record[name],
            "time": origin.entry and origin.entry.time,
            "event": origin.entry and origin.entry.event,
            "set_by": origin.set_by,
            "submission": origin.submission and origin.submission.id,
            "status": origin.submission and origin.submission.status,
            "approved_by": origin.approved_by,
        }
        for name, origin in history.origins(table, key, record, moment).items()
    )


@blueprint.get("/targets/<target>/differences/<key:key>")
@blueprint.input(SpanQuery, location="query", arg_name="args")
@blueprint.output(DifferenceOut)
def get_difference(target: str, key: str, args: SpanQuery) -> Values:
    """Get how a record differs between two moments"""
    policy, table = identity.policy(), tables.get(target)
    span = history.parse_times(policy, since=args.since, until=args.until)
    before, after = (history.state_at(policy, table, key, moment) for moment in span.values())
    old, new = history.difference(before, after)
    existed = {"existed_before": before is not None, "existed_after": after is not None}
    return {**existed, "old": old, "new": new}


@blueprint.get("/audit/checkpoint")
@blueprint.output(CheckpointOut)
def get_checkpoint() -> Values:
    """Get the log's length and head, to be kept elsewhere"""
    identity.policy().require_admin()
    return seal.checkpoint()._asdict()


@blueprint.post("/audit/verify")
@blueprint.input(VerifyIn, arg_name="body")
@blueprint.output(VerificationOut)
def verify_log(body: VerifyIn) -> Values:
    """Test the seal of every log entry"""
    found = seal.verify_as_admin(identity.policy(), body.checkpoint)
    return {**vars(found), "holds": found.problem is None, "length": found.reached.length}
