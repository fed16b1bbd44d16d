"""Putting a mail into the outbox, inside the write that causes it."""

import re
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from portal.core import config, i18n, parsers
from portal.db import storage
from portal.delivery import outbox
from portal.delivery.mail_texts import MailContent, MailText, one_line
from portal.models import User, now
from portal.models.delivery import Channel, OutboxAttachment, OutboxMessage

HEADER_NAME = re.compile("[A-Za-z][A-Za-z0-9-]*")


class Attachment(NamedTuple):
    name: str
    content: bytes
    media_type: str = "application/octet-stream"


def url(path: str) -> str:
    """The address of a page, from the configured base URL and never from a request."""
    return config.address() + path


def zone_of(user: User | None) -> ZoneInfo:
    return ZoneInfo(user.timezone) if user and user.timezone else config.current().timezone


def language_of(user: User, otherwise: str = i18n.SOURCE_LANGUAGE) -> str:
    return user.language or user.browser_language or otherwise


def send(
    to: User | str, text: MailText, placeholders: Mapping[str, object] | None = None, **options: Any
) -> OutboxMessage:
    """Mail a user or a bare address, whatever their preferences say. `options` go to `enqueue`.

    A user is written to in their language and zone. Anybody else gets the active language.
    """
    user = to if isinstance(to, User) else None
    with i18n.use_language(language_of(user, i18n.language()) if user else i18n.language()):
        wording = text.fill({"recipient": str(to), **(placeholders or {})}, zone_of(user))
    return enqueue(to, wording, **options)


def enqueue(
    to: User | str,
    wording: MailContent,
    *,
    address: str | None = None,
    secret_until: datetime | None = None,
    reference: str | None = None,
    channel: Channel = Channel.PORTAL,
    attachments: Iterable[Attachment] = (),
    headers: Mapping[str, str] | None = None,
) -> OutboxMessage:
    """Put a finished subject and body into the outbox, for `address` if that is given.

    A mail with a secret link names the link's end in `secret_until`: it is not sent after that,
    and loses its body once delivered or expired.
    """
    if not all(HEADER_NAME.fullmatch(name) for name in headers or {}):
        raise ValueError(f"Not all of these are names of headers: {list(headers or {})}")
    with storage.write_transaction():
        row: OutboxMessage = OutboxMessage.create(
            channel=channel,
            user=to if isinstance(to, User) else None,
            recipient=one_line(address or (to.email if isinstance(to, User) else to)),
            subject=one_line(wording.subject),
            body=parsers.UNSTORABLE.sub("\ufffd", wording.body),
            headers={name: one_line(value) for name, value in (headers or {}).items() if value},
            is_secret=secret_until is not None,
            reference=reference,
            expires_at=secret_until or now() + outbox.TRIED_FOR,
        )
        for name, content, media_type in attachments:
            OutboxAttachment.create(
                outgoing=row, name=one_line(name), media_type=one_line(media_type), content=content
            )
        return row
