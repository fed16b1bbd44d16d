"""Authors' track records, reviewers' reliability, spot checks and abuse flags."""

from datetime import datetime
from typing import Any

from peewee import BigIntegerField, BooleanField, ForeignKeyField, IntegerField, TextField

from portal.core.i18n import lazy_gettext as _
from portal.models.access import Target
from portal.models.accounts import User
from portal.models.base import BaseModel, Numbered
from portal.models.clock import now
from portal.models.codes import Code, LogCode
from portal.models.fields import EnumField, JSONField, TimeField
from portal.models.moderation import Submission


class TrustEvent(LogCode):
    SPOT_CHECKED = "spot_checked", _("Spot check passed")
    FLAG_RAISED = "flag_raised", _("Flag raised")
    FLAG_CLEARED = "flag_cleared", _("Flag cleared")


class FlagKind(Code):
    RING = "ring", _("People who mostly approve each other")
    BACK_AND_FORTH = "back_and_forth", _("A value changed back and forth")


class Threshold(BaseModel):
    """The trust from which editors publish first. Empty is off; no row is the default."""

    plural = _("Trust thresholds")

    target = ForeignKeyField(Target, primary_key=True, backref="+")
    trust = IntegerField(null=True)

    target_id: str


class TrackRecord(Numbered):
    """An author's decided submissions on one target.

    `vouched` counts those that a moderator confirmed since the last denial or revert anywhere.
    """

    user = ForeignKeyField(User, backref="+")
    target = ForeignKeyField(Target, backref="+")
    validated = IntegerField(default=0)
    decided = IntegerField(default=0)
    vouched = IntegerField(default=0)

    user_id: int
    target_id: str


class Reliability(BaseModel):
    """How a reviewer scored good and bad submissions, in tenths of a checked submission."""

    reviewer = ForeignKeyField(User, primary_key=True, backref="+")
    for_good = IntegerField()
    against_good = IntegerField()
    for_bad = IntegerField()
    against_bad = IntegerField()

    reviewer_id: int


class BaseRate(BaseModel):
    """How a target's reviewed submissions turned out, in the same unit."""

    target = ForeignKeyField(Target, primary_key=True, backref="+")
    good = IntegerField()
    bad = IntegerField()


class ReliabilityUpdate(BaseModel):
    """How one verdict changed the reviewers' reliability, kept so that a correction can undo it.

    `votes` and `weights` go by the reviewer's id; `weights` are those at the time of the verdict.
    """

    submission = ForeignKeyField(Submission, primary_key=True, backref="+")
    good = BooleanField()
    strength = IntegerField()
    votes = JSONField[dict[str, bool]]()
    weights = JSONField[dict[str, float]]()

    class Meta:
        table_name = "steward_lesson"


class Settlement(Numbered):
    """An automatic decision. A `sampled` one is a spot check, open until `upheld` is known."""

    submission = ForeignKeyField(Submission, backref="+")
    number = BigIntegerField()
    confirmed = BooleanField()
    sampled = BooleanField()
    upheld = BooleanField(null=True)
    checked_by = ForeignKeyField(User, null=True, backref="+")
    checked_at = TimeField[datetime | None](null=True)

    submission_id: int


class Flag(Numbered):
    """A pattern that a moderator should look at. `subject` identifies it within its kind."""

    kind = EnumField(FlagKind)
    target = ForeignKeyField(Target, backref="+")
    subject = TextField()
    evidence = JSONField[list[dict[str, Any]]]()
    raised_at = TimeField[datetime](default=now)
    cleared_at = TimeField[datetime | None](null=True)
    cleared_by = ForeignKeyField(User, null=True, backref="+")
    reason = TextField(null=True)

    target_id: str


class FlagMember(Numbered):
    flag = ForeignKeyField(Flag, backref="+")
    user = ForeignKeyField(User, backref="+")

    flag_id: int
    user_id: int
