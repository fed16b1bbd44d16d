"""The outbox and the texts of mails, for administrators."""

from apiflask import APIBlueprint
from pydantic import BaseModel, Field

from portal.core import i18n
from portal.delivery import mail_texts, outbox_admin
from portal.models.delivery import Channel, Outgoing, Progress
from portal.views.api.lists import Paging, list_of, newest_first, paginate, single_page
from portal.views.api.schemas import Body, Time, Values
from portal.views.web import identity

blueprint = APIBlueprint("api_outbox", __name__, tag="Mail")


class OutgoingOut(BaseModel):
    id: int
    channel: Channel
    state: Progress
    recipient: str = Field(description="An e-mail address, or the name of a webhook.")
    subject: str
    attempts: int
    error: str | None = None
    created_at: Time
    next_attempt_at: Time | None
    finished_at: Time | None = None


class OutgoingDetailsOut(OutgoingOut):
    body: str | None = Field(description="Null for a mail with a secret link.")
    attachments: list[str]


class OutboxQuery(Paging):
    state: Progress | None = None
    channel: Channel | None = None


class RetriedOut(BaseModel):
    count: int


class MailTextIn(Body):
    subject: str
    body: str


class MailTextOut(BaseModel):
    key: str
    language: str
    label: str
    subject: str
    body: str
    is_standard: bool
    placeholders: dict[str, str]
    required: list[str]


def outgoing(row: Outgoing) -> Values:
    return {
        **row.__data__,
        "next_attempt_at": row.due_at if row.state is Progress.WAITING else None,
    }


def _text(
    text: mail_texts.MailText, language: str, own: dict[tuple[str, str], mail_texts.Wording]
) -> Values:
    with i18n.speaking(language):
        return {
            "key": text.key,
            "language": language,
            "label": str(text.label),
            **own.get((text.key, language), text.standard())._asdict(),
            "is_standard": (text.key, language) not in own,
            "placeholders": {name: str(meaning) for name, meaning in text.offered.items()},
            "required": text.required,
        }


@blueprint.get("/outbox")
@blueprint.input(OutboxQuery, location="query", arg_name="asked")
@blueprint.output(list_of(OutgoingOut))
def list_outbox(asked: OutboxQuery) -> Values:
    """List mails and calls of webhooks, newest first"""
    query = outbox_admin.visible(identity.policy())
    if asked.state:
        query = query.where(Outgoing.state == asked.state)
    if asked.channel:
        query = query.where(Outgoing.channel == asked.channel)
    return paginate(query, newest_first(Outgoing), asked, each=outgoing)


@blueprint.get("/outbox/<int:id>")
@blueprint.output(OutgoingDetailsOut)
def get_outbox_message(id: int) -> Values:
    """Read a mail or call; this is logged"""
    row = outbox_admin.read(id, actor=identity.actor())
    # A token that may only read must not get at a link that sets a password.
    body = None if row.is_secret else row.body
    return outgoing(row) | {"body": body, "attachments": outbox_admin.file_names(row)}


@blueprint.post("/outbox/<int:id>/retry")
@blueprint.output(OutgoingOut)
def retry_outbox_message(id: int) -> Values:
    """Try a delivery again now"""
    return outgoing(outbox_admin.retry(id, actor=identity.actor()))


@blueprint.post("/outbox/<int:id>/cancel")
@blueprint.output(OutgoingOut)
def cancel_outbox_message(id: int) -> Values:
    """Give a delivery up"""
    return outgoing(outbox_admin.cancel(id, actor=identity.actor()))


@blueprint.post("/outbox/retry")
@blueprint.output(RetriedOut)
def retry_outbox() -> Values:
    """Try every delayed delivery again now"""
    return {"count": outbox_admin.retry_all(actor=identity.actor())}


@blueprint.post("/outbox/test")
@blueprint.output(OutgoingOut, 201)
def send_test_mail() -> Values:
    """Send me a test mail"""
    return outgoing(outbox_admin.send_test(actor=identity.actor()))


@blueprint.get("/mail-texts")
@blueprint.output(list_of(MailTextOut))
def list_mail_texts() -> Values:
    """List every mail text in every language"""
    identity.policy().require_admin()
    own = mail_texts.own_wordings()
    return single_page(
        _text(text, language, own) for text in mail_texts.declared() for language in i18n.LANGUAGES
    )


@blueprint.patch("/mail-texts/<key>/<language>")
@blueprint.input(MailTextIn, arg_name="body")
@blueprint.output(MailTextOut)
def change_mail_text(key: str, language: str, body: MailTextIn) -> Values:
    """Change a mail text"""
    mail_texts.reword(key, language, body.given(), actor=identity.actor())
    return _text(mail_texts.named(key, language), language, mail_texts.own_wordings())


@blueprint.delete("/mail-texts/<key>/<language>")
@blueprint.output(MailTextOut)
def reset_mail_text(key: str, language: str) -> Values:
    """Go back to the standard text"""
    mail_texts.reword(key, language, None, actor=identity.actor())
    return _text(mail_texts.named(key, language), language, {})
