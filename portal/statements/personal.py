"""A person who is being erased, in the files of statements. Their texts are blanked like any."""

import hashlib
import io
from collections.abc import Iterator
from email.message import EmailMessage
from email.utils import format_datetime, formataddr
from functools import partial

from portal.access.policy import Actor
from portal.accounts import in_files
from portal.accounts.mentions import Mention, Removal, Search
from portal.accounts.terms import Blanker
from portal.delivery import outbox
from portal.i18n import _
from portal.models import Event, now
from portal.models.statements import (
    InboxMail,
    MailSource,
    Statement,
    StatementEvent,
    StatementFile,
    StatementLetter,
    Stationery,
    Task,
)
from portal.statements import dispatch, fonts, history, mails, notices, stationery
from portal.statements.mails import Attachment, Mail


def find(search: Search) -> Iterator[Mention]:
    yield from _in_mails(search)
    yield from _in_attachments(search)
    for row_id, _content, found in search.files(StatementLetter.content):
        statement = _statement_of(StatementLetter, row_id)
        texts = (
            _("Statement “%(title)s”: replace the sent letter with a note.", title=statement.title),
            _("Statement “%(title)s”: have the letter handed in again.", title=statement.title),
        )
        removal = Removal(f"letter:{row_id}", texts[statement.task is not Task.FINISHED])
        yield Mention(str(Statement.plural), found, partial(_remove_letter, row_id), removal)
    for _row_id, _content, found in search.files(Stationery.letterhead):
        removal = Removal("letterhead", _("Go back to the plain letterhead and its layout."))
        place = str(Stationery.plural)
        yield Mention(place, found, lambda actor: stationery.reset(actor=actor), removal)


def _in_mails(search: Search) -> Iterator[Mention]:
    for row_id in search.unread(MailSource):
        if (source := MailSource.get_or_none(MailSource.id == row_id)) is None:
            continue
        mail = mails.read(raw := bytes(source.content))
        # The inbox's own reader makes sense of more than the standard one.
        found = in_files.found_in(io.BytesIO(raw), search.wide) | search.wide.found_in(
            [mail.text, mail.subject, mail.sender_name, [each.name for each in mail.attachments]]
        )
        lost = []
        for each in mail.attachments:
            found |= (here := in_files.found_in(io.BytesIO(each.content), search.wide))
            if here and in_files.blanked(each.content, search.wide) is None:
                lost.append(each.name)
        if found:
            said = {"subject": mail.subject, "names": ", ".join(lost)}
            text = _("Mail “%(subject)s”: remove the attachment %(names)s.", **said)
            removal = Removal(f"mail:{row_id}", text) if lost else None
            remedy = partial(_rewrite, row_id, search.wide)
            yield Mention(str(InboxMail.plural), found, remedy, removal)


def _in_attachments(search: Search) -> Iterator[Mention]:
    for row_id, content, found in search.files(StatementFile.content):
        name = StatementFile.select(StatementFile.name).where(StatementFile.id == row_id).scalar()
        said = {"title": _statement_of(StatementFile, row_id).title, "name": name}
        text = _("Statement “%(title)s”: remove the attachment %(name)s.", **said)
        is_text = in_files.blanked(content, search.wide) is not None
        removal = None if is_text else Removal(f"attachment:{row_id}", text)
        yield Mention(str(Statement.plural), found, partial(_clear, row_id, search.wide), removal)


def _statement_of(model: type[StatementFile | StatementLetter], row_id: int) -> Statement:
    return Statement.select().join(model).where(model.id == row_id).get()


def _rewrite(source_id: int, blanker: Blanker, actor: Actor) -> None:
    """Its digest stays, so that the same mail is still known when it comes again."""
    if (source := MailSource.get_or_none(MailSource.id == source_id)) is None:
        return
    source.content = _written(mails.read(bytes(source.content)), blanker)
    source.save()
    listed = [
        {"position": position, "name": name, "media_type": kind, "size": len(content)}
        for position, name, kind, content in mails.read(source.content).attachments
    ]
    InboxMail.update(attachments=listed).where(InboxMail.id == source.__data__["mail"]).execute()


def _written(mail: Mail, blanker: Blanker) -> bytes:
    """What the inbox shows of a mail, as a new one. Every attachment keeps its position."""

    def unless_named(text: str | None) -> str:
        return text if text and text.isascii() and not blanker.found_in(text) else ""

    name, address = blanker.blanked(mail.sender_name), unless_named(mail.sender_address)
    headers = {
        "From": formataddr((name, address or "erased@erased.invalid")),
        "Reply-To": unless_named(mail.reply_to),
        "Subject": blanker.blanked(mail.subject),
        "Date": format_datetime(mail.date) if mail.date else "",
        "Message-ID": unless_named(mail.message_id),
        "References": " ".join(filter(unless_named, mail.references)),
    }
    message = EmailMessage()
    for header, value in headers.items():
        if value:
            message[header] = value
    message.set_content(blanker.blanked(mail.text))
    for _position, name, kind, content in (_cleaned(each, blanker) for each in mail.attachments):
        is_whole = not kind.startswith("multipart/")
        main, _slash, sub = (kind if is_whole else "application/octet-stream").partition("/")
        message.add_attachment(content, main, sub, filename=name)
    return message.as_bytes()


def _cleaned(part: Attachment, blanker: Blanker) -> Attachment:
    part = part._replace(name=blanker.blanked(part.name))
    if not in_files.found_in(io.BytesIO(part.content), blanker):
        return part
    if (content := in_files.blanked(part.content, blanker)) is not None:
        return part._replace(content=content)
    return Attachment(part.position, f"{part.name}.txt", "text/plain", _note().encode())


def _clear(file_id: int, blanker: Blanker, actor: Actor) -> None:
    if (file := StatementFile.get_or_none(StatementFile.id == file_id)) is None:
        return
    if (content := in_files.blanked(bytes(file.content), blanker)) is not None:
        file.content, file.size = content, len(content)
        file.save()
        history.note(Event.CHANGED, file.statement, actor=actor, name=file.name, comment=_cause())
        return
    file.delete_instance()
    old = {"name": file.name}
    history.note(StatementEvent.DETACHED, file.statement, actor=actor, old=old, comment=_cause())
    if file.enclosed:
        _take_back(file.statement, actor)


def _remove_letter(letter_id: int, actor: Actor) -> None:
    if (letter := StatementLetter.get_or_none(StatementLetter.id == letter_id)) is None:
        return
    if letter.statement.task is not Task.FINISHED:
        _take_back(letter.statement, actor)
        return
    letter.delete_instance()
    letter.content = _note_as_pdf()
    letter.digest = hashlib.sha256(letter.content).hexdigest()
    letter.save(force_insert=True)
    history.note(
        Event.CHANGED, letter.statement, actor=actor, checksum=letter.digest, comment=_note()
    )


def _take_back(statement: Statement, actor: Actor) -> None:
    """What goes out must be what was approved, so a letter that has not left is written anew."""
    if statement.task not in (Task.APPROVE, Task.DISPATCH):
        return
    outbox.withdraw(f"{dispatch.REFERENCE}{statement.id}")
    StatementLetter.delete().where(StatementLetter.statement == statement).execute()
    old = {"task": statement.task.value}
    statement.task = Task.NEGATIVE_RESPONSE if statement.is_negative else Task.FINALISE
    statement.task_since = now()
    statement.drop_claim()
    statement.save()
    new = {"task": statement.task.value}
    history.note(
        StatementEvent.SENT_BACK, statement, actor=actor, old=old, new=new, comment=_cause()
    )
    notices.tell_those_in_charge(statement, notices.SENT_BACK, comment=_cause())


def _cause() -> str:
    return _("Personal data was erased.")


def _note() -> str:
    return _("This file was removed, because it named somebody who has been erased.")


def _note_as_pdf() -> bytes:
    from reportlab.pdfgen.canvas import Canvas

    canvas = Canvas(file := io.BytesIO(), initialFontName=fonts.face().fontName, initialFontSize=10)
    canvas.drawString(60, 760, _note())
    canvas.save()
    return file.getvalue()
