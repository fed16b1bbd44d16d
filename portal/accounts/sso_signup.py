"""Signing up by single sign-on, when the provider does not vouch for the e-mail address.

A mailed link verifies the address. No account exists until one browser has both the link and the
sign-on that asked for it, so neither is of any use to somebody who has only one of the two.
"""

from portal.accounts import digests, links, notifications, signup, sso, users
from portal.accounts.sessions import Visitor
from portal.accounts.sso import Newcomer
from portal.core.errors import NotAllowed
from portal.core.i18n import _
from portal.core.pages import Page
from portal.delivery import mails, outbox
from portal.models import Agent, Link, LinkPurpose, User, now
from portal.policy.transaction import writing


def pending_address(newcomer: Newcomer) -> str | None:
    """The address for which this person has asked for a link that has not expired."""
    link = Link.get_or_none(Link.identity_digest == _digest(newcomer), Link.expires_at > now())
    return link.email if link else None


def send_link(newcomer: Newcomer, email: object, visitor: Visitor) -> None:
    """Mail a link in place of any earlier one.

    The owner of an address that has an account gets a notice instead, which the caller cannot tell.
    """
    signup.require_open()
    address = signup.parse_address(email)
    signup.throttle_mail(address, visitor)
    with writing(Agent.SYSTEM):
        _end_links(newcomer)
        secret, until = links.make(LinkPurpose.CONFIRM_SSO, None, address, _digest(newcomer))
        owner = users.find_by_email(address)
        if owner and not users.is_unconfirmed_signup(owner):
            notifications.notify_address_taken(owner)
            return
        given = {"link": Page.CONFIRM_SSO_SIGNUP.url(secret=secret), "until": until}
        text, reference = notifications.CONFIRM_SSO, _reference(newcomer)
        mails.send(address, text, given, secret_until=until, reference=reference)


def is_for(link: Link, newcomer: Newcomer) -> bool:
    return link.identity_digest == _digest(newcomer)


def confirm(secret: str, newcomer: Newcomer) -> User:
    """Use up the link and make the account. Raises NotAllowed for another person's link."""
    with writing(Agent.SYSTEM):
        link = links.find(secret, LinkPurpose.CONFIRM_SSO)
        if not is_for(link, newcomer):
            raise NotAllowed(_("This link belongs to another sign-on than yours."))
        signup.require_open()
        _end_links(newcomer)
        return sso.create_account(newcomer, str(link.email))


def _end_links(newcomer: Newcomer) -> None:
    Link.delete().where(Link.identity_digest == _digest(newcomer)).execute()
    outbox.withdraw(_reference(newcomer))


def _digest(newcomer: Newcomer) -> str:
    return digests.keyed("identity", newcomer.issuer, newcomer.subject)


def _reference(newcomer: Newcomer) -> str:
    return f"link:{LinkPurpose.CONFIRM_SSO}:{_digest(newcomer)[:32]}"
