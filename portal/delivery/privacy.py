"""A person's traces in the outbox and in notifications: handing them over, and erasing them."""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from peewee import Value, fn

from portal import search
from portal.access.policy import any_of
from portal.accounts import users
from portal.audit import log
from portal.delivery import notifications
from portal.models import Message, User
from portal.models.delivery import Channel, MailPreference, Notification, Outgoing

GAP = "…"


def collect(user: User) -> Mapping[str, Iterable[Any]]:
    told = notifications.standing().where(Notification.user == user).order_by(Notification.id)
    mailed = Outgoing.select().where(Outgoing.user == user).order_by(Outgoing.id)
    return {
        "mail_preference": [{"pace": notifications.pace_of(user).value}],
        "notifications": [
            log.snapshot(row, ("created_at", "subject", "body", "read_at")) for row in told
        ],
        # No text, which may hold a link that proves access to a mailbox.
        "mails": [
            log.snapshot(row, ("created_at", "recipient", "subject", "state")) for row in mailed
        ],
    }


def erase(user: User, **_more: object) -> None:
    """Delete what was written to them or quotes them, and take their names out of the rest."""
    written = Message.select(Message.id).where(Message.author == user)
    Outgoing.delete().where(
        (Outgoing.user == user)
        | (fn.LOWER(Outgoing.recipient) << [fn.LOWER(user.email), *users.every_email(user)])
        | (
            Outgoing.reference
            << written.select(Value(notifications.QUOTE).concat(Message.id.cast("TEXT")))
        )
    ).execute()
    Notification.delete().where(
        (Notification.user == user) | (Notification.message << written)
    ).execute()
    MailPreference.delete().where(MailPreference.user == user).execute()

    full_name = " ".join(filter(None, (user.first_name, user.last_name)))
    given = (user.email, user.phone, full_name, user.last_name, user.alias, user.username)
    names = sorted(filter(None, given), key=len, reverse=True)
    # A link is passed over, because a short name may occur in its secret by chance.
    spelled = "|".join(map(re.escape, names))
    pattern = re.compile(rf"(https?://\S+)|(?<!\w)(?:{spelled})(?!\w)", re.IGNORECASE)

    def without_names(text: str) -> str:
        return pattern.sub(lambda found: found[1] or GAP, text)

    words = {max(name.split(), key=len) for name in names}
    for model in (Notification, Outgoing):
        mentions = any_of(search.matching([model.subject, model.body], word) for word in words)
        rows: list[Any] = list(model.select().where(mentions))
        for row in rows:
            if model is Outgoing and row.channel is Channel.WEBHOOK:
                call = json.loads(row.body)
                call["data"] = _mapped(call["data"], without_names)
                row.body = json.dumps(call, ensure_ascii=False)
            else:
                row.subject, row.body = (
                    without_names(row.subject),
                    row.body and without_names(row.body),
                )
            row.save()


def _mapped(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, dict):
        return {name: _mapped(each, change) for name, each in value.items()}
    return change(value) if isinstance(value, str) else value
