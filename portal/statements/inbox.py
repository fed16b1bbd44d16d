"""The inbox: a copy of the server's INBOX, and mails added from files.

A mail's new folder is stored first, with `awaits_move` set. The move on the server follows outside
the transaction and is retried until it works, so a crash between the two does no harm.
"""

from __future__ import annotations

import hashlib
import logging
import time
from datetime import timedelta

from peewee import ModelSelect, chunked

from portal.audit import log
from portal.core.errors import Conflict, Invalid
from portal.core.i18n import _
from portal.db import storage
from portal.delivery.mail_texts import one_line
from portal.models import LogEvent, database, now
from portal.models.statements import Folder, InboxMail, MailProblem, MailSource, Statement
from portal.policy import scopes
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing
from portal.statements import imap, mail_parser, permissions
from portal.statements.mail_parser import Mail
from portal.statements.permissions import Ability

LARGEST_MAIL = 70 * 1024 * 1024
FETCHING_SECONDS = 10
"""One round fetches no longer than this. The next goes on where it stopped."""
FIRST_RETRY, LONGEST_RETRY = timedelta(minutes=1), timedelta(hours=6)
LONGEST_ERROR = 500

logger = logging.getLogger(__name__)


def visible(policy: Policy) -> ModelSelect[InboxMail]:
    permissions.require(policy, Ability.READ_INBOX)
    return InboxMail.select()


def load(policy: Policy, mail_id: object) -> InboxMail:
    return scopes.one(visible(policy), mail_id)


def explain_problem(row: InboxMail) -> str | None:
    if row.problem is MailProblem.TOO_LARGE:
        return _(
            "This mail is larger than %(most)d MB, so it was not fetched. "
            "Open it with a mail program.",
            most=LARGEST_MAIL >> 20,
        )
    if row.problem is MailProblem.UNREADABLE:
        return _(
            "This mail could not be read. Steward keeps trying while it is in the inbox. "
            "A mail program may be able to open it."
        )
    return None


def move_error() -> str | None:
    """Why the server refuses a move that is due, if it does."""
    row = _to_move().where(InboxMail.error.is_null(False)).order_by(InboxMail.id.desc()).first()
    return row.error if row else None


def read(row: InboxMail) -> Mail:
    """Raises `Conflict` for a mail that is listed without its content."""
    if problem := explain_problem(row):
        raise Conflict(problem)
    if (source := MailSource.get_or_none(MailSource.mail == row)) is None:
        raise scopes.not_found()
    return mail_parser.read(bytes(source.content))


def attachment(row: InboxMail, position: int) -> mail_parser.Attachment:
    for part in read(row).attachments:
        if part.position == position:
            return part
    raise scopes.not_found()


def sender_of(mail: Mail) -> str:
    name, address = mail.sender_name, mail.sender_address
    return f"{name} <{address}>" if name and address else name or address


def statements_from(row: InboxMail) -> list[Statement]:
    """Those started from this mail, or from the same one before it was moved back."""
    return list(Statement.select().join(InboxMail).where(InboxMail.digest == row.digest))


def add(raw: bytes, *, actor: Actor) -> tuple[InboxMail, bool]:
    """Put an `.eml` file into the inbox. Also says whether it is new, or waits there already."""
    permissions.require(Policy(actor), Ability.SORT_INBOX)
    if len(raw) > LARGEST_MAIL:
        raise Invalid(_("A mail may have %(most)d MB.", most=LARGEST_MAIL >> 20))
    if not mail_parser.is_mail(raw):
        raise Invalid(_("This is no mail. Save it from the mail program as an .eml file."))
    row = _row_from(raw)
    with writing(actor) as policy:
        permissions.require(policy, Ability.SORT_INBOX)
        if duplicate := InboxMail.get_or_none(digest=row.digest, folder=Folder.INBOX):
            return duplicate, False
        _insert(row, raw)
        log.row_change(row, None, {"name": row.subject, "sender": row.sender}, actor=actor)
        return row, True


def mark_processed(policy: Policy, mail_id: int) -> InboxMail:
    """File a mail as processed, inside the write that starts its statement."""
    return _set_folder(policy, mail_id, Folder.INBOX, Folder.PROCESSED)


def discard(mail_id: int, *, actor: Actor) -> InboxMail:
    with writing(actor) as policy:
        row = _set_folder(policy, mail_id, Folder.INBOX, Folder.OTHER)
    move_soon()
    return row


def restore(mail_id: int, *, actor: Actor) -> InboxMail:
    """Bring back a discarded file. A mail on the server is moved back with a mail program."""
    with writing(actor) as policy:
        permissions.require(policy, Ability.SORT_INBOX)
        if load(policy, mail_id).uid is not None:
            raise Conflict(_("Move this mail back to INBOX with a mail program."))
        return _set_folder(policy, mail_id, Folder.OTHER, Folder.INBOX)


def refresh() -> str | None:
    """Carry out the moves that are due, and copy what is new. Returns what went wrong, if any."""
    if not imap.is_set_up() or database.in_transaction():
        return None
    try:
        with imap.connected() as mailbox:
            _fetch(mailbox)
            _move(mailbox)
    except imap.Unreachable as failure:
        return str(failure)
    return None


def move_soon() -> None:
    """Move now, unless a transaction is open or the server is down: then the worker will."""
    if imap.is_set_up() and not database.in_transaction() and _to_move().exists():
        try:
            with imap.connected() as mailbox:
                _move(mailbox)
        except imap.Unreachable as failure:
            logger.warning("A mail will be moved later. %s", failure)


def _set_folder(policy: Policy, mail_id: int, source: Folder, folder: Folder) -> InboxMail:
    permissions.require(policy, Ability.SORT_INBOX)
    row = load(policy, mail_id)
    if row.folder is not source:
        raise Conflict(_("This mail is already under “%(folder)s”.", folder=row.folder.label))
    row.folder, row.awaits_move = folder, row.uid is not None
    row.error = row.retry_at = None
    row.save()
    old, new = {"folder": source.value}, {"folder": folder.value}
    log.row_event(LogEvent.CHANGED, row, actor=policy.actor, old=old, new=new, title=row.subject)
    return row


def _row_from(raw: bytes) -> InboxMail:
    mail = mail_parser.read(raw)
    return InboxMail(
        digest=hashlib.sha256(raw).hexdigest(),
        message_id=mail.message_id,
        subject=mail.subject,
        sender=sender_of(mail),
        sent_at=mail.date,
        text=mail.text,
        attachments=mail.list_attachments(),
    )


def _insert(row: InboxMail, raw: bytes) -> None:
    row.save()
    MailSource.create(mail=row, content=raw)


def _to_move() -> ModelSelect[InboxMail]:
    return InboxMail.select().where(InboxMail.awaits_move)


def _move(mailbox: imap.Mailbox) -> None:
    for row in list(_to_move().where(InboxMail.mailbox == mailbox.identity)):
        error = None
        try:
            mailbox.move(int(row.uid or 0), row.folder.value)
        except imap.MailError as failure:
            error = _error_text(failure)
            logger.warning("Mail %s of the inbox will be moved later: %s", row.id, error)
        with storage.write_transaction():
            still_due = (InboxMail.id == row.id) & InboxMail.awaits_move
            InboxMail.update(awaits_move=bool(error), error=error).where(still_due).execute()


def _fetch(mailbox: imap.Mailbox) -> None:
    # Read before the server is asked, so that what another process adds meanwhile is not "gone".
    waiting = list(
        InboxMail.select(InboxMail.id, InboxMail.mailbox, InboxMail.uid).where(
            InboxMail.folder == Folder.INBOX, InboxMail.uid.is_null(False)
        )
    )
    present = mailbox.uids()
    here = InboxMail.select(InboxMail.uid).where(InboxMail.mailbox == mailbox.identity)
    known = {row.uid for row in here.where(InboxMail.uid >= min(present, default=2**32))}
    retries = {row.uid for row in here.where(InboxMail.retry_at <= now())}

    deadline = time.monotonic() + FETCHING_SECONDS
    for uid in [*sorted(present - known), *sorted(present & retries)]:
        if time.monotonic() > deadline:
            return
        _fetch_one(mailbox, uid)

    gone = [r.id for r in waiting if r.mailbox == mailbox.identity and r.uid not in present]
    for ids in chunked(gone, 500):
        _forget(InboxMail.id << ids)
    if any(row.mailbox != mailbox.identity for row in waiting):
        _forget(InboxMail.mailbox != mailbox.identity)


def _fetch_one(mailbox: imap.Mailbox, uid: int) -> None:
    """Copy a mail. If that fails, list it with its problem, so that it does not block others."""
    try:
        raw = mailbox.fetch(uid, LARGEST_MAIL)
    except imap.TooLarge:
        return _store_problem(mailbox, uid, MailProblem.TOO_LARGE)
    except imap.MailError as failure:
        return _store_problem(mailbox, uid, MailProblem.UNREADABLE, _error_text(failure))
    try:
        if raw is not None:
            _store(mailbox.identity, uid, raw)
    except storage.UNAVAILABLE:
        raise
    except Exception as error:
        logger.exception("Mail %s of the statement mailbox could not be copied.", uid)
        _store_problem(mailbox, uid, MailProblem.UNREADABLE, type(error).__name__)
    return None


def _store_problem(
    mailbox: imap.Mailbox, uid: int, problem: MailProblem, error: str | None = None
) -> None:
    logger.warning("Mail %s of the statement mailbox is passed over: %s", uid, error or problem)
    place = {"mailbox": mailbox.identity, "uid": uid}
    header = b"" if InboxMail.get_or_none(**place) else mailbox.header(uid)
    try:
        new = _row_from(header)
    except Exception:  # the header may be what the reader fails on
        new = _row_from(b"")
    # A unique digest, so that a mail without content is never taken for a duplicate.
    new.digest = hashlib.sha256(f"{mailbox.identity}/{uid}".encode()).hexdigest()
    new.mailbox, new.uid, new.text, new.attachments = mailbox.identity, uid, "", []
    with storage.write_transaction():
        row = InboxMail.get_or_none(**place) or new
        if row is new or _awaits_content(row):
            pause = min(max(now() - row.fetched_at, FIRST_RETRY), LONGEST_RETRY)
            row.problem, row.error = problem, error
            row.retry_at = now() + pause if problem is MailProblem.UNREADABLE else None
            row.save()


def _awaits_content(row: InboxMail) -> bool:
    return row.problem is not None and row.folder is Folder.INBOX


def _error_text(failure: Exception) -> str:
    return one_line(str(failure))[:LONGEST_ERROR] or type(failure).__name__


def _store(identity: str, uid: int, raw: bytes) -> None:
    row = _row_from(raw)
    with storage.write_transaction():
        if listed_before := InboxMail.get_or_none(mailbox=identity, uid=uid):
            if _awaits_content(listed_before):
                row.id, row.problem, row.error, row.retry_at = listed_before.id, None, None, None
                _insert(row, raw)
            return
        # When a server numbers its mails anew, they are known again by their content.
        renumbered = InboxMail.get_or_none(
            InboxMail.digest == row.digest,
            InboxMail.mailbox != identity,
            (InboxMail.folder == Folder.INBOX) | InboxMail.awaits_move,
        )
        row = renumbered or row
        row.mailbox, row.uid = identity, uid
        if renumbered:
            row.save()
        else:
            _insert(row, raw)


def _forget(condition: object) -> None:
    """Drop the copies of mails that somebody took out of INBOX with a mail program."""
    with storage.write_transaction():
        InboxMail.delete().where(InboxMail.folder == Folder.INBOX, condition).execute()
