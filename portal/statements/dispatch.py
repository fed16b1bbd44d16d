"""Sending the approved letter: as a reply from the statement mailbox, or by post."""

import io
import re
import zipfile
from pathlib import PurePosixPath

from portal.audit import log
from portal.core import i18n
from portal.core.errors import Conflict
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.delivery import mails, outbox
from portal.delivery.mail_texts import MailText
from portal.models import Agent
from portal.models.delivery import Channel, DeliveryState, OutboxMessage
from portal.models.statements import (
    DispatchMethod,
    Statement,
    StatementEvent,
    StatementFile,
    StatementLetter,
    Task,
)
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing
from portal.statements import attachments, claims, inbox, letters, notifications, workflow
from portal.statements.permissions import Ability

REFERENCE = "statement:"

REPLY = MailText(
    "statements.reply",
    lazy("The mail that carries a statement’s letter"),
    lazy("Re: {subject}"),
    lazy(
        "Dear Sir or Madam,\n\nPlease find attached our statement on “{title}”.\n\n"
        "Our reference is {id}."
    ),
    {
        "id": notifications.ABOUT["id"],
        "title": notifications.ABOUT["title"],
        "subject": lazy("The subject of the request, or else the title"),
    },
)


def latest_mail(statement: Statement) -> OutboxMessage | None:
    return outbox.latest(f"{REFERENCE}{statement.id}")


def why_not_by_mail(statement: Statement) -> str | None:
    if not statement.contact_email:
        return _("The contact has no e-mail address, so the letter goes by post.")
    if not outbox.is_set_up(Channel.STATEMENTS):
        return _("The statement mailbox cannot send, so the letter goes by post.")
    if (mail := latest_mail(statement)) and mail.state is DeliveryState.WAITING:
        return _("The mail is on its way.")
    return None


def by_mail(statement_id: int, task: str, *, actor: Actor) -> Statement:
    """Queue the reply. The statement is finished once the mail server has accepted it."""
    with claims.working(statement_id, task, Ability.DISPATCH, actor) as (_policy, statement):
        if cause := why_not_by_mail(statement):
            raise Conflict(cause)
        subject, headers = statement.title, {}
        if statement.mail:
            request = inbox.read(statement.mail)
            subject = re.sub(r"(?i)^((re|aw): *)+", "", request.subject) or subject
            if request.message_id:
                thread = " ".join([*request.references, request.message_id])
                headers = {"In-Reply-To": request.message_id, "References": thread}
        recipient = statement.contact_name or statement.contact_organisation
        given = {"id": statement.id, "title": statement.title, "subject": subject}
        with i18n.use_language(StatementLetter.get(statement=statement).language):
            mails.send(
                str(statement.contact_email),
                REPLY,
                {**given, "recipient": recipient},
                reference=f"{REFERENCE}{statement.id}",
                channel=Channel.STATEMENTS,
                attachments=_letter_and_enclosures(statement),
                headers=headers,
            )
        log.row_event(StatementEvent.MAILED, statement, actor=actor, name=statement.contact_email)
        return statement


def by_post(statement_id: int, task: str, *, actor: Actor) -> Statement:
    """Mark the letter as sent by post, and withdraw a mail that is still in the outbox."""
    with claims.working(statement_id, task, Ability.DISPATCH, actor) as (policy, statement):
        outbox.withdraw(f"{REFERENCE}{statement.id}")
        _finish(policy, statement, DispatchMethod.POST)
        return statement


def bundle(statement: Statement) -> tuple[str, bytes]:
    """A ZIP file of the approved letter and its enclosures."""
    if statement.task not in (Task.DISPATCH, Task.FINISHED):
        raise Conflict(_("The letter is not approved yet."))
    taken: set[str] = set()
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for document in _letter_and_enclosures(statement):
            name, path, number = document.name, PurePosixPath(document.name), 1
            while name.casefold() in taken:
                name = f"{path.stem} ({(number := number + 1)}){path.suffix}"
            taken.add(name.casefold())
            archive.writestr(name, document.content)
    return _("statement-%(id)d.zip", id=statement.id), file.getvalue()


def note_delivery(row: OutboxMessage) -> None:
    if statement := _statement_of(row):
        with writing(Agent.SYSTEM) as policy:
            _finish(policy, statement, DispatchMethod.MAIL)


def note_failure(row: OutboxMessage) -> None:
    if statement := _statement_of(row):
        with writing(Agent.SYSTEM):
            log.row_event(
                StatementEvent.MAIL_FAILED, statement, actor=Agent.SYSTEM, comment=row.error
            )
            notifications.notify_officials(statement, notifications.NOT_DELIVERED, error=row.error)


def _statement_of(row: OutboxMessage) -> Statement | None:
    if not row.reference or not row.reference.startswith(REFERENCE):
        return None
    return Statement.get_or_none(id=int(row.reference.removeprefix(REFERENCE)), task=Task.DISPATCH)


def _letter_and_enclosures(statement: Statement) -> list[mails.Attachment]:
    enclosed = attachments.with_content(statement).where(StatementFile.enclosed)
    return [
        mails.Attachment(*letters.pdf_of(statement), "application/pdf"),
        *(mails.Attachment(f.name, bytes(f.content), f.media_type) for f in enclosed),
    ]


def _finish(policy: Policy, statement: Statement, way: DispatchMethod) -> None:
    statement.sent_by = way
    workflow.advance(policy, statement, event=StatementEvent.SENT, way=way.value)
