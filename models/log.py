"""The manager log."""

from datetime import datetime
from enum import StrEnum
from typing import Any

from peewee import BigIntegerField, CharField, ForeignKeyField, TextField

from portal.models.accounts import User
from portal.models.base import Numbered
from portal.models.fields import EnumField, JSONField, TimeField

Values = dict[str, Any]
"""Values by field name, in the form that JSON carries them."""


class Agent(StrEnum):
    """Who acts when no user does."""

    OPERATOR = "operator"
    SYSTEM = "system"


class Event(StrEnum):
    SUBMITTED = "submitted"
    REVISED = "revised"
    REVIEWED = "reviewed"
    SENT_TO_EXAM = "sent_to_exam"
    CONFIRMED = "confirmed"
    DENIED = "denied"
    WITHDRAWN = "withdrawn"
    CLAIMED = "claimed"
    TAKEN_OVER = "taken_over"
    RELEASED = "released"
    MESSAGE_WRITTEN = "message_written"
    MESSAGE_EDITED = "message_edited"
    MESSAGE_REMOVED = "message_removed"
    GRANTED = "granted"
    REVOKED = "revoked"
    ADDED = "added"
    CHANGED = "changed"
    REMOVED = "removed"
    PASSWORD_SET = "password_set"  # noqa: S105
    LINK_MADE = "link_made"


class Audience(StrEnum):
    """Who may read an entry; `portal.access.visible` has the exact rules."""

    VIEWERS = "viewers"
    MODERATORS = "moderators"
    GRANTERS = "granters"
    SUPPORT = "support"
    ADMINS = "admins"


class LogEntry(Numbered):
    """One immutable row. The database allows a single update: erasing content and salt."""

    time = TimeField[datetime]()
    operation = CharField(32)
    user = ForeignKeyField(User, null=True, backref="+")
    agent = EnumField[Agent | None](Agent, null=True)
    event = EnumField(Event)
    # Names, not references: an entry outlives what it speaks of, and system tables are no targets.
    target = CharField(200)
    key = TextField(null=True)
    action = CharField(50, null=True)
    submission_id = BigIntegerField(null=True)
    audience = EnumField(Audience)
    about = ForeignKeyField(User, null=True, backref="+")

    old = JSONField[Values | None](null=True)
    new = JSONField[Values | None](null=True)
    details = JSONField[Values | None](null=True)
    salt = CharField(32, null=True)

    digest = CharField(64)
    seal = CharField(64)

    user_id: int | None
    about_id: int | None
