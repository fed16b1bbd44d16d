"""The outbox and the texts of mails, for administrators."""

from itertools import product

from apiflask import APIBlueprint
from pydantic import BaseModel, Field

from portal.core import i18n
from portal.delivery import mail_texts, outbox_admin
from portal.models import field_values
from portal.models.delivery import Channel, DeliveryState, OutboxMessage
from portal.views.api.lists import Paging, list_of, newest_first, paginate, single_page
from portal.views.api.schemas import Body, Time, Values
from portal.views.web import identity

blueprint = APIBlueprint("api_outbox", __name__, tag="Mail")


class OutboxMessageOut(BaseModel):
    id: int
    channel: Channel
    state: DeliveryState
    recipient: str = Field(description="An e-mail address, or the name of a webhook.")
    subject: str
    attempts: int
    error: str | None = None
    created_at: Time
    next_attempt_at: Time | None
    finished_at: Time | None = None


class OutboxMessageDetailsOut(OutboxMessageOut):
    body: str | None = Field(description="Null for a mail with a secret link.")
    attachments: list[str]


class OutboxQuery(Paging):
    state: DeliveryState | None = None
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


def serialize_message(row: OutboxMessage) -> Values:
    next_attempt_at = row.due_at if row.state is DeliveryState.WAITING else None
    return field_values(row) | {"next_attempt_at": next_attempt_at}


def _text(
    text: mail_texts.MailText, language: str, custom: dict[tuple[str, str], mail_texts.MailContent]
) -> Values:
    with i18n.use_language(language):
        return {
            "key": text.key,
            "language": language,
            "label": str(text.label),
            **custom.get((text.key, language), text.standard())._asdict(),
            "is_standard": (text.key, language) not in custom,
            "placeholders": {name: str(meaning) for name, meaning in text.offered.items()},
            "required": text.required,
        }


@blueprint.get("/outbox")
@blueprint.input(OutboxQuery, location="query", arg_name="args")
@blueprint.output(list_of(OutboxMessageOut))
def list_outbox(args: OutboxQuery) -> Values:
    """List mails and calls of webhooks, newest first"""
    query = outbox_admin.visible(identity.policy())
    if args.state:
        query = query.where(OutboxMessage.state == args.state)
    if args.channel:
        query = query.where(OutboxMessage.channel == args.channel)
    return paginate(query, newest_first(OutboxMessage), args, serialize=serialize_message)


@blueprint.get("/outbox/<int:id>")
@blueprint.output(OutboxMessageDetailsOut)
def get_outbox_message(id: int) -> Values:
    """Read a mail or call; this is logged"""
    row = outbox_admin.read(id, actor=identity.actor())
    # A token that may only read must not get at a link that sets a password.
    body = None if row.is_secret else row.body
    return serialize_message(row) | {"body": body, "attachments": outbox_admin.file_names(row)}


@blueprint.post("/outbox/<int:id>/retry")
@blueprint.output(OutboxMessageOut)
def retry_outbox_message(id: int) -> Values:
    """Try a delivery again now"""
    return serialize_message(outbox_admin.retry(id, actor=identity.actor()))


@blueprint.post("/outbox/<int:id>/cancel")
@blueprint.output(OutboxMessageOut)
def cancel_outbox_message(id: int) -> Values:
    """Give a delivery up"""
    return serialize_message(outbox_admin.cancel(id, actor=identity.actor()))


@blueprint.post("/outbox/retry")
@blueprint.output(RetriedOut)
def retry_outbox() -> Values:
    """Try every delayed delivery again now"""
    return {"count": outbox_admin.retry_all(actor=identity.actor())}


@blueprint.post("/outbox/test")
@blueprint.output(OutboxMessageOut, 201)
def send_test_mail() -> Values:
    """Send me a test mail"""
    return serialize_message(outbox_admin.send_test(actor=identity.actor()))


@blueprint.get("/mail-texts")
@blueprint.output(list_of(MailTextOut))
def list_mail_texts() -> Values:
    """List every mail text in every language"""
    identity.policy().require_admin()
    custom = mail_texts.custom_texts()
    pairs = product(mail_texts.declared(), i18n.LANGUAGES)
    return single_page(_text(text, language, custom) for text, language in pairs)


@blueprint.patch("/mail-texts/<key>/<language>")
@blueprint.input(MailTextIn, arg_name="body")
@blueprint.output(MailTextOut)
def change_mail_text(key: str, language: str, body: MailTextIn) -> Values:
    """Change a mail text"""
    mail_texts.customize(key, language, body.given(), actor=identity.actor())
    return _text(mail_texts.get_by_key(key, language), language, mail_texts.custom_texts())


@blueprint.delete("/mail-texts/<key>/<language>")
@blueprint.output(MailTextOut)
def reset_mail_text(key: str, language: str) -> Values:
    """Go back to the standard text"""
    mail_texts.customize(key, language, None, actor=identity.actor())
    return _text(mail_texts.get_by_key(key, language), language, {})
