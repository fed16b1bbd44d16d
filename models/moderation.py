"""Submissions, with their reviews, validations and messages."""

from collections.abc import Callable
from datetime import datetime
from decimal import Decimal

import peewee

from portal.core.i18n import lazy_gettext as _
from portal.models import labels
from portal.models.access import CONTRIBUTIONS, Action, Target
from portal.models.accounts import User
from portal.models.base import BaseModel, Numbered
from portal.models.claims import Claimable
from portal.models.clock import now
from portal.models.codes import Code
from portal.models.fields import EnumField, MoneyField, TimeField
from portal.models.log import LogEntry, Values


class Kind(Code):
    CHANGE = "change", _("Change")
    CONTRIBUTION = "contribution", _("Contribution")


class State(Code):
    """The status of a submission."""

    PENDING = "pending", _("Pending")
    INPROGRESS = "inprogress", _("In progress")
    CONFIRMED = "confirmed", _("Confirmed")
    DENIED = "denied", _("Denied")
    DELETED = "deleted", _("Deleted")
    REVERTED = "reverted", _("Reverted")


WAITING = (State.PENDING, State.INPROGRESS)


class Verdict(Code):
    """The status of a validation."""

    OPEN = "open", _("Open")
    PENDING = "pending", _("Under review")
    EXAM = "exam", _("Exam")
    VALIDATED = "validated", _("Validated")
    REJECTED = "rejected", _("Rejected")


class ExamCause(Code):
    DISAGREEMENT = "disagreement", _("The reviews disagree.")
    OVERDUE = "overdue", _("It has waited too long.")
    CONFLICT = "conflict", _("The change no longer applies as it was proposed.")
    RIGHT_LOST = "right_lost", _("The author no longer has the right to make this change.")
    MODERATOR = "moderator", _("A moderator asked for a closer look.")
    REOPENED = "reopened", _("It was denied, and a moderator has reopened it.")


class RewardCut(Code):
    """Why a confirmed submission paid less than its action is worth."""

    APPLIED_AT_ONCE = "applied_at_once", _("A change that applies at once earns no points.")
    SELF_DECIDED = "self_decided", _("Deciding one's own submission earns no points.")
    ALREADY_APPLIED = "already_applied", _("The record already had these values.")
    UNDONE = "undone", _("The change was no longer in the record when it was confirmed.")
    SAME_RECORD_TODAY = "same_record_today", _("Only one update of a record is paid in 24 hours.")
    UNDOES_OWN_CHANGE = "undoes_own_change", _("Undoing one's own change earns no points.")
    DELETES_OWN_RECORD = "deletes_own_record", _("Deleting one's own record earns no points.")
    DAILY_LIMIT = "daily_limit", _("The most points for 24 hours had been reached.")


class MessageType(Code):
    DIALOG = "dialog", _("Message")
    HISTORY = "history", _("Earlier version")
    NOTE = "note", _("Note for moderators")


value_readers: list[Callable[["Submission", Values], Values]] = []
"""`records.tables` adds the function that converts values whose field has changed its type."""


class Submission(Claimable, Numbered):
    """A change or a contribution. `entry` is the log entry of its current version."""

    target = peewee.ForeignKeyField(Target)
    key = peewee.TextField(null=True)
    action = peewee.ForeignKeyField(Action)
    title = peewee.TextField()
    author = peewee.ForeignKeyField(User, null=True, backref="+")
    entered_by = peewee.ForeignKeyField(User, null=True, backref="+")
    operation = peewee.CharField(32)
    held = peewee.BooleanField(default=True)
    # Applied before its verdict, on the author's trust. It still waits for that verdict.
    published = peewee.BooleanField(default=False)
    created_at = TimeField[datetime](default=now)

    version = peewee.IntegerField(default=1)
    entry = peewee.ForeignKeyField(LogEntry, null=True, backref="+")
    fingerprint = peewee.CharField(64, null=True)
    updated_at = TimeField[datetime | None](null=True)
    updated_by = peewee.ForeignKeyField(User, null=True, backref="+")

    status = EnumField(State, default=State.PENDING)
    status_at = TimeField[datetime](default=now)
    status_by = peewee.ForeignKeyField(User, null=True, backref="+")
    validation = EnumField(Verdict, default=Verdict.OPEN)
    exam_cause = EnumField[ExamCause | None](ExamCause, null=True)
    # 0 in exam, else 1: lets one index serve the queue's order, exam first and then oldest.
    priority = peewee.IntegerField(default=1)

    claimed_by = peewee.ForeignKeyField(User, null=True, backref="+")
    claimed_until = TimeField[datetime | None](null=True)

    amount = MoneyField[Decimal | None](null=True)
    worked_on = peewee.DateField(null=True)

    points = peewee.IntegerField(null=True)
    reward_cut = EnumField[RewardCut | None](RewardCut, null=True)

    target_id: str
    action_id: str
    author_id: int | None
    entered_by_id: int | None
    entry_id: int
    status_by_id: int | None
    claimed_by_id: int | None

    @property
    def kind(self) -> Kind:
        return Kind.CONTRIBUTION if self.target_id == CONTRIBUTIONS else Kind.CHANGE

    @property
    def is_waiting(self) -> bool:
        return self.status in WAITING

    @property
    def claimant(self) -> User | None:
        """A claim does not lapse while the author's answer is awaited."""
        return self.claimed_by if self.status is State.INPROGRESS else super().claimant

    @property
    def old(self) -> Values:
        return self._read(self.entry.old) if self.entry else {}

    @property
    def new(self) -> Values:
        return self._read(self.entry.new) if self.entry else {}

    def _read(self, values: Values | None) -> Values:
        if not values or self.target_id in labels.TARGETS:  # a built-in table keeps its types
            return values or {}
        for read in value_readers:
            values = read(self, values)
        return values

    @property
    def comment(self) -> str | None:
        return ((self.entry and self.entry.details) or {}).get("comment")


class Review(Numbered):
    entry = peewee.ForeignKeyField(LogEntry, backref="+")
    submission = peewee.ForeignKeyField(Submission, backref="+")
    reviewer = peewee.ForeignKeyField(User, backref="+")
    score = peewee.IntegerField()
    comment = peewee.TextField(null=True)
    time = TimeField[datetime](default=now)

    entry_id: int
    submission_id: int
    reviewer_id: int


class Validation(Numbered):
    entry = peewee.ForeignKeyField(LogEntry, backref="+")
    submission = peewee.ForeignKeyField(Submission, backref="+")
    review = peewee.ForeignKeyField(Review, null=True, backref="+")
    user = peewee.ForeignKeyField(User, null=True, backref="+")
    status = EnumField(Verdict)
    exam_cause = EnumField[ExamCause | None](ExamCause, null=True)
    comment = peewee.TextField(null=True)
    time = TimeField[datetime](default=now)

    submission_id: int
    user_id: int | None


class Message(Numbered):
    submission = peewee.ForeignKeyField(Submission, backref="+")
    author = peewee.ForeignKeyField(User, null=True, backref="+")
    type = EnumField(MessageType, default=MessageType.DIALOG)
    text = peewee.TextField()
    # An earlier version has no text, but the entry that holds its values.
    entry = peewee.ForeignKeyField(LogEntry, null=True, backref="+")
    time = TimeField[datetime](default=now)
    edited_at = TimeField[datetime | None](null=True)
    removed_at = TimeField[datetime | None](null=True)
    removed_by = peewee.ForeignKeyField(User, null=True, backref="+")

    submission_id: int
    author_id: int | None
    entry_id: int | None


class MessageRead(BaseModel):
    message = peewee.ForeignKeyField(Message, backref="+")
    user = peewee.ForeignKeyField(User, backref="+")

    class Meta:
        primary_key = peewee.CompositeKey("message", "user")
