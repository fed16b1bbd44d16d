"""Statements, their inbox, text blocks and stationery."""

from datetime import datetime
from typing import Any

import peewee

from portal.core.i18n import lazy_gettext as _
from portal.core.pages import Page
from portal.models.access import Group
from portal.models.accounts import User
from portal.models.base import Numbered
from portal.models.claims import Claimable
from portal.models.clock import now
from portal.models.codes import Code, LogCode
from portal.models.fields import EnumField, JSONField, TimeField
from portal.models.log import Audience, LogContext


class Task(Code):
    ENTER_DETAILS = "enter-details", _("Enter details")
    DRAFT = "draft", _("Draft")
    CONTRIBUTE = "contribute", _("Contribute")
    FINALISE = "finalise", _("Finalise")
    NEGATIVE_RESPONSE = "negative-response", _("Negative response")
    APPROVE = "approve", _("Approve")
    DISPATCH = "dispatch", _("Dispatch")
    FINISHED = "finished", _("Finished")


class Folder(Code):
    """Each value is the folder's name on the mail server."""

    INBOX = "INBOX", _("New")
    PROCESSED = "PROCESSED", _("Processed")
    OTHER = "OTHER", _("Discarded")


class DispatchMethod(Code):
    MAIL = "mail", _("By e-mail")
    POST = "post", _("By post")


class StatementEvent(LogCode):
    STARTED = "statement_started", _("Statement started")
    TEXT_SAVED = "statement_text_saved", _("Text saved")
    ATTACHED = "statement_attached", _("Attachment added")
    DETACHED = "statement_detached", _("Attachment removed")
    COMMENTED = "statement_commented", _("Comment written")
    CONTRIBUTED = "statement_contributed", _("Department done")
    TASK_ENDED = "statement_task_ended", _("Task completed")
    APPROVED = "statement_approved", _("Letter approved")
    SENT_BACK = "statement_sent_back", _("Letter sent back")
    MAILED = "statement_mailed", _("Letter handed to the outbox")
    MAIL_FAILED = "statement_mail_failed", _("Letter not delivered")
    SENT = "statement_sent", _("Letter sent")


class Department(Numbered):
    plural = _("Departments")

    group = peewee.ForeignKeyField(Group, backref="+")

    group_id: int


class DefinitionVersion(Numbered):
    """The latest row is the current definition. The first one is empty."""

    plural = _("Text blocks")

    document = JSONField[dict[str, Any]]()
    created_by = peewee.ForeignKeyField(User, null=True, backref="+")
    created_at = TimeField[datetime | None](null=True, default=now)


class Stationery(Numbered):
    """At most one row. An empty field means Steward's default."""

    plural = _("Letterhead")

    layout = JSONField[dict[str, Any] | None](null=True)
    letterhead_name = peewee.TextField(null=True)
    letterhead = peewee.BlobField(null=True)


class TaskNotice(Numbered):
    """Who is notified when a task ends, if that differs from the default."""

    plural = _("Statement notifications")

    task = EnumField(Task)
    circles = JSONField[list[str]]()
    subject = peewee.TextField(null=True)
    body = peewee.TextField(null=True)


class MailProblem(Code):
    """Why the inbox lists a mail without its content."""

    TOO_LARGE = "too_large", _("Too large")
    UNREADABLE = "unreadable", _("Unreadable")


class InboxMail(Numbered):
    """A mail that was seen in the server's INBOX under `uid`, or else added from a file."""

    plural = _("Inbox")

    folder = EnumField(Folder, default=Folder.INBOX)
    mailbox = peewee.TextField(null=True)
    """The account, and the UIDVALIDITY that `uid` belongs to."""
    uid = peewee.BigIntegerField(null=True)
    awaits_move = peewee.BooleanField(default=False)
    digest = peewee.CharField(64)
    message_id = peewee.TextField(null=True)
    subject = peewee.TextField()
    sender = peewee.TextField()
    sent_at = TimeField[datetime | None](null=True)
    fetched_at = TimeField[datetime](default=now)
    text = peewee.TextField()
    attachments = JSONField[list[dict[str, Any]]]()
    """The position, name, media type and size of each."""
    problem = EnumField[MailProblem | None](MailProblem, null=True)
    error = peewee.TextField(null=True)
    """Why the last try to fetch or move it failed."""
    retry_at = TimeField[datetime | None](null=True)
    """When an unreadable mail is fetched again."""


class MailSource(Numbered):
    """A mail byte for byte, apart from the row that lists read."""

    mail = peewee.ForeignKeyField(InboxMail, backref="+")
    content = peewee.BlobField()


class Statement(Claimable, Numbered):
    plural = _("Statements")

    title = peewee.CharField(300)
    type = peewee.CharField(255, null=True)
    received_on = peewee.DateField()
    due_on = peewee.DateField(null=True)
    city = peewee.CharField(255, null=True)
    district = peewee.CharField(255, null=True)
    reference = peewee.CharField(255, null=True)
    contact_organisation = peewee.CharField(255, null=True)
    contact_name = peewee.CharField(255, null=True)
    contact_street = peewee.CharField(255, null=True)
    contact_postal_code = peewee.CharField(255, null=True)
    contact_city = peewee.CharField(255, null=True)
    contact_country = peewee.CharField(255, null=True)
    contact_email = peewee.CharField(254, null=True)
    mail = peewee.ForeignKeyField(InboxMail, null=True, backref="+")

    task = EnumField(Task, default=Task.ENTER_DETAILS)
    task_since = TimeField[datetime](default=now)
    is_negative = peewee.BooleanField(default=False)
    sent_by = EnumField[DispatchMethod | None](DispatchMethod, null=True)
    claimed_by = peewee.ForeignKeyField(User, null=True, backref="+")
    claimed_until = TimeField[datetime | None](null=True)

    mail_id: int | None
    claimed_by_id: int | None

    @property
    def path(self) -> str:
        return Page.STATEMENT.path(id=self.id)

    @property
    def log_context(self) -> LogContext:
        return LogContext(Audience.ADMINS, {"title": self.title})


class Involvement(Numbered):
    """A department's part in a statement. It outlives the group's mark as a department."""

    statement = peewee.ForeignKeyField(Statement, backref="+")
    group = peewee.ForeignKeyField(Group, backref="+")
    done_by = peewee.ForeignKeyField(User, null=True, backref="+")
    done_at = TimeField[datetime | None](null=True)

    statement_id: int
    group_id: int


class StatementWriter(Numbered):
    """Somebody who worked on a statement, and so may not approve it."""

    statement = peewee.ForeignKeyField(Statement, backref="+")
    user = peewee.ForeignKeyField(User, backref="+")


class StatementText(Numbered):
    statement = peewee.ForeignKeyField(Statement, backref="+")
    definition = peewee.ForeignKeyField(DefinitionVersion, backref="+")
    arrangement = JSONField[dict[str, Any]]()
    version = peewee.IntegerField(default=1)

    definition_id: int


class StatementLetter(Numbered):
    """The PDF as it was handed in for approval. This file is approved, and this file is sent."""

    statement = peewee.ForeignKeyField(Statement, backref="+")
    dated = peewee.DateField()
    language = peewee.CharField(5)
    digest = peewee.CharField(64)
    content = peewee.BlobField()


class StatementFile(Numbered):
    statement = peewee.ForeignKeyField(Statement, backref="+")
    name = peewee.CharField(200)
    media_type = peewee.TextField()
    size = peewee.IntegerField()
    position = peewee.IntegerField(null=True)
    """Its place in the request mail, whose text has 0."""
    enclosed = peewee.BooleanField(default=False)
    added_by = peewee.ForeignKeyField(User, null=True, backref="+")
    content = peewee.BlobField()

    added_by_id: int | None


class StatementComment(Numbered):
    statement = peewee.ForeignKeyField(Statement, backref="+")
    author = peewee.ForeignKeyField(User, backref="+")
    text = peewee.TextField(null=True)
    sends_back = peewee.BooleanField(default=False)
    created_at = TimeField[datetime](default=now)

    statement_id: int
