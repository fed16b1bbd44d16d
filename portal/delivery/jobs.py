"""Mailing summaries, and ending or deleting what is too old."""

from portal.db import storage
from portal.delivery import notifier, outbox
from portal.delivery.schedule import delete_rows
from portal.models import now
from portal.models.delivery import Notification, Outgoing, Progress


def send_summaries() -> None:
    """Give each person whose summary is due one mail, with what they have not read meanwhile."""
    due = Notification.select().where(Notification.summary_due_at <= now())
    while due.exists():
        with storage.write_transaction():
            if first := due.get_or_none():
                notifier.send_summary(first.user)


def expire_outbox_rows() -> None:
    """End the rows whose time is up, unless a worker is sending them."""
    unheld = Outgoing.lease.is_null() | (Outgoing.due_at <= now())
    waiting = (Outgoing.state == Progress.WAITING) & unheld
    keeps_secret = (Outgoing.state == Progress.FAILED) & Outgoing.is_secret
    overdue = Outgoing.select().where(waiting | keeps_secret, Outgoing.expires_at <= now())
    while overdue.exists():
        with storage.write_transaction():
            for row in list(overdue.limit(200)):
                outbox.finish(row, Progress.EXPIRED)


def forget_old_outbox_rows() -> None:
    delete_rows(Outgoing, Outgoing.finished_at < now() - outbox.KEPT_FOR)


def forget_old_notifications() -> None:
    delete_rows(Notification, Notification.created_at < now() - notifier.KEPT_FOR)
