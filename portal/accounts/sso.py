"""Single sign-on: finding the account of a user at the provider, never by e-mail address."""

import contextlib
import itertools
import re
from dataclasses import dataclass
from typing import Any

from portal.accounts import credentials, notifications, signup, users
from portal.accounts.credentials import Proof
from portal.accounts.oidc import Claims, Identity
from portal.audit import log
from portal.core import i18n
from portal.core.errors import Conflict, Invalid, NotAllowed
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.models import Agent, User
from portal.models.accounts import IN_USE
from portal.models.credentials import AccountEvent, ExternalIdentity
from portal.policy import scopes
from portal.policy.transaction import writing

LONGEST_CLAIM = 100


@dataclass(frozen=True)
class Newcomer:
    """A person at the provider who has no account here, and what the provider says of them."""

    issuer: str
    subject: str
    email: str | None
    suggested_address: str | None
    username: str | None
    first_name: str | None
    last_name: str | None


def is_connected(user: User) -> bool:
    return bool(ExternalIdentity.select().where(ExternalIdentity.user == user).exists())


def account_of(person: Identity) -> User | Newcomer:
    """The person's account, made now if the provider has verified their address.

    A newcomer has to verify one by mail first. Raises NotAllowed if the account is not active, or
    if none can be made. This may ask the provider, so call it outside a write.
    """
    if known := _find_identity(person):
        if known.user.status_id not in IN_USE:
            raise NotAllowed(_("Your account is not active."))
        return known.user
    if not signup.is_open():
        raise _not_connected()
    sources = [person.claims]
    if not _verified_address(sources):
        sources.append(person.userinfo())
    newcomer = _newcomer(person, sources)
    if email := _verified_address(sources):
        return create_account(newcomer, email)
    return newcomer


def create_account(newcomer: Newcomer, email: str) -> User:
    """Make a connected account with a verified address. An existing one is never connected."""
    with writing(Agent.SYSTEM):
        if _find_identity(newcomer):
            raise Conflict(_("This sign-on, or your account, is connected already."))
        users.release_address(email)
        if users.find_by_email(email):
            raise _not_connected()
        user = users.add(_account_values(newcomer, email), actor=Agent.SYSTEM)
        _add_identity(user, newcomer)
        return user


def connect(person: Identity, *, actor: User) -> None:
    """Connect the actor's account. The caller must have asked for the password beforehand."""
    with writing(actor):
        if _find_identity(person) or is_connected(actor):
            raise Conflict(_("This sign-on, or your account, is connected already."))
        _add_identity(actor, person)
        notifications.notify_change(
            actor, lazy("Single sign-on has been connected to your account.")
        )


def disconnect(proof: Proof, *, actor: User) -> None:
    credentials.require_proof(actor, proof)
    with writing(actor):
        if not ExternalIdentity.delete().where(ExternalIdentity.user == actor).execute():
            raise scopes.not_found()
        if not actor.password_hash:
            raise Conflict(_("Set a password first, or you could not sign in any more."))
        log.row_event(AccountEvent.PROVIDER_DISCONNECTED, actor, actor=actor)
        notifications.notify_change(actor, lazy("Single sign-on has been taken off your account."))


def _find_identity(person: Identity | Newcomer) -> ExternalIdentity | None:
    return ExternalIdentity.get_or_none(issuer=person.issuer, subject=person.subject)


def _add_identity(user: User, person: Identity | Newcomer) -> None:
    ExternalIdentity.create(user=user, issuer=person.issuer, subject=person.subject)
    log.row_event(AccountEvent.PROVIDER_CONNECTED, user, actor=user)


def _not_connected() -> NotAllowed:
    return NotAllowed(
        _(
            "No account here is connected to this sign-on. "
            "Sign in with your password, and connect it under Security."
        )
    )


def _verified_address(sources: list[Claims]) -> str | None:
    """`email_verified` is about the address in the same source, or else the only one given."""
    addresses = [_parse_address(source.get("email")) for source in sources]
    given = next(filter(None, addresses), None)
    # Some providers send the flag as text.
    flags = [
        (address if "email" in source else given, str(source.get("email_verified")).lower())
        for source, address in zip(sources, addresses, strict=True)
    ]
    denied = {address for address, flag in flags if flag == "false"}
    verified = (address for address, flag in flags if flag == "true")
    return next((address for address in verified if address and address not in denied), None)


def _parse_address(claim: object) -> str | None:
    try:
        return users.parse_email(claim) if isinstance(claim, str) else None
    except ValueError:
        return None


def _newcomer(person: Identity, sources: list[Claims]) -> Newcomer:
    def claim(*names: str) -> str | None:
        found = (source.get(name) for name in names for source in sources)
        return next((v for v in found if isinstance(v, str) and 0 < len(v) <= LONGEST_CLAIM), None)

    email, login = _parse_address(claim("email")), claim("preferred_username", "upn")
    return Newcomer(
        person.issuer,
        person.subject,
        email=email,
        suggested_address=email or _parse_address(login),
        username=login,
        first_name=claim("given_name"),
        last_name=claim("family_name"),
    )


def _account_values(newcomer: Newcomer, email: str) -> dict[str, Any]:
    preferred = (newcomer.username or email).partition("@")[0]
    stem = re.sub(r"[^\w.]", "", preferred).lstrip(".")[:40] or "member"
    names = itertools.chain([stem], (f"{stem}{number}" for number in itertools.count(2)))
    username = next(name for name in names if users.find(name) is None)
    raw = {"username": username, "email": email, "language": i18n.language()}
    for name in ("first_name", "last_name"):
        with contextlib.suppress(Invalid):
            raw[name] = getattr(users.build({**raw, name: getattr(newcomer, name)}), name)
    return raw
