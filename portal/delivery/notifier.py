"""Notifying a user: in the portal, and by mail at the pace that they chose."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from datetime import datetime, time, timedelta

from peewee import ModelSelect, fn

from portal.core import i18n
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.core.pages import Page
from portal.db import storage
from portal.delivery import mails
from portal.delivery.mail_texts import MailContent, MailText
from portal.models import Message, User, now
from portal.models.accounts import IN_USE
from portal.models.delivery import MailFrequency, MailPreference, Notification
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.policy.transaction import operation, operation_id

QUOTE_PREFIX = "message:"

BURST, BURST_SPAN = 10, timedelta(minutes=10)
"""A user gets at most `BURST` separate mails in that span. The rest come as a summary."""

SUMMARY_DELAY = timedelta(minutes=5)
DIGEST_TIME = time(7)
MOST_LISTED = 50
KEPT_FOR = timedelta(days=90)

SUMMARY = MailText(
    "notifications.summary",
    lazy("Digest of several notifications"),
    lazy("New notifications in Steward: {count}"),
    lazy("Hello {recipient},\n\nthis has happened:\n\n{list}"),
    {"count": lazy("The number of notifications"), "list": lazy("Their subjects and links")},
    required=("list",),
)

_suppressed: ContextVar[bool] = ContextVar("suppressed", default=False)


def notify(
    user: User,
    text: MailText,
    path: str,
    /,
    *,
    reference: str | None = None,
    quoting: Message | None = None,
    **placeholders: object,
) -> Notification | None:
    """Notify a user of something that they can see at `path`. A closed account gets nothing.

    The mail ends with the link, so the text needs none. `reference` reaches the outbox only if
    the notification gets a mail of its own.
    """
    if user.status_id not in IN_USE:
        return None
    with operation(), storage.write_transaction(), i18n.use_language(mails.language_of(user)):
        given = {"recipient": str(user), "link": mails.url(path), **placeholders}
        wording = text.fill(given, mails.zone_of(user))
        notification = Notification(
            user=user,
            message=quoting,
            text_key=text.key,
            operation=operation_id(),
            path=path,
            **wording._asdict(),
        )
        pace = pace_of(user)
        if pace is MailFrequency.DAILY:
            notification.summary_due_at = next_digest(user)
        elif pace is MailFrequency.AT_ONCE and _would_flood(notification):
            notification.summary_due_at = now() + SUMMARY_DELAY
        elif pace is MailFrequency.AT_ONCE:
            notification.mailed_at = now()
            _mail(user, wording, path, reference or reference_of(notification.message_id))
        notification.save()
        return notification


@contextlib.contextmanager
def suppress_notifications() -> Iterator[None]:
    """Skip the notifications of rights granted or revoked inside: the caller sends its own."""
    token = _suppressed.set(True)
    try:
        yield
    finally:
        _suppressed.reset(token)


def is_suppressed() -> bool:
    return _suppressed.get()


def notifications_of(policy: Policy) -> ModelSelect[Notification]:
    """A user's notifications, except those that quote one of `hidden_messages`."""
    hidden = hidden_messages(policy).where(Message.id == Notification.message)
    return Notification.select().where(Notification.user == policy.user_id, ~fn.EXISTS(hidden))


def hidden_messages(policy: Policy) -> ModelSelect[Message]:
    """The ids of those that were removed, or that went with somebody else's deleted submission."""
    return Message.select(Message.id).where(
        Message.removed_at.is_null(False) | scopes.of_hidden_submission(policy, Message.submission)
    )


def reference_of(message_id: int | None) -> str | None:
    """The outbox `reference` of the mails that quote a message."""
    return f"{QUOTE_PREFIX}{message_id}" if message_id else None


def pace_of(user: User) -> MailFrequency:
    chosen = MailPreference.get_or_none(MailPreference.user == user)
    return chosen.pace if chosen else MailFrequency.AT_ONCE


def _would_flood(new: Notification) -> bool:
    """Whether this is more of the same from one bulk action, or one mail too many."""
    recent = Notification.select(Notification.operation, Notification.text_key).where(
        Notification.user == new.user_id, Notification.mailed_at > now() - BURST_SPAN
    )
    mailed = list(recent.tuples())
    return len(mailed) >= BURST or (new.operation, new.text_key) in mailed


def next_digest(user: User) -> datetime:
    local = now().astimezone(mails.zone_of(user))
    day = local.date() + timedelta(days=local.time() >= DIGEST_TIME)
    return datetime.combine(day, DIGEST_TIME, local.tzinfo)


def send_summary(user: User) -> None:
    held = (Notification.user == user) & Notification.summary_due_at.is_null(False)
    unread = notifications_of(Policy(user)).where(held, Notification.read_at.is_null())
    count, listed = unread.count(), list(unread.order_by(Notification.id).limit(MOST_LISTED))
    Notification.update(summary_due_at=None).where(held).execute()
    if not listed or user.status_id not in IN_USE or pace_of(user) is MailFrequency.NEVER:
        return
    with i18n.use_language(mails.language_of(user)):
        if count == 1:
            (only,) = listed
            wording = MailContent(only.subject, only.body)
            _mail(user, wording, only.path, reference_of(only.message_id))
            return
        lines = [f"{row.subject}\n{mails.url(row.path)}" for row in listed]
        if count > len(listed):
            lines.append(_("… and %(count)d more.", count=count - len(listed)))
        given = {"recipient": str(user), "count": count, "list": "\n\n".join(lines)}
        _mail(user, SUMMARY.fill(given, mails.zone_of(user)), Page.NOTIFICATIONS.path())


def _mail(user: User, wording: MailContent, path: str, reference: str | None = None) -> None:
    link = mails.url(path)
    footer = _("Choose how often Steward writes to you: %(link)s", link=Page.MAIL_PREFERENCES.url())
    parts = (wording.body, "" if link in wording.body.split() else link, f"-- \n{footer}")
    body = "\n\n".join(filter(None, parts))
    mails.enqueue(user, MailContent(wording.subject, body), reference=reference)
