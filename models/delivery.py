"""The outbox, webhooks, notifications, mail texts and the leases of timed jobs."""

import secrets
from datetime import datetime

import peewee

from portal.core.i18n import lazy_gettext as _
from portal.models.accounts import User
from portal.models.base import BaseModel, Numbered
from portal.models.clock import now
from portal.models.codes import Code, LogCode
from portal.models.fields import EnumField, JSONField, TimeField
from portal.models.log import Audience, LogContext
from portal.models.moderation import Message


class Channel(Code):
    PORTAL = "portal", _("Mail")
    STATEMENTS = "statements", _("Statement mailbox")
    WEBHOOK = "webhook", _("Webhook")


class DeliveryState(Code):
    WAITING = "waiting", _("Waiting")
    DELIVERED = "delivered", _("Delivered")
    FAILED = "failed", _("Failed")
    EXPIRED = "expired", _("Expired")
    CANCELLED = "cancelled", _("Cancelled")


class MailFrequency(Code):
    AT_ONCE = "at_once", _("At once")
    DAILY = "daily", _("As a daily digest")
    NEVER = "never", _("Not at all")


class Topic(Code):
    """What a webhook can be called for."""

    CONFIRMED = "submission.confirmed", _("A submission is confirmed")
    DENIED = "submission.denied", _("A submission is denied")
    REVERTED = "submission.reverted", _("A submission is reverted")
    GRANTED = "right.granted", _("A right is granted")
    REVOKED = "right.revoked", _("A right is revoked")


class DeliveryEvent(LogCode):
    OPENED = "outgoing_opened", _("Opened in the outbox")
    RETRIED = "outgoing_retried", _("Delivery tried again")
    CANCELLED = "outgoing_cancelled", _("Delivery cancelled")
    SECRET_RENEWED = "webhook_secret_renewed", _("Signing secret renewed")
    TESTED = "delivery_tested", _("Test sent")


class Webhook(Numbered):
    plural = _("Webhooks")

    name = peewee.CharField(100, unique=True)
    url = peewee.TextField()
    topics = JSONField[list[str]]()
    # The signing secret is derived from this and a key that is not in the database.
    salt = peewee.CharField(32, default=lambda: secrets.token_hex(16))
    active = peewee.BooleanField(default=True)
    # When Steward itself made it inactive, because the receiver answered 410.
    disabled_at = TimeField[datetime | None](null=True)
    # Until when calls are paused, and how often in a row the receiver has asked to slow down.
    throttled_until = TimeField[datetime | None](null=True)
    throttle_count = peewee.IntegerField(default=0)


class OutboxMessage(Numbered):
    """One mail, or one call of a webhook."""

    plural = _("Outbox")

    # The same in every attempt, so that a receiver can detect duplicates.
    uid = peewee.CharField(32, default=lambda: secrets.token_hex(16))
    channel = EnumField(Channel)
    state = EnumField(DeliveryState, default=DeliveryState.WAITING)
    user = peewee.ForeignKeyField(User, null=True, backref="+")
    webhook = peewee.ForeignKeyField(Webhook, null=True, backref="+")
    recipient = peewee.TextField()
    subject = peewee.TextField()
    body = peewee.TextField(null=True)
    headers = JSONField[dict[str, str] | None](null=True)
    is_secret = peewee.BooleanField(default=False)
    reference = peewee.CharField(200, null=True)
    attempts = peewee.IntegerField(default=0)
    error = peewee.TextField(null=True)
    # While a worker holds the row, `due_at` is when its lease runs out.
    lease = peewee.CharField(32, null=True)
    created_at = TimeField[datetime](default=now)
    due_at = TimeField[datetime](default=now)
    expires_at = TimeField[datetime]()
    finished_at = TimeField[datetime | None](null=True)

    user_id: int | None
    webhook_id: int | None

    class Meta:
        table_name = "steward_outgoing"

    @property
    def log_context(self) -> LogContext:
        """Subject and address stay out: they may name people whom an erasure would not find."""
        name = self.webhook and self.webhook.name
        return LogContext(Audience.ADMINS, {"name": name}, self.user_id)


class OutboxAttachment(Numbered):
    outgoing = peewee.ForeignKeyField(OutboxMessage, backref="+")
    name = peewee.TextField()
    media_type = peewee.TextField()
    content = peewee.BlobField()

    class Meta:
        table_name = "steward_outgoing_file"


class Notification(Numbered):
    user = peewee.ForeignKeyField(User, backref="+")
    # The message that it quotes. Removing that hides the notification too.
    message = peewee.ForeignKeyField(Message, null=True, backref="+")
    text_key = peewee.CharField(100)
    operation = peewee.CharField(32)
    subject = peewee.TextField()
    body = peewee.TextField()
    path = peewee.TextField()
    created_at = TimeField[datetime](default=now)
    read_at = TimeField[datetime | None](null=True)
    # It gets a mail of its own, or waits for a summary, or neither.
    mailed_at = TimeField[datetime | None](null=True)
    summary_due_at = TimeField[datetime | None](null=True)

    user_id: int
    message_id: int | None


class MailPreference(BaseModel):
    plural = _("Mail preferences")

    user = peewee.ForeignKeyField(User, primary_key=True, backref="+")
    pace = EnumField(MailFrequency)


class CustomMailText(BaseModel):
    """An administrator's replacement for a built-in mail text, in one language."""

    plural = _("Mail texts")

    key = peewee.CharField(100)
    language = peewee.CharField(10)
    subject = peewee.TextField()
    body = peewee.TextField()

    class Meta:
        primary_key = peewee.CompositeKey("key", "language")
        table_name = "steward_mail_wording"


class JobLease(BaseModel):
    """When a timed job is next due, and the lease of the node that is running it."""

    name = peewee.CharField(200, primary_key=True)
    lease = peewee.CharField(32, null=True)
    due_at = TimeField[datetime]()

    class Meta:
        table_name = "steward_job_turn"
