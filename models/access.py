"""What is governed, and who holds which level on it."""

from datetime import datetime
from enum import IntEnum, StrEnum
from typing import Self

from peewee import BooleanField, CharField, ForeignKeyField, IntegerField, TextField

from portal.core.i18n import lazy_gettext as _
from portal.models.accounts import Role, User
from portal.models.base import BaseModel, Numbered
from portal.models.clock import now
from portal.models.codes import Labelled, LogCode
from portal.models.fields import EnumField, TimeField

CONTRIBUTIONS = "contribution"
"""The name of the only target that is not a table of records."""


class Level(Labelled, IntEnum):
    VIEWER = 0, _("Viewer")
    EDITOR = 1, _("Editor")
    MODERATOR = 2, _("Moderator")
    ADMIN = 3, _("Admin")

    def __new__(cls, value: int, label: str = "") -> Self:
        member = int.__new__(cls, value)
        member._value_ = value
        member.label = label
        return member


class ActionName(StrEnum):
    """The seeded actions."""

    CREATE = "create"
    UPDATE = "update"
    DELETE = "delete"
    CONTRIBUTE = "contribute"


class Target(BaseModel):
    plural = _("Targets")

    name = CharField(200, primary_key=True)
    four_eyes = BooleanField(default=False)
    settle_by_reviews = BooleanField(default=True)


class Action(BaseModel):
    plural = _("Actions")

    name = CharField(50, primary_key=True)
    reward = IntegerField(default=0)


class StandingLevel(Numbered):
    """A role's level on a target. A change ends the row and adds another."""

    plural = _("Standing levels")

    role = ForeignKeyField(Role)
    target = ForeignKeyField(Target)
    level = EnumField(Level)
    valid_from = TimeField[datetime](default=now)
    valid_to = TimeField[datetime | None](null=True)

    role_id: int
    target_id: str


class GroupEvent(LogCode):
    JOINED = "group_joined", _("Added to a group")
    LEFT = "group_left", _("Membership ended")


class PolicyEvent(LogCode):
    DEFAULTS_KEPT = "defaults_kept", _("Default policy kept")


class Group(Numbered):
    """Only administrators admit members to a group that is built in or `reserved`."""

    plural = _("Groups")

    name = CharField(100, unique=True)
    description = TextField(null=True)
    builtin = BooleanField(default=False)
    reserved = BooleanField(default=False)

    def __str__(self) -> str:
        return self.name


class Membership(Numbered):
    """The period in which a user was in a group.

    It never starts before it was granted, and ending it early moves `valid_to` to that moment, so
    the period alone says who was a member at any time. `agreed_to` keeps the original end.
    """

    group = ForeignKeyField(Group)
    user = ForeignKeyField(User)
    valid_from = TimeField[datetime](default=now)
    valid_to = TimeField[datetime | None](null=True)
    agreed_to = TimeField[datetime | None](null=True)
    granted_by = ForeignKeyField(User, null=True, backref="+")
    granted_at = TimeField[datetime](default=now)
    revoked_by = ForeignKeyField(User, null=True, backref="+")
    revoked_at = TimeField[datetime | None](null=True)

    group_id: int
    user_id: int
    granted_by_id: int | None


class ManagerRight(Numbered):
    """A level on a target or one record, held by a user or a group for a period."""

    user = ForeignKeyField(User, null=True)
    group = ForeignKeyField(Group, null=True)
    target = ForeignKeyField(Target)
    key = TextField(null=True)
    action = ForeignKeyField(Action, null=True)
    level = EnumField(Level)
    trust = IntegerField(default=0)
    valid_from = TimeField[datetime]()
    valid_to = TimeField[datetime | None](null=True)
    granted_by = ForeignKeyField(User, null=True, backref="+")
    granted_at = TimeField[datetime](default=now)
    reason = TextField(null=True)
    revoked_by = ForeignKeyField(User, null=True, backref="+")
    revoked_at = TimeField[datetime | None](null=True)

    user_id: int | None
    group_id: int | None
    target_id: str
    action_id: str | None
    granted_by_id: int | None
