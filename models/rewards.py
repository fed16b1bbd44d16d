"""The two ledgers: points and credit."""

from datetime import datetime
from decimal import Decimal

from peewee import BooleanField, ForeignKeyField, IntegerField

from portal.models.access import Action
from portal.models.accounts import User
from portal.models.base import Numbered
from portal.models.clock import now
from portal.models.fields import MoneyField, TimeField
from portal.models.log import LogEntry
from portal.models.moderation import Submission, Validation


class Reward(Numbered):
    """Points as they stood when paid. A submission has one award and one reversal at most."""

    submission = ForeignKeyField(Submission, backref="+")
    entry = ForeignKeyField(LogEntry, backref="+")
    validation = ForeignKeyField(Validation, backref="+")
    user = ForeignKeyField(User, backref="+")
    action = ForeignKeyField(Action, backref="+")
    points = IntegerField()
    reversal = BooleanField(default=False)
    time = TimeField[datetime](default=now)

    submission_id: int
    user_id: int
    action_id: str


class CreditTransaction(Numbered):
    """The amount paid for a contribution, under the same limit as a reward."""

    submission = ForeignKeyField(Submission, backref="+")
    user = ForeignKeyField(User, backref="+")
    amount = MoneyField[Decimal]()
    reversal = BooleanField(default=False)
    time = TimeField[datetime](default=now)

    submission_id: int
    user_id: int
