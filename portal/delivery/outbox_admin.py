"""What administrators do with the outbox: read a row, try it again, or give it up."""

from __future__ import annotations

from typing import Any

from peewee import ModelSelect

from portal.audit import log
from portal.core.errors import Conflict
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.delivery import mails, outbox
from portal.delivery.mail_texts import MailText
from portal.models import User, now
from portal.models.delivery import DeliveryEvent, DeliveryState, OutboxAttachment, OutboxMessage
from portal.policy import scopes
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing

TEST = MailText(
    "outbox.test",
    lazy("Test mail"),
    lazy("A test from Steward"),
    lazy("Hello {recipient},\n\nthis mail shows that Steward can reach you."),
)


def visible(policy: Policy) -> ModelSelect[OutboxMessage]:
    policy.require_admin()
    return OutboxMessage.select()


def needs_attention() -> Any:
    """The condition that a row has an error and is still undelivered."""
    return OutboxMessage.error.is_null(False) & (OutboxMessage.state << outbox.UNDELIVERED)


def is_delayed() -> Any:
    return OutboxMessage.error.is_null(False) & (OutboxMessage.state == DeliveryState.WAITING)


def file_names(row: OutboxMessage) -> list[str]:
    files = OutboxAttachment.select(OutboxAttachment.name).where(OutboxAttachment.outgoing == row)
    return [file.name for file in files.order_by(OutboxAttachment.id)]


def is_being_sent(row: OutboxMessage) -> bool:
    return row.lease is not None and row.due_at > now()


def may_retry(row: OutboxMessage) -> bool:
    is_over = row.state in (DeliveryState.DELIVERED, DeliveryState.CANCELLED)
    if is_over or is_being_sent(row) or not outbox.is_set_up(row.channel):
        return False
    if row.is_secret and (row.body is None or row.expires_at <= now()):
        return False
    return row.state is not DeliveryState.WAITING or row.attempts > 0


def read(row_id: object, *, actor: Actor) -> OutboxMessage:
    """A row with its text. It is somebody else's mail, so the reading is logged."""
    with writing(actor) as policy:
        row = scopes.one(visible(policy), row_id)
        log.row_event(DeliveryEvent.OPENED, row, actor=actor)
        return row


def retry(row_id: object, *, actor: Actor) -> OutboxMessage:
    with writing(actor) as policy:
        row = scopes.one(visible(policy), row_id)
        if not may_retry(row):
            raise Conflict(_("This is on its way, has arrived, or can no longer be sent."))
        row.state, row.due_at, row.lease, row.finished_at = DeliveryState.WAITING, now(), None, None
        if not row.is_secret:
            row.expires_at = now() + outbox.TRIED_FOR
        row.save()
        log.row_event(DeliveryEvent.RETRIED, row, actor=actor)
        return row


def retry_all(*, actor: Actor) -> int:
    """End the pause of every waiting row. Refused ones stay as they are. Returns the count."""
    with writing(actor) as policy:
        policy.require_admin()
        paused = is_delayed() & OutboxMessage.lease.is_null()
        count = int(OutboxMessage.update(due_at=now()).where(paused).execute())
        if count:
            log.write(DeliveryEvent.RETRIED, OutboxMessage, None, actor=actor, new={"count": count})
        return count


def cancel(row_id: object, *, actor: Actor) -> OutboxMessage:
    with writing(actor) as policy:
        row = scopes.one(visible(policy), row_id)
        if row.state not in outbox.UNDELIVERED or is_being_sent(row):
            raise Conflict(_("This is being sent just now, or has already ended."))
        if row.state is DeliveryState.WAITING:  # whoever sent it must learn that it will not arrive
            cause = row.error or _("An administrator cancelled it.")
            outbox.finish(row, DeliveryState.FAILED, cause)
        outbox.finish(row, DeliveryState.CANCELLED)
        log.row_event(DeliveryEvent.CANCELLED, row, actor=actor)
        return row


def send_test(*, actor: User) -> OutboxMessage:
    """Mail the administrator who asks."""
    with writing(actor) as policy:
        policy.require_admin()
        row = mails.send(actor, TEST)
        log.row_event(DeliveryEvent.TESTED, row, actor=actor)
        return row
