"""Single-use secret links. Only their digests are stored."""

import secrets
from collections.abc import Collection
from datetime import datetime, timedelta
from typing import NamedTuple

from portal.accounts import digests
from portal.core.errors import NotFound
from portal.core.i18n import _
from portal.core.pages import Page
from portal.delivery import mails, outbox
from portal.delivery.mail_texts import MailText
from portal.models import Link, LinkPurpose, User, now

LIFETIME = timedelta(hours=24)
RESET_LIFETIME = timedelta(hours=1)

PASSWORD_PURPOSES = (LinkPurpose.SET_PASSWORD, LinkPurpose.RESET, LinkPurpose.RECOVER)
PAGES = {
    LinkPurpose.CONFIRM: Page.CONFIRM_SIGNUP,
    LinkPurpose.RESET: Page.SET_PASSWORD,
    LinkPurpose.CHANGE_EMAIL: Page.CONFIRM_EMAIL,
}


class NewLink(NamedTuple):
    secret: str
    expires_at: datetime


def make(
    purpose: LinkPurpose,
    user: User | None,
    email: str | None = None,
    identity_digest: str | None = None,
) -> NewLink:
    lifetime = RESET_LIFETIME if purpose is LinkPurpose.RESET else LIFETIME
    link = NewLink(secrets.token_urlsafe(32), now() + lifetime)
    Link.create(
        purpose=purpose,
        user=user,
        email=email,
        identity_digest=identity_digest,
        digest=digests.sha256(link.secret),
        expires_at=link.expires_at,
    )
    return link


def mail(purpose: LinkPurpose, user: User, text: MailText, address: str | None = None) -> None:
    """Mail a new link, which takes the place of any earlier one for the same purpose."""
    revoke(user, [purpose])
    secret, until = make(purpose, user, address)
    given = {"link": PAGES[purpose].url(secret=secret), "until": until, "username": user.username}
    reference = _reference(user, purpose)
    mails.send(user, text, given, address=address, secret_until=until, reference=reference)


def password_url(secret: str) -> str:
    return Page.SET_PASSWORD.url(secret=secret)


def find(secret: str, *purposes: LinkPurpose) -> Link:
    """Look a link up without using it up. Raises `NotFound` if it is used or has expired."""
    link = Link.get_or_none(
        Link.purpose << purposes, Link.digest == digests.sha256(secret), Link.expires_at > now()
    )
    if link is None:
        raise expired_error()
    return link


def expired_error() -> NotFound:
    return NotFound(_("This link has been used or has expired. Ask for a new one."))


def revoke(user: User, purposes: Collection[LinkPurpose] = tuple(LinkPurpose)) -> None:
    """Delete a user's links, and cancel the mails with them that have not been sent yet."""
    for link in list(Link.select().where(Link.user == user, Link.purpose << list(purposes))):
        link.delete_instance()
        outbox.withdraw(_reference(user, link.purpose))


def _reference(user: User, purpose: LinkPurpose) -> str:
    return f"link:{purpose}:{user.id}"
