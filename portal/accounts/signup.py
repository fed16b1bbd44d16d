"""Flows confirmed by a mailed link: signing up, a password reset, a new e-mail address.

None of them answers differently for an address that has an account. Only the mail differs.
"""

from collections.abc import Mapping
from typing import Any

from portal.accounts import credentials, digests, links, notifications, passwords, throttle, users
from portal.accounts.credentials import Proof
from portal.accounts.sessions import Visitor
from portal.accounts.settings import Accounts, SignUpMode
from portal.accounts.throttle import Counter
from portal.core import parsers
from portal.core.errors import Conflict, Invalid, NotAllowed
from portal.core.i18n import _
from portal.delivery import outbox
from portal.models import Agent, Link, LinkPurpose, Role, StatusId, User, now
from portal.policy.transaction import writing

FIELDS = ("username", "email", "first_name", "last_name", "role", "language")
FREE_PER_ADDRESS, FREE_PER_MAILBOX = 20, 5


def is_open() -> bool:
    return Accounts.current().sign_up is SignUpMode.OPEN


def require_open() -> None:
    if Accounts.current().sign_up is SignUpMode.INVITATION:
        raise NotAllowed(_("New accounts are by invitation only. Ask an administrator for one."))
    if not is_open():
        raise NotAllowed(_("This portal takes no new accounts."))


def roles() -> list[Role]:
    """What somebody may sign up as, the plain user first."""
    return list(Role.select().where(Role.id << users.MEMBER_ROLES).order_by(Role.id.desc()))


def sign_up(raw: Mapping[str, Any], password: str, visitor: Visitor) -> User | None:
    """Make an unconfirmed account and mail its link. Never reveal whether a user was returned."""
    require_open()
    raw = {"username": None, "email": None, "role": "U"} | {n: raw[n] for n in FIELDS if n in raw}
    draft = users.build(raw)
    if draft.role_id not in users.MEMBER_ROLES:
        raise Invalid.at({"role": _("Choose one of the kinds offered.")})
    passwords.check(password, users.personal_words(draft))
    throttle_mail(draft.email, visitor)
    password_hash = passwords.hash_unchecked(password)

    with writing(Agent.SYSTEM):
        users.release_address(draft.email)
        mailbox = digests.keyed("mailbox", draft.email_folded)
        name = digests.keyed("held name", draft.username_folded)
        held = Link.purpose == LinkPurpose.HOLD_NAME
        Link.delete().where(held, Link.email == mailbox).execute()
        if users.find(draft.username) or Link.get_or_none(held, Link.digest == name):
            raise Invalid.at({"username": _("This username is taken.")})

        if owner := users.find_by_email(draft.email):
            # Were the name still free afterwards, that would show that no account was made.
            until = now() + links.LIFETIME
            Link.create(purpose=LinkPurpose.HOLD_NAME, digest=name, email=mailbox, expires_at=until)
            notifications.notify_address_taken(owner)
            return None
        user = users.add({**raw, "status": "N"}, actor=Agent.SYSTEM)
        user.password_hash = password_hash
        user.save()
        links.mail(LinkPurpose.CONFIRM, user, notifications.CONFIRM)
        return user


def confirm(secret: str, password: str) -> User:
    """Activate an account. The password shows that whoever reads the mail also signed up."""
    user = User.get_by_id(links.find(secret, LinkPurpose.CONFIRM).user_id)
    try:
        credentials.require_proof(user, password, "password")
    except Invalid:
        raise Invalid.at({"password": _("This is not the password that you chose.")}) from None
    with writing(Agent.SYSTEM):
        links.find(secret, LinkPurpose.CONFIRM)
        return users.change(user.id, {"status": "A"}, actor=Agent.SYSTEM)


def request_password_reset(email: object, visitor: Visitor) -> None:
    address = parse_address(email)
    throttle_mail(address, visitor)
    with writing(Agent.SYSTEM):
        user = users.find_by_email(address)
        if user and user.status_id != StatusId.DELETED:
            links.mail(LinkPurpose.RESET, user, notifications.RESET)


def request_email_change(email: object, proof: Proof, *, actor: User) -> None:
    """The address changes only when the link that is mailed to it has been used."""
    address = parse_address(email)
    if parsers.folded(address) == actor.email_folded:
        raise Invalid.at({"email": _("This is your address already.")})
    credentials.require_proof(actor, proof)
    throttle.count_attempt(Counter("new address", actor.id), _mailbox_counter(address))
    with writing(actor):
        owner = users.find_by_email(address)
        if owner and not users.is_unconfirmed_signup(owner):
            links.revoke(actor, [LinkPurpose.CHANGE_EMAIL])
            notifications.notify_address_taken(owner)
        else:
            links.mail(LinkPurpose.CHANGE_EMAIL, actor, notifications.CHANGE_EMAIL, address)


def confirm_email_change(secret: str) -> User:
    with writing(Agent.SYSTEM):
        link = links.find(secret, LinkPurpose.CHANGE_EMAIL)
        users.release_address(str(link.email))
        if users.find_by_email(str(link.email)):
            raise Conflict(_("Another account has this address by now."))
        user = User.get_by_id(link.user_id)
        return users.change(user.id, {"email": link.email}, actor=Agent.SYSTEM)


def link_notice(address: str) -> str:
    """What to say to somebody who has asked for a link that confirms this address."""
    if outbox.is_set_up():
        return _("We have written to %(email)s. The mail says how to go on.", email=address)
    return _(
        "This portal cannot send mail. Ask an administrator to pass on the mail to %(email)s, "
        "which waits in the outbox for 24 hours.",
        email=address,
    )


def parse_address(raw: object) -> str:
    return str(parsers.check({"email": users.parse_email}, {"email": raw})["email"])


def throttle_mail(address: str, visitor: Visitor) -> None:
    """Count a mail that a visitor asks for. Raises `TooMany`; call it outside a write."""
    from_here = throttle.by_address("mails from an address", visitor.address, FREE_PER_ADDRESS)
    throttle.count_attempt(_mailbox_counter(address), from_here)


def _mailbox_counter(address: str) -> Counter:
    return Counter("mailbox", parsers.folded(address), FREE_PER_MAILBOX)
