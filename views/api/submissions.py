"""Submissions: listing, contributing, revising, claiming and deciding."""

from decimal import Decimal
from functools import partial
from typing import Any, Literal

from apiflask import APIBlueprint
from pydantic import BaseModel, Field

from portal.core.errors import Invalid, NotFound
from portal.core.i18n import _
from portal.models import ExamCause, Kind, RewardCut, State, Submission, Verdict, preload
from portal.moderation import (
    bulk_decisions,
    claims,
    conflicts,
    contributions,
    decisions,
    exams,
    intake,
    messages,
    permissions,
    queue,
    record_changes,
    restoring,
    superseded,
    undo,
)
from portal.moderation.queue import Filters
from portal.policy import scopes
from portal.records import tables
from portal.views.admin.record_view import require_offered
from portal.views.api.lists import Paging, list_of, paginate
from portal.views.api.schemas import Body, Name, Time, Values, Version, columns_of
from portal.views.web import identity

blueprint = APIBlueprint("api_submissions", __name__, tag="Submissions")


class ConflictOut(BaseModel):
    field: str
    seen: Any
    present: Any
    proposed: Any
    overtaken: bool = Field(description="The record has changed here since the author saw it.")
    rivals: list[int] = Field(description="Waiting submissions that propose something else.")


class SubmissionOut(BaseModel):
    id: int
    kind: Kind
    author: Name | None
    entered_by: Name | None
    status: State
    status_by: Name | None
    status_at: Time
    validation: Verdict
    exam_cause: ExamCause | None
    published: bool = Field(description="It was applied before its verdict, on trust.")
    operation: str = Field(description="Shared by the submissions of one import.")
    version: int
    target: str
    key: str | None
    action: str
    title: str
    old: Values
    new: Values
    comment: str | None
    memo: str | None
    amount: Decimal | None
    date: str | None
    conflicts: list[str] = Field(description="The names of the fields that are in conflict.")
    conflict_details: list[ConflictOut]
    claimed_by: Name | None
    points: int | None
    reward_cut: RewardCut | None
    remark: str | None = Field(
        description="What has happened to a waiting published change in its record, or what a "
        "denial, deletion or revert could not restore."
    )
    messages: int
    unread: int
    created_at: Time
    updated_at: Time | None


class FiltersIn(BaseModel):
    status: State | None = None
    validation: Verdict | None = None
    kind: Kind | None = None
    target: str | None = None
    author: str | None = None
    claimant: str | None = None
    age: int | None = Field(
        None, ge=0, le=36_500, description="Submitted this many days ago or more."
    )
    operation: str | None = Field(None, description="Those of one import.")
    q: str | None = None

    def filters(self) -> Filters:
        return Filters(**self.model_dump(include=set(FiltersIn.model_fields)))


class SubmissionQuery(Paging, FiltersIn):
    queue: Literal["decide", "review"] | None = Field(
        None, description="Only what waits for the caller, exam and oldest first."
    )


class ContributionIn(Body):
    memo: str
    amount: str | int
    date: str
    author: str | None = Field(None, description="The member that a moderator enters it for.")


class RevisionIn(Body):
    values: Values | None = None
    base: Values | None = None
    comment: str | None = None
    memo: str | None = None
    amount: str | int | None = None
    date: str | None = None
    version: Version = None


class StepIn(Body):
    message: str | None = None
    version: Version = None


class ConfirmIn(StepIn):
    fields: list[str] | None = Field(None, description="Accept only these fields.")
    overwrite: Values | None = Field(
        None, description="For each conflict that the proposal wins, the present value."
    )


class ClaimIn(StepIn):
    take_over: bool = False


class BulkItemIn(Body):
    id: int
    version: Version = None


class BulkIn(Body):
    action: Literal["confirm", "deny", "moderate"]
    submissions: list[BulkItemIn]
    message: str | None = None


class SkippedOut(BaseModel):
    id: int
    reason: str


class BulkRemarkOut(BaseModel):
    id: int
    remark: str


class BulkOut(BaseModel):
    done: list[int]
    skipped: list[SkippedOut]
    remarks: list[BulkRemarkOut] = Field(description="Done, but restored in part or not paid.")


def _remarks(rows: list[Submission]) -> dict[int, str | None]:
    taken_back = [
        row
        for row in rows
        if row.status is State.REVERTED or (row.published and row.status in undo.CLOSED)
    ]
    remarks = {number: plan.remark for number, plan in restoring.logged_plans(taken_back).items()}
    waiting = superseded.find_visible(identity.policy(), rows)
    return remarks | {number: since.remark for number, since in waiting.items()}


def serialize_all(rows: list[Submission]) -> list[Values]:
    people = (Submission.author, Submission.entered_by, Submission.status_by, Submission.claimed_by)
    preload(rows, Submission.entry, *people)
    found = conflicts.find(identity.policy(), rows)
    counts = messages.counts(identity.policy(), rows)
    remarks = _remarks(rows)
    return [
        {
            **dict.fromkeys(SubmissionOut.model_fields),
            **columns_of(row, *people),
            **(row.new if row.kind is Kind.CONTRIBUTION else {}),
            "kind": row.kind,
            "old": tables.without_hidden(row.target_id, row.old),
            "new": tables.without_hidden(row.target_id, row.new),
            "comment": row.comment,
            "claimed_by": row.claimant,
            "conflicts": [conflict.field for conflict in found[row.id]],
            "conflict_details": [
                {**vars(conflict), "rivals": [rival.id for rival in conflict.rivals]}
                for conflict in found[row.id]
            ],
            "remark": remarks.get(row.id),
            "messages": counts[row.id].total,
            "unread": counts[row.id].unread,
        }
        for row in rows
    ]


def serialize(submission: Submission) -> Values:
    return serialize_all([submission])[0]


@blueprint.get("/submissions")
@blueprint.input(SubmissionQuery, location="query", arg_name="args")
@blueprint.output(list_of(SubmissionOut))
def list_submissions(args: SubmissionQuery) -> Values:
    """List submissions, newest first"""
    policy = identity.policy()
    lists: dict[str | None, Any] = {
        None: scopes.submissions,
        "decide": partial(queue.to_decide, asked_for=args.status),
        "review": queue.to_review,
    }
    query = lists[args.queue](policy).where(queue.condition(policy, args.filters()))
    order = queue.ORDER if args.queue else queue.NEWEST_FIRST
    return paginate(query, order, args, serialize_all=serialize_all)


@blueprint.post("/contributions")
@blueprint.input(ContributionIn, arg_name="body")
@blueprint.output(SubmissionOut, 201)
def create_contribution(body: ContributionIn) -> Values:
    """Report work done"""
    author = contributions.author_named(identity.policy(), body.author)
    work = (body.memo, body.amount, body.date)
    return serialize(contributions.contribute(*work, actor=identity.actor(), author=author))


@blueprint.get("/submissions/<int:id>")
@blueprint.output(SubmissionOut)
def get_submission(id: int) -> Values:
    """Get a submission"""
    return serialize(permissions.load(identity.policy(), id))


@blueprint.patch("/submissions/<int:id>")
@blueprint.input(RevisionIn, arg_name="body")
@blueprint.output(SubmissionOut)
def revise_submission(id: int, body: RevisionIn) -> Values:
    """Revise one's own waiting submission"""
    work = body.model_dump(exclude_unset=True, include={"memo", "amount", "date"})
    common: Values = {"actor": identity.actor(), "version": body.version}
    if body.values is None:
        return serialize(contributions.revise(id, work, **common))
    if work:
        raise Invalid(_("Send values for a change, or memo, amount and date for a contribution."))
    submission = intake.load_for_revision(identity.policy(), id, body.version)
    if submission.kind is Kind.CHANGE:
        require_offered(submission.target_id, submission.action_id, body.values)
    return serialize(
        record_changes.revise(id, body.values, base=body.base, comment=body.comment, **common)
    )


@blueprint.post("/submissions/<int:id>/confirm")
@blueprint.input(ConfirmIn, arg_name="body")
@blueprint.output(SubmissionOut)
def confirm_submission(id: int, body: ConfirmIn) -> Values:
    """Confirm a submission"""
    return serialize(decisions.confirm(id, actor=identity.actor(), **body.given()))


@blueprint.post("/submissions/<int:id>/deny")
@blueprint.input(StepIn, arg_name="body")
@blueprint.output(SubmissionOut)
def deny_submission(id: int, body: StepIn) -> Values:
    """Deny a submission"""
    return serialize(decisions.deny(id, actor=identity.actor(), **body.given()))


@blueprint.post("/submissions/<int:id>/moderate")
@blueprint.input(StepIn, arg_name="body")
@blueprint.output(SubmissionOut)
def send_submission_to_exam(id: int, body: StepIn) -> Values:
    """Send a submission to exam; the message is required, and only moderators read it"""
    return serialize(exams.moderate(id, actor=identity.actor(), **body.given()))


@blueprint.post("/submissions/<int:id>/delete")
@blueprint.input(StepIn, arg_name="body")
@blueprint.output(SubmissionOut)
def delete_submission(id: int, body: StepIn) -> Values:
    """Delete a waiting submission; the message is the required reason"""
    return serialize(decisions.delete(id, actor=identity.actor(), **body.given()))


@blueprint.post("/submissions/<int:id>/claim")
@blueprint.input(ClaimIn, arg_name="body")
@blueprint.output(SubmissionOut)
def claim_submission(id: int, body: ClaimIn) -> Values:
    """Claim a submission, or take it over"""
    return serialize(claims.claim(id, actor=identity.actor(), take_over=body.take_over))


@blueprint.post("/submissions/<int:id>/release")
@blueprint.output(SubmissionOut)
def release_submission(id: int) -> Values:
    """Let go of one's claim"""
    return serialize(claims.release(id, actor=identity.actor()))


@blueprint.post("/submissions/next")
@blueprint.input(FiltersIn, arg_name="body")
@blueprint.output(SubmissionOut)
def claim_next_submission(body: FiltersIn) -> Values:
    """Claim the next free submission; 404 if there is none"""
    if (found := claims.take_next(actor=identity.actor(), filters=body.filters())) is None:
        raise NotFound(_("No free case is waiting."))
    return serialize(found)


@blueprint.post("/submissions/bulk")
@blueprint.input(BulkIn, arg_name="body")
@blueprint.output(BulkOut)
def decide_submissions(body: BulkIn) -> Values:
    """Confirm, deny or send to exam many submissions, each on its own"""
    items = [bulk_decisions.SubmissionRef(item.id, item.version) for item in body.submissions]
    outcome = bulk_decisions.decide_many(
        body.action, items, actor=identity.actor(), message=body.message
    )
    return {
        "done": [row.id for row in outcome.done],
        "skipped": [{"id": row.id, "reason": why} for row, why in outcome.skipped],
        "remarks": [{"id": row.id, "remark": remark} for row, remark in outcome.remarks],
    }
