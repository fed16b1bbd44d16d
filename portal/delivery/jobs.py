"""Mailing summaries, and ending or deleting what is too old."""

from portal.db import storage
from portal.delivery import notifier, outbox
from portal.delivery.schedule import delete_rows
from portal.models import now
from portal.models.delivery import DeliveryState, Notification, OutboxMessage


def send_summaries() -> None:
    """Give each person whose summary is due one mail, with what they have not read meanwhile."""
    due = Notification.select().where(Notification.summary_due_at <= now())
    while due.exists():
        with storage.write_transaction():
            if first := due.get_or_none():
                notifier.send_summary(first.user)


def expire_outbox_rows() -> None:
    """End the rows whose time is up, unless a worker is sending them."""
    unheld = OutboxMessage.lease.is_null() | (OutboxMessage.due_at <= now())
    waiting = (OutboxMessage.state == DeliveryState.WAITING) & unheld
    keeps_secret = (OutboxMessage.state == DeliveryState.FAILED) & OutboxMessage.is_secret
    overdue = OutboxMessage.select().where(
        waiting | keeps_secret, OutboxMessage.expires_at <= now()
    )
    while overdue.exists():
        with storage.write_transaction():
            for row in list(overdue.limit(200)):
                outbox.finish(row, DeliveryState.EXPIRED)


def forget_old_outbox_rows() -> None:
    delete_rows(OutboxMessage, OutboxMessage.finished_at < now() - outbox.KEPT_FOR)


def forget_old_notifications() -> None:
    delete_rows(Notification, Notification.created_at < now() - notifier.KEPT_FOR)
