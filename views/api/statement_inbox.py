"""The statement inbox."""

from pydantic import BaseModel, Field
from werkzeug.exceptions import ServiceUnavailable
from werkzeug.wrappers import Response

from portal.db import search
from portal.models.statements import Folder, InboxMail, MailProblem
from portal.statements import inbox
from portal.statements.permissions import Ability
from portal.views.api.lists import Search, list_of, newest_first, paginate
from portal.views.api.schemas import RowOut, Time, Values
from portal.views.api.statement_schemas import FILE_RESPONSE, FileIn, base64_size, guarded_blueprint
from portal.views.web import identity, request_limits
from portal.views.web.downloads import download

blueprint = guarded_blueprint("api_inbox", "Statement inbox", Ability.READ_INBOX)


class MailQuery(Search):
    folder: Folder = Folder.INBOX
    refresh: bool = Field(True, description="Ask the mail server first, for the first page.")


class MailFileIn(FileIn):
    name: str = ""


class MailAttachmentOut(BaseModel):
    position: int
    name: str
    media_type: str
    size: int


class InboxMailOut(RowOut):
    id: int
    folder: Folder
    subject: str
    sender: str
    sent_at: Time | None
    message_id: str | None
    text: str
    attachments: list[MailAttachmentOut]
    problem: MailProblem | None = Field(description="Why it is listed without its content.")
    error: str | None = Field(description="Why the last try to fetch or move it failed.")


@blueprint.get("/inbox")
@blueprint.input(MailQuery, location="query", arg_name="args")
@blueprint.output(list_of(InboxMailOut))
def list_inbox_mails(args: MailQuery) -> Values:
    """List mails, newest first"""
    if args.refresh and not args.cursor and (failure := inbox.refresh()):
        raise ServiceUnavailable(failure)
    query = inbox.visible(identity.policy()).where(
        InboxMail.folder == args.folder,
        search.matching([InboxMail.subject, InboxMail.sender], args.q),
    )
    return paginate(query, newest_first(InboxMail), args)


@blueprint.post("/inbox")
@blueprint.input(MailFileIn, arg_name="body")
@blueprint.output(InboxMailOut, 201)
@request_limits.takes_files(base64_size(inbox.LARGEST_MAIL))
def add_inbox_mail(body: MailFileIn) -> InboxMail:
    """Add an .eml file. One that waits there already is not added again"""
    return inbox.add(body.decoded(), actor=identity.actor())[0]


@blueprint.get("/inbox/<int:id>")
@blueprint.output(InboxMailOut)
def get_inbox_mail(id: int) -> InboxMail:
    """Get a mail as plain text"""
    return inbox.load(identity.policy(), id)


@blueprint.get("/inbox/<int:id>/attachments/<int:position>")
@blueprint.doc(responses=FILE_RESPONSE)
def download_inbox_attachment(id: int, position: int) -> Response:
    """Download an attachment"""
    part = inbox.attachment(inbox.load(identity.policy(), id), position)
    return download(part.name, part.content)


@blueprint.post("/inbox/<int:id>/discard")
@blueprint.output(InboxMailOut)
def discard_inbox_mail(id: int) -> InboxMail:
    """Move a mail to OTHER"""
    return inbox.discard(id, actor=identity.actor())


@blueprint.post("/inbox/<int:id>/restore")
@blueprint.output(InboxMailOut)
def restore_inbox_mail(id: int) -> InboxMail:
    """Bring back a discarded mail that was added from a file"""
    return inbox.restore(id, actor=identity.actor())
