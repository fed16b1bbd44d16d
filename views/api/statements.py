"""Statements: their details, tasks, text, attachments and letter."""

from flask import jsonify
from pydantic import BaseModel, Field
from werkzeug.wrappers import Response

from portal.audit import log
from portal.db import search
from portal.db.paging import By
from portal.models import LogEntry
from portal.models.statements import Statement, StatementComment, StatementFile, Task
from portal.policy import scopes
from portal.statements import (
    attachments,
    claims,
    details,
    dispatch,
    letters,
    listing,
    permissions,
    workflow,
)
from portal.statements.arrangement import Arrangement
from portal.statements.definition import Definition
from portal.statements.permissions import Ability
from portal.views.api.lists import Paging, Search, list_of, paginate
from portal.views.api.schemas import Body, Id, Name, RowOut, Time, Values
from portal.views.api.statement_schemas import (
    FILE_RESPONSE,
    DetailsIn,
    FileIn,
    StatementDetailsOut,
    StatementOut,
    base64_size,
    guarded_blueprint,
    serialize,
    serialize_summary,
)
from portal.views.web import identity, request_limits
from portal.views.web.downloads import download

blueprint = guarded_blueprint("api_statements", "Statements", Ability.READ)

STATEMENT_URL = "/process/statements/<int:id>"
TASK_URL = f"{STATEMENT_URL}/task/<task>"


class StatementQuery(Search):
    task: Task | None = None
    urgency: listing.Urgency | None = None
    mine: bool = Field(False, description="Only those that wait for the caller.")


class StatementIn(DetailsIn):
    mail: Id | None = Field(None, description="The mail in `/inbox` to start from.")
    attachments: list[int] | None = Field(None, description="Positions in it. Default: all.")


class TaskClaimIn(Body):
    take_over: bool = False


class DoneIn(Body):
    department: str | None = Field(None, description="Needed by a member of several.")


class CommentIn(Body):
    text: str


class CommentOut(RowOut):
    id: int
    author: Name
    text: str | None
    sends_back: bool
    created_at: Time


class StatementStepOut(RowOut):
    time: Time
    user: Name | None
    event: str
    old: Values | None
    new: Values | None


class EditedVersion(BaseModel):
    version: int | None = Field(None, description="Refuse if the text has changed since this one.")


class PassageOut(BaseModel):
    text: str
    problems: list[str]


class PreviewOut(BaseModel):
    version: int
    definition_version: int
    blocks: list[PassageOut]


class AttachmentIn(FileIn):
    enclosed: bool = Field(False, description="Whether it goes out with the letter.")


class EnclosedIn(Body):
    enclosed: bool


class MailAttachmentIn(Body):
    position: int
    name: str


class AttachmentOut(RowOut):
    id: int
    name: str
    media_type: str
    size: int
    position: int | None = Field(None, description="In the request mail, whose text has 0.")
    enclosed: bool
    added_by: Name | None


def _load(statement_id: int) -> Statement:
    return permissions.load(identity.policy(), statement_id)


def _preview(statement: Statement) -> Values:
    draft = letters.draft_of(statement)
    blocks = []
    for block in draft.passages:
        text = "\n".join("• " * line.bullet + line.text for line in block.lines)
        blocks.append({"text": text, "problems": block.problems})
    return {
        "version": draft.version,
        "definition_version": draft.definition_version,
        "blocks": blocks,
    }


@blueprint.get("/process/statements")
@blueprint.input(StatementQuery, location="query", arg_name="args")
@blueprint.output(list_of(StatementOut))
def list_statements(args: StatementQuery) -> Values:
    """List statements, the earliest due first"""
    policy = identity.policy()
    query = permissions.visible(policy).where(search.matching(listing.SEARCHED, args.q))
    if args.task:
        query = query.where(Statement.task == args.task)
    if args.urgency:
        query = query.where(listing.with_urgency(policy, args.urgency))
    if args.mine:
        query = query.where(listing.waiting_for(policy))
    return paginate(query, listing.ORDER, args, Statement.claimed_by, serialize=serialize_summary)


@blueprint.post("/process/statements")
@blueprint.input(StatementIn, arg_name="body")
@blueprint.output(StatementDetailsOut, 201)
def start_statement(body: StatementIn) -> Values:
    """Start a statement, and claim its first task"""
    raw = body.model_dump(exclude_unset=True, exclude={"mail", "attachments"})
    actor = identity.actor()
    return serialize(details.start(raw, actor=actor, mail_id=body.mail, positions=body.attachments))


@blueprint.get(STATEMENT_URL)
@blueprint.output(StatementDetailsOut)
def get_statement(id: int) -> Values:
    """Get a statement"""
    return serialize(_load(id))


@blueprint.get(f"{STATEMENT_URL}/history")
@blueprint.input(Paging, location="query", arg_name="args")
@blueprint.output(list_of(StatementStepOut))
def list_statement_history(id: int, args: Paging) -> Values:
    """List what was done to a statement"""
    return paginate(log.entries_about(_load(id)), [By(LogEntry.id)], args, LogEntry.user)


@blueprint.post(f"{TASK_URL}/claim")
@blueprint.input(TaskClaimIn, arg_name="body")
@blueprint.output(StatementDetailsOut)
def claim_task(id: int, task: str, body: TaskClaimIn) -> Values:
    """Claim the present task"""
    return serialize(claims.claim(id, task, actor=identity.actor(), take_over=body.take_over))


@blueprint.patch(f"{TASK_URL}/details")
@blueprint.input(DetailsIn, arg_name="body")
@blueprint.output(StatementDetailsOut)
def change_statement_details(id: int, task: str, body: DetailsIn) -> Values:
    """Change details or departments"""
    return serialize(details.change(id, task, body.given(), actor=identity.actor()))


@blueprint.post(f"{TASK_URL}/release")
@blueprint.output(StatementDetailsOut)
def release_task(id: int, task: str) -> Values:
    """Give up the claim"""
    return serialize(claims.release(id, task, actor=identity.actor()))


@blueprint.post(f"{TASK_URL}/complete")
@blueprint.output(StatementDetailsOut)
def complete_task(id: int, task: str) -> Values:
    """End the task. Completing `approve` approves the letter"""
    return serialize(workflow.complete(id, task, actor=identity.actor()))


@blueprint.post(f"{TASK_URL}/decline")
@blueprint.output(StatementDetailsOut)
def decline_statement(id: int, task: str) -> Values:
    """Go on to a negative response"""
    return serialize(workflow.decline(id, task, actor=identity.actor()))


@blueprint.post(f"{TASK_URL}/done")
@blueprint.input(DoneIn, arg_name="body")
@blueprint.output(StatementDetailsOut)
def mark_department_done(id: int, task: str, body: DoneIn) -> Values:
    """Mark one's department as done"""
    return serialize(workflow.mark_done(id, task, actor=identity.actor(), **body.given()))


@blueprint.post(f"{TASK_URL}/send-back")
@blueprint.input(CommentIn, arg_name="body")
@blueprint.output(StatementDetailsOut)
def send_letter_back(id: int, task: str, body: CommentIn) -> Values:
    """Send the letter back with a comment"""
    return serialize(workflow.send_back(id, task, body.text, actor=identity.actor()))


@blueprint.post(f"{TASK_URL}/send")
@blueprint.output(StatementDetailsOut, 202)
def send_letter(id: int, task: str) -> Values:
    """Mail the letter. The statement is finished once the server has accepted it"""
    return serialize(dispatch.by_mail(id, task, actor=identity.actor()))


@blueprint.post(f"{TASK_URL}/mark-sent")
@blueprint.output(StatementDetailsOut)
def mark_letter_sent(id: int, task: str) -> Values:
    """Mark the letter as sent by post"""
    return serialize(dispatch.by_post(id, task, actor=identity.actor()))


@blueprint.get(f"{STATEMENT_URL}/comments")
@blueprint.input(Paging, location="query", arg_name="args")
@blueprint.output(list_of(CommentOut))
def list_statement_comments(id: int, args: Paging) -> Values:
    """List comments"""
    return paginate(workflow.comments(_load(id)), [By(StatementComment.id)], args)


@blueprint.post(f"{TASK_URL}/comments")
@blueprint.input(CommentIn, arg_name="body")
@blueprint.output(CommentOut, 201)
def comment_on_statement(id: int, task: str, body: CommentIn) -> StatementComment:
    """Comment"""
    return workflow.comment(id, task, body.text, actor=identity.actor())


@blueprint.get(f"{STATEMENT_URL}/workflow/textconfiguration")
@blueprint.output(Definition)
def get_statement_text_definition(id: int) -> Response:
    """Get the definition that the statement is bound to"""
    return jsonify(letters.draft_of(_load(id)).definition.model_dump())


@blueprint.get(f"{STATEMENT_URL}/workflow/textarrangement")
@blueprint.output(Arrangement)
def get_text_arrangement(id: int) -> Response:
    """Get the arrangement"""
    return jsonify(letters.draft_of(_load(id)).arrangement.plain())


@blueprint.post(f"{TASK_URL}/workflow/textarrangement")
@blueprint.input(Arrangement, arg_name="body")
@blueprint.input(EditedVersion, location="query", arg_name="edited")
@blueprint.output(PreviewOut)
def save_text_arrangement(id: int, task: str, body: Arrangement, edited: EditedVersion) -> Values:
    """Save the arrangement, and get what each block prints and what is wrong with it"""
    actor = identity.actor()
    return _preview(letters.save(id, task, body.plain(), actor=actor, version=edited.version))


@blueprint.get(f"{STATEMENT_URL}/workflow/preview")
@blueprint.output(PreviewOut)
def preview_letter(id: int) -> Values:
    """Get what each block prints and what is wrong with it"""
    return _preview(_load(id))


@blueprint.get(f"{STATEMENT_URL}/letter")
@blueprint.doc(responses=FILE_RESPONSE)
def download_letter(id: int) -> Response:
    """Download the letter as a PDF"""
    return download(*letters.pdf_of(_load(id)), "application/pdf")


@blueprint.get(f"{STATEMENT_URL}/bundle")
@blueprint.doc(responses=FILE_RESPONSE)
def download_statement_bundle(id: int) -> Response:
    """Download the approved letter and its enclosures as a ZIP file"""
    return download(*dispatch.bundle(_load(id)), "application/zip")


@blueprint.get(f"{STATEMENT_URL}/attachments")
@blueprint.input(Paging, location="query", arg_name="args")
@blueprint.output(list_of(AttachmentOut))
def list_statement_attachments(id: int, args: Paging) -> Values:
    """List attachments"""
    query = attachments.without_content(_load(id))
    return paginate(query, [By(StatementFile.id)], args, StatementFile.added_by)


@blueprint.get(f"{STATEMENT_URL}/attachments/<int:file>")
@blueprint.doc(responses=FILE_RESPONSE)
def download_statement_attachment(id: int, file: int) -> Response:
    """Download an attachment"""
    row = scopes.one(attachments.with_content(_load(id)), file)
    return download(row.name, bytes(row.content))


@blueprint.post(f"{TASK_URL}/attachments")
@blueprint.input(AttachmentIn, arg_name="body")
@blueprint.output(AttachmentOut, 201)
@request_limits.takes_files(base64_size(attachments.LARGEST_FILE))
def add_statement_attachment(id: int, task: str, body: AttachmentIn) -> StatementFile:
    """Add an attachment"""
    actor, content = identity.actor(), body.decoded()
    return attachments.add(id, task, body.name, content, actor=actor, enclosed=body.enclosed)


@blueprint.post(f"{TASK_URL}/attachments/from-mail")
@blueprint.input(MailAttachmentIn, arg_name="body")
@blueprint.output(AttachmentOut, 201)
def add_attachment_from_mail(id: int, task: str, body: MailAttachmentIn) -> StatementFile:
    """Add an attachment of the request mail that was left out"""
    return attachments.fetch(id, task, body.position, body.name, actor=identity.actor())


@blueprint.patch(f"{TASK_URL}/attachments/<int:file>")
@blueprint.input(EnclosedIn, arg_name="body")
@blueprint.output(AttachmentOut)
def change_statement_attachment(id: int, task: str, file: int, body: EnclosedIn) -> StatementFile:
    """Say whether an attachment goes out with the letter"""
    return attachments.enclose(id, task, file, body.enclosed, actor=identity.actor())


@blueprint.delete(f"{TASK_URL}/attachments/<int:file>")
@blueprint.output({}, 204)
def remove_statement_attachment(id: int, task: str, file: int) -> str:
    """Remove an attachment"""
    attachments.remove(id, task, file, actor=identity.actor())
    return ""
