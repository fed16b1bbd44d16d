"""Secret addresses that work once. Only their digests are stored."""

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

LIFE = timedelta(hours=24)
LIFE_OF_RESET = timedelta(hours=1)

SETTING_A_PASSWORD = (LinkPurpose.SET_PASSWORD, LinkPurpose.RESET, LinkPurpose.RECOVER)
MAILED = {
    LinkPurpose.CONFIRM: Page.CONFIRM_SIGNUP,
    LinkPurpose.RESET: Page.SET_PASSWORD,
    LinkPurpose.CHANGE_EMAIL: Page.CONFIRM_EMAIL,
}


class Made(NamedTuple):
    secret: str
    expires_at: datetime


def make(
    purpose: LinkPurpose,
    user: User | None,
    email: str | None = None,
    identity_digest: str | None = None,
) -> Made:
    life = LIFE_OF_RESET if purpose is LinkPurpose.RESET else LIFE
    made = Made(secrets.token_urlsafe(32), now() + life)
    Link.create(
        purpose=purpose,
        user=user,
        email=email,
        identity_digest=identity_digest,
        digest=digests.of(made.secret),
        expires_at=made.expires_at,
    )
    return made


def mail(purpose: LinkPurpose, user: User, text: MailText, address: str | None = None) -> None:
    """Mail a new link, which takes the place of any earlier one for the same purpose."""
    end(user, [purpose])
    secret, until = make(purpose, user, address)
    given = {"link": MAILED[purpose].url(secret=secret), "until": until, "username": user.username}
    reference = _reference(user, purpose)
    mails.send(user, text, given, address=address, secret_until=until, reference=reference)


def password_url(secret: str) -> str:
    return Page.SET_PASSWORD.url(secret=secret)


def find(secret: str, *purposes: LinkPurpose) -> Link:
    """Look a link up without spending it."""
    link = Link.get_or_none(
        Link.purpose << purposes, Link.digest == digests.of(secret), Link.expires_at > now()
    )
    if link is None:
        raise dead()
    return link


def dead() -> NotFound:
    return NotFound(_("This link has been used or has expired. Ask for a new one."))


def end(user: User, purposes: Collection[LinkPurpose] = tuple(LinkPurpose)) -> None:
    """Make a user's links worthless, and hold back the mails with them that have not left."""
    for link in list(Link.select().where(Link.user == user, Link.purpose << list(purposes))):
        link.delete_instance()
        outbox.withdraw(_reference(user, link.purpose))


def _reference(user: User, purpose: LinkPurpose) -> str:
    return f"link:{purpose}:{user.id}"
