"""Webhooks: who is called for what. Signing, throttling and disabling follow Standard Webhooks."""

from __future__ import annotations

import base64
import contextlib
import hmac
import json
import re
import secrets
from collections.abc import Callable, Mapping
from datetime import datetime, timedelta
from ipaddress import ip_address
from typing import Any
from urllib.parse import urlsplit

from peewee import ModelSelect

from portal.audit import log
from portal.core import config, parsers
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.core.pages import Page
from portal.db.columns import Column
from portal.delivery import notifier, outbox, webhook_networks
from portal.delivery.mail_texts import MailText
from portal.models import ManagerRight, RoleId, State, Submission, User, now
from portal.models.delivery import (
    Channel,
    DeliveryEvent,
    DeliveryState,
    OutboxMessage,
    Topic,
    Webhook,
)
from portal.models.log import Agent, LogEntry, Values
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing
from portal.records import tables
from portal.settings.system_tables import SystemTable, require_unique

TEST = "webhook.test"
HOST = re.compile(r"([a-z0-9_-]{1,63}\.)*[a-z0-9_-]{1,63}\.?|[0-9a-f:.]*:[0-9a-f:.]*")

DISABLED = MailText(
    "webhooks.disabled",
    lazy("A webhook is disabled"),
    lazy("The webhook “{name}” is disabled"),
    lazy(
        "The receiver of the webhook “{name}” answered “410 Gone”: it wants no more calls. "
        "Correct its address and make it active again, or delete it."
    ),
    {"name": lazy("The name of the webhook"), "link": lazy("The address of its page")},
)


def _parse_url(raw: object) -> str:
    """Names are not looked up here: what they stand for is checked at each call."""
    url = "" if parsers.is_blank(raw) else parsers.text(raw, longest=2000)
    try:
        parts = urlsplit(url)
        is_web = parts.scheme in ("http", "https") and parts.port != 0
    except ValueError:
        is_web = False
    if not (is_web and re.fullmatch("[!-~]+", url) and HOST.fullmatch(parts.hostname or "")):
        raise ValueError(_("Enter an address such as https://example.org/hook, in ASCII."))
    if parts.username is not None:
        raise ValueError(_("Leave out the name and password. Calls are signed instead."))
    address = None
    with contextlib.suppress(ValueError):
        address = ip_address(parts.hostname or "")
    if address and not webhook_networks.may_reach(address):
        raise ValueError(
            _("This address is private. The operator can allow it in STEWARD_WEBHOOK_NETWORKS.")
        )
    return url


def _parse_topics(raw: object) -> list[str]:
    if not isinstance(raw, list) or not raw or any(name not in list(Topic) for name in raw):
        raise ValueError(_("Choose at least one of: %(names)s.", names=", ".join(Topic)))
    return [topic.value for topic in Topic if topic in raw]


def _select(policy: Policy) -> ModelSelect[Webhook]:
    policy.require_admin()
    return Webhook.select()


def _changed(webhook: Webhook, before: Mapping[str, Any]) -> None:
    if webhook.url != before["url"]:
        end_throttling(webhook)
    if webhook.active and webhook.disabled_at:
        webhook.disabled_at = None
        webhook.save()


table: SystemTable[Webhook] = SystemTable(
    Webhook,
    {
        "name": Column.from_field(Webhook.name).parse,
        "url": _parse_url,
        "topics": _parse_topics,
        "active": parsers.boolean,
    },
    select=_select,
    may_write=lambda policy, row: policy.is_admin,
    check=lambda row: require_unique(row, "name"),
    changed=_changed,
)


def waiting_calls(webhook: Webhook) -> Any:
    """The condition that finds a webhook's calls that wait, and that no worker holds."""
    unheld = OutboxMessage.lease.is_null() | (OutboxMessage.due_at <= now())
    waiting = OutboxMessage.state == DeliveryState.WAITING
    return (OutboxMessage.webhook == webhook) & waiting & unheld


def disable(webhook: Webhook) -> None:
    """After a 410, inside a write: fail the calls that wait, and notify administrators once."""
    cause = "Not sent: the receiver answered 410 to another call."
    for row in list(OutboxMessage.select().where(waiting_calls(webhook))):
        outbox.finish(row, DeliveryState.FAILED, cause)
    if webhook.active:
        table.change(webhook.id, {"active": False}, actor=Agent.SYSTEM)
        Webhook.update(disabled_at=now()).where(Webhook.id == webhook.id).execute()
        path = Page.WEBHOOK.path(id=webhook.id)
        for admin in User.select().where(User.role == RoleId.ADMIN):
            notifier.notify(admin, DISABLED, path, name=webhook.name)


def throttle(webhook: Webhook, pause: timedelta) -> datetime:
    """Inside a write, hold back the calls that wait, and new ones. Returns until when."""
    webhook.throttled_until = until = now() + pause
    webhook.throttle_count += 1
    webhook.save()
    sooner = waiting_calls(webhook) & (OutboxMessage.due_at < until)
    OutboxMessage.update(due_at=until).where(sooner).execute()
    return until


def end_throttling(webhook: Webhook) -> None:
    """Release the calls that a receiver asked to hold back. Call it inside a write."""
    if until := webhook.throttled_until:
        if until > now():
            OutboxMessage.update(due_at=now()).where(waiting_calls(webhook)).execute()
        webhook.throttled_until, webhook.throttle_count = None, 0
        webhook.save()


def secret_of(webhook: Webhook) -> str:
    return "whsec_" + base64.b64encode(_key(webhook)).decode()


def signature_headers(webhook: Webhook, call_id: str, body: bytes) -> dict[str, str]:
    """The headers of one attempt. Receivers refuse an old time, so each is signed afresh."""
    timestamp = str(int(now().timestamp()))
    digest = hmac.digest(_key(webhook), f"{call_id}.{timestamp}.".encode() + body, "sha256")
    return {
        "webhook-id": call_id,
        "webhook-timestamp": timestamp,
        "webhook-signature": f"v1,{base64.b64encode(digest).decode()}",
    }


def renew_secret(webhook_id: object, *, actor: Actor) -> Webhook:
    """The old secret stops at once, for waiting calls too."""
    with writing(actor) as policy:
        webhook = table.load(policy, webhook_id)
        webhook.salt = secrets.token_hex(16)
        webhook.save()
        log.row_event(DeliveryEvent.SECRET_RENEWED, webhook, actor=actor, name=webhook.name)
        return webhook


def send_test(webhook_id: object, *, actor: Actor) -> OutboxMessage:
    """Call a webhook, even a paused or throttled one, with a topic that means nothing."""
    with writing(actor) as policy:
        webhook = table.load(policy, webhook_id)
        log.row_event(DeliveryEvent.TESTED, webhook, actor=actor, name=webhook.name)
        return _enqueue(webhook, TEST, {"webhook": webhook.name})


def on_decided(submission: Submission, *, entry: LogEntry, **_more: object) -> None:
    topic = Topic.CONFIRMED if submission.status is State.CONFIRMED else Topic.DENIED
    _call_subscribers(topic, lambda: _submission_data(submission, entry))


def on_reverted(submission: Submission, *, entry: LogEntry, **_more: object) -> None:
    _call_subscribers(Topic.REVERTED, lambda: _submission_data(submission, entry))


def on_granted(right: ManagerRight) -> None:
    _call_subscribers(Topic.GRANTED, lambda: _right_data(right))


def on_revoked(right: ManagerRight) -> None:
    _call_subscribers(Topic.REVOKED, lambda: _right_data(right))


def _call_subscribers(topic: Topic, describe: Callable[[], Values]) -> None:
    active = Webhook.select().where(Webhook.active)
    if subscribers := [webhook for webhook in active if topic in webhook.topics]:
        data = describe()
        for webhook in subscribers:
            _enqueue(webhook, topic.value, data)


def _enqueue(webhook: Webhook, topic: str, data: Values) -> OutboxMessage:
    call = {"type": topic, "timestamp": log.json_value(now()), "data": data}
    held_until = None if topic == TEST else webhook.throttled_until
    return OutboxMessage.create(
        channel=Channel.WEBHOOK,
        webhook=webhook,
        recipient=webhook.name,
        subject=topic,
        body=json.dumps(call, ensure_ascii=False),
        due_at=max(now(), held_until or now()),
        expires_at=now() + outbox.TRIED_FOR,
    )


def _submission_data(submission: Submission, entry: LogEntry) -> Values:
    """`old` and `new` are what the decision did to the record, so a denial has neither."""
    return {
        **log.snapshot(submission, ("id", "kind", "title", "author", "status", "version", "key")),
        "target": submission.target_id,
        "action": submission.action_id,
        "decided_by": log.json_value(entry.user),
        "old": tables.without_hidden(submission.target_id, entry.old),
        "new": tables.without_hidden(submission.target_id, entry.new),
        "url": Page.SUBMISSION.url(id=submission.id),
    }


def _right_data(right: ManagerRight) -> Values:
    names = ("id", "user", "group", "key", "level", "valid_from", "valid_to", "reason")
    return {
        **log.snapshot(right, (*names, "granted_by", "revoked_by", "revoked_at")),
        "target": right.target_id,
        "action": right.action_id,
    }


def _key(webhook: Webhook) -> bytes:
    # The seal's key, because it is the one that an operator never changes.
    root = config.current().seal_key.encode()
    return hmac.digest(root, f"webhook secret {webhook.salt}".encode(), "sha256")
