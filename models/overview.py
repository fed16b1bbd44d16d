"""Daily figures of the queue, and who stays off the leaderboard."""

from datetime import datetime

import peewee

from portal.models.accounts import User
from portal.models.base import BaseModel
from portal.models.fields import TimeField


class DailyFigure(BaseModel):
    """One day of one target. `seconds_waited` sums up the submissions decided that day."""

    day = peewee.DateField()
    target = peewee.CharField(200)
    waiting = peewee.IntegerField(default=0)
    confirmed = peewee.IntegerField(default=0)
    denied = peewee.IntegerField(default=0)
    seconds_waited = peewee.BigIntegerField(default=0)
    counted_at = TimeField[datetime]()

    class Meta:
        primary_key = peewee.CompositeKey("day", "target")


class LeaderboardOptOut(BaseModel):
    user = peewee.ForeignKeyField(User, primary_key=True, backref="+")
