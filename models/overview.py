"""Daily figures of the queue, and who stays off the leaderboard."""

from datetime import datetime

from peewee import (
    BigIntegerField,
    CharField,
    CompositeKey,
    DateField,
    ForeignKeyField,
    IntegerField,
)

from portal.models.accounts import User
from portal.models.base import BaseModel
from portal.models.fields import TimeField


class DailyFigure(BaseModel):
    """One day of one target. `seconds_waited` sums up the submissions decided that day."""

    day = DateField()
    target = CharField(200)
    waiting = IntegerField(default=0)
    confirmed = IntegerField(default=0)
    denied = IntegerField(default=0)
    seconds_waited = BigIntegerField(default=0)
    counted_at = TimeField[datetime]()

    class Meta:
        primary_key = CompositeKey("day", "target")


class LeaderboardOptOut(BaseModel):
    user = ForeignKeyField(User, primary_key=True, backref="+")
