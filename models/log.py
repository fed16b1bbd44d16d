"""The manager log."""

from datetime import datetime
from enum import StrEnum
from typing import Any, NamedTuple

from peewee import BigIntegerField, CharField, ForeignKeyField, TextField

from portal.core.i18n import lazy_gettext as _
from portal.models.accounts import User
from portal.models.base import Numbered
from portal.models.codes import Code, LogCode
from portal.models.fields import EnumField, JSONField, TimeField

Values = dict[str, Any]
"""Values by field name, in the form that JSON carries them."""


class Agent(Code):
    """Who acts when no user does."""

    OPERATOR = "operator", _("Operator")
    SYSTEM = "system", _("Steward")


class LogEvent(LogCode):
    SUBMITTED = "submitted", _("Submitted")
    REVISED = "revised", _("Revised")
    REVIEWED = "reviewed", _("Reviewed")
    SENT_TO_EXAM = "sent_to_exam", _("Sent to exam")
    CONFIRMED = "confirmed", _("Confirmed")
    DENIED = "denied", _("Denied")
    PUBLISHED = "published", _("Published first")
    REVERTED = "reverted", _("Reverted")
    REOPENED = "reopened", _("Reopened")
    WITHDRAWN = "withdrawn", _("Submission deleted")
    CLAIMED = "claimed", _("Claimed")
    TAKEN_OVER = "taken_over", _("Taken over")
    RELEASED = "released", _("Released")
    MESSAGE_WRITTEN = "message_written", _("Message written")
    MESSAGE_EDITED = "message_edited", _("Message edited")
    MESSAGE_REMOVED = "message_removed", _("Message removed")
    GRANTED = "granted", _("Right granted")
    REVOKED = "revoked", _("Right revoked")
    ADDED = "added", _("Added")
    CHANGED = "changed", _("Changed")
    REMOVED = "removed", _("Removed")
    PASSWORD_SET = "password_set", _("Password set")
    ERASED = "erased", _("Content erased")
    LINK_MADE = "link_made", _("Password link made")


class Audience(StrEnum):
    """Who may read an entry; `portal.policy.scopes` has the exact rules."""

    VIEWERS = "viewers"
    MODERATORS = "moderators"
    GRANTERS = "granters"
    SUPPORT = "support"
    ADMINS = "admins"


class LogContext(NamedTuple):
    """The audience and details of every entry about a row: a model's `log_context` property."""

    audience: Audience
    details: Values
    about: int | None = None


class LogEntry(Numbered):
    """One immutable row. The database allows a single update: erasing content and salt."""

    plural = _("Log")

    time = TimeField[datetime]()
    operation = CharField(32)
    user = ForeignKeyField(User, null=True, backref="+")
    agent = EnumField[Agent | None](Agent, null=True)
    event = EnumField[LogCode](LogCode.parse)
    # Names, not references: an entry outlives its subject, and system tables are not targets.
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
