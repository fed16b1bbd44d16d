"""A person's own notifications, and their choice of how to be mailed."""

from __future__ import annotations

from functools import partial
from typing import Any

from peewee import ModelSelect

from portal.audit import log
from portal.core import parsers
from portal.db import storage
from portal.delivery import notifier
from portal.models import LogEvent, User, now
from portal.models.delivery import MailFrequency, MailPreference, Notification
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.policy.transaction import writing


def visible(policy: Policy) -> ModelSelect[Notification]:
    """The user's own notifications. Not even an administrator reads another's."""
    return notifier.notifications_of(policy).where(scopes.own(policy, Notification.user))


def unread(policy: Policy) -> ModelSelect[Notification]:
    return visible(policy).where(Notification.read_at.is_null())


def mark_read(policy: Policy, *conditions: Any) -> int:
    """Mark this person's notifications that meet the conditions. Returns how many were new."""
    new = scopes.own(policy, Notification.user) & Notification.read_at.is_null()
    with storage.write_transaction():
        return int(Notification.update(read_at=now()).where(new, *conditions).execute())


def read(policy: Policy, notification_id: object) -> Notification:
    notification = scopes.one(visible(policy), notification_id)
    if notification.read_at is None:
        mark_read(policy, Notification.id == notification.id)
    return Notification.get_by_id(notification.id)


def choose_pace(raw: object, *, actor: User) -> MailFrequency:
    """Set how often the actor is mailed, also for what waits for a summary. Raises `Invalid`."""
    parse = partial(parsers.choice, MailFrequency)
    pace: MailFrequency = parsers.check({"pace": parse}, {"pace": raw})["pace"]
    with writing(actor):
        before = notifier.pace_of(actor)
        if pace is before:
            return pace
        MailPreference.insert(user=actor, pace=pace).on_conflict(
            conflict_target=[MailPreference.user], preserve=[MailPreference.pace]
        ).execute()
        due = {
            MailFrequency.AT_ONCE: now(),
            MailFrequency.DAILY: notifier.next_digest(actor),
            MailFrequency.NEVER: None,
        }
        held = (Notification.user == actor) & Notification.summary_due_at.is_null(False)
        Notification.update(summary_due_at=due[pace]).where(held).execute()
        old, new = {"pace": before.value}, {"pace": pace.value}
        preference = MailPreference(user=actor)
        log.row_event(LogEvent.CHANGED, preference, actor=actor, about=actor.id, old=old, new=new)
        return pace
