"""Finding and erasing a person's data in the mails, attachments and letters of statements."""

import hashlib
import io
from collections.abc import Iterable, Iterator, Mapping
from email.message import EmailMessage
from email.utils import format_datetime, formataddr
from functools import partial

from portal.audit import log
from portal.core.i18n import _
from portal.delivery import outbox
from portal.mentions import in_files
from portal.mentions.search import Mention, Place, Removal, Search, row_place
from portal.mentions.terms import Blanker
from portal.models import LogEvent, User, Values, field_values
from portal.models.statements import (
    InboxMail,
    MailSource,
    Statement,
    StatementComment,
    StatementEvent,
    StatementFile,
    StatementLetter,
    Stationery,
    Task,
)
from portal.policy.policy import Actor, Policy
from portal.statements import dispatch, fonts, mail_parser, stationery, workflow
from portal.statements.mail_parser import Attachment, Mail


def find(search: Search) -> Iterator[Mention]:
    yield from _in_mails(search)
    yield from _in_attachments(search)
    for row_id, _content, hits in search.files(StatementLetter.content):
        statement = _statement_of(StatementLetter, row_id)
        texts = (
            _("Statement “%(title)s”: replace the sent letter with a note.", title=statement.title),
            _("Statement “%(title)s”: have the letter handed in again.", title=statement.title),
        )
        removal = Removal(f"letter:{row_id}", texts[statement.task is not Task.FINISHED])
        place = Place(
            (removal.id,), str(Statement.plural), statement.title, statement.path, removal
        )
        yield Mention(place, hits, partial(_remove_letter, row_id))
    for _row_id, _content, hits in search.files(Stationery.letterhead):
        removal = Removal("letterhead", _("Go back to the plain letterhead and its layout."))
        place = Place((removal.id,), str(Stationery.plural), removal=removal)
        yield Mention(place, hits, lambda _blanker, actor: stationery.reset(actor=actor))


def _in_mails(search: Search) -> Iterator[Mention]:
    """A mail's text is one mention, and each of its attachments another."""
    for row_id in search.unread(MailSource):
        if (source := MailSource.get_or_none(MailSource.id == row_id)) is None:
            continue
        mail = mail_parser.read(raw := bytes(source.content))
        place = row_place(InboxMail, field_values(source)["mail"], mail.subject)
        attached: set[str] = set()
        for part in mail.attachments:
            if not (hits := in_files.hits(io.BytesIO(part.content), search.blanker)):
                continue
            attached |= {hit.term for hit in hits}
            names = {"subject": mail.subject, "names": part.name}
            text = _("Mail “%(subject)s”: remove the attachment %(names)s.", **names)
            may_remove = not in_files.can_blank(part.content, search.blanker)
            removal = Removal(f"mail:{row_id}", text) if may_remove else None
            key, title = (*place.key, part.position), f"{mail.subject}: {part.name}"
            remedy = partial(_clear_attachment, row_id, part.position, may_remove)
            yield Mention(Place(key, place.table, title, place.path, removal), hits, remedy)
        # The inbox's own reader makes sense of more than the standard one.
        file_names = [part.name for part in mail.attachments]
        hits = search.blanker.hits([mail.text, mail.subject, mail.sender_name, file_names])
        placed = attached | {hit.term for hit in hits}
        hits += [h for h in in_files.hits(io.BytesIO(raw), search.blanker) if h.term not in placed]
        if hits:
            yield Mention(place, hits, partial(_blank_mail, row_id))


def _in_attachments(search: Search) -> Iterator[Mention]:
    for row_id, content, hits in search.files(StatementFile.content):
        name = StatementFile.select(StatementFile.name).where(StatementFile.id == row_id).scalar()
        statement = _statement_of(StatementFile, row_id)
        names = {"title": statement.title, "name": name}
        removal = None
        if may_remove := not in_files.can_blank(content, search.blanker):
            text = _("Statement “%(title)s”: remove the attachment %(name)s.", **names)
            removal = Removal(f"attachment:{row_id}", text)
        title = f"{statement.title}: {name}"
        place = Place(("attachment", row_id), str(Statement.plural), title, statement.path, removal)
        yield Mention(place, hits, partial(_clear_file, row_id, may_remove))


def _statement_of(model: type[StatementFile | StatementLetter], row_id: int) -> Statement:
    return Statement.select().join(model).where(model.id == row_id).get()


def _blank_mail(source_id: int, blanker: Blanker, actor: Actor) -> None:
    if source := MailSource.get_or_none(MailSource.id == source_id):
        _rewrite(source, _rebuild_mail(mail_parser.read(bytes(source.content)), blanker))


def _clear_attachment(
    source_id: int, position: int, may_remove: bool, blanker: Blanker, actor: Actor
) -> None:
    if (source := MailSource.get_or_none(MailSource.id == source_id)) is None:
        return
    mail = mail_parser.read(bytes(source.content))
    for index, part in enumerate(mail.attachments):
        if part.position != position:
            continue
        if (content := in_files.blanked(part.content, blanker)) is not None:
            mail.attachments[index] = part._replace(content=content)
        elif may_remove:
            note = Attachment(position, f"{part.name}.txt", "text/plain", _note().encode())
            mail.attachments[index] = note
    _rewrite(source, _rebuild_mail(mail, Blanker(())))


def _rewrite(source: MailSource, content: bytes) -> None:
    """Its digest stays, so that the same mail is still known when it comes again."""
    source.content = content
    source.save()
    listed, mail_id = mail_parser.read(content).list_attachments(), field_values(source)["mail"]
    InboxMail.update(attachments=listed).where(InboxMail.id == mail_id).execute()


def _rebuild_mail(mail: Mail, blanker: Blanker) -> bytes:
    """Build a new mail from the parsed one, blanked. Every attachment keeps its position."""

    def unless_named(text: str | None) -> str:
        return text if text and text.isascii() and not blanker.hits(text) else ""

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
    for _position, name, kind, content in mail.attachments:
        is_whole = not kind.startswith("multipart/")
        main, _slash, sub = (kind if is_whole else "application/octet-stream").partition("/")
        message.add_attachment(content, main, sub, filename=blanker.blanked(name))
    return message.as_bytes()


def _clear_file(file_id: int, may_remove: bool, blanker: Blanker, actor: Actor) -> None:
    if (file := StatementFile.get_or_none(StatementFile.id == file_id)) is None:
        return
    if (content := in_files.blanked(bytes(file.content), blanker)) is not None:
        file.content, file.size = content, len(content)
        file.save()
        log.row_event(
            LogEvent.CHANGED, file.statement, actor=actor, name=file.name, comment=_cause()
        )
        return
    if not may_remove:
        return
    file.delete_instance()
    old = {"name": file.name}
    log.row_event(StatementEvent.DETACHED, file.statement, actor=actor, old=old, comment=_cause())
    if file.enclosed:
        _send_back(file.statement, actor)


def _remove_letter(letter_id: int, blanker: Blanker, actor: Actor) -> None:
    if (letter := StatementLetter.get_or_none(StatementLetter.id == letter_id)) is None:
        return
    if letter.statement.task is not Task.FINISHED:
        _send_back(letter.statement, actor)
        return
    letter.delete_instance()
    letter.content = _note_as_pdf()
    letter.digest = hashlib.sha256(letter.content).hexdigest()
    letter.save(force_insert=True)
    log.row_event(
        LogEvent.CHANGED, letter.statement, actor=actor, checksum=letter.digest, comment=_note()
    )


def _send_back(statement: Statement, actor: Actor) -> None:
    """Send an unsent letter back to be rewritten, since only an approved letter may go out."""
    if statement.task not in (Task.APPROVE, Task.DISPATCH):
        return
    outbox.withdraw(f"{dispatch.REFERENCE}{statement.id}")
    statement.drop_claim()
    workflow.return_for_rewriting(Policy(actor), statement, _cause(), comment=_cause())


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


def erase(user: User, *, actor: Actor) -> None:
    StatementComment.update(text=None).where(StatementComment.author == user).execute()


def collect(user: User) -> Mapping[str, Iterable[Values]]:
    rows = StatementComment.select().where(StatementComment.author == user)
    comments = [
        {"statement": row.statement_id, "text": row.text, "time": row.created_at.isoformat()}
        for row in rows
    ]
    return {"statement_comments": comments}
