"""Single sign-on: which account a person at the provider has. Addresses never decide that."""

import contextlib
import itertools
import re
from typing import Any

from portal import i18n
from portal.access import visible
from portal.accounts import credentials, enrolment, journal, letters, users
from portal.accounts.credentials import Proof
from portal.accounts.provider import Person
from portal.errors import Conflict, Invalid, NotAllowed
from portal.i18n import _
from portal.i18n import lazy_gettext as lazy
from portal.models import Agent, User
from portal.models.accounts import IN_USE
from portal.models.credentials import AccountEvent, ExternalIdentity
from portal.writing import writing


def is_connected(user: User) -> bool:
    return bool(ExternalIdentity.select().where(ExternalIdentity.user == user).exists())


def account_of(person: Person) -> User | None:
    """The person's account, made now if need be. None if they must sign up in the usual way."""
    with writing(Agent.SYSTEM):
        if known := _known(person):
            if known.user.status_id not in IN_USE:
                raise NotAllowed(_("Your account is not active."))
            return known.user
        if not enrolment.is_open():
            raise _connect_first()
        if (raw := _account_for(person)) is None:
            return None
        users.release_address(raw["email"])
        if users.with_email(raw["email"]):
            raise _connect_first()
        user = users.add(raw, actor=Agent.SYSTEM)
        _store(user, person)
        return user


def connect(person: Person, *, actor: User) -> None:
    """The caller has asked for the password before sending the person to the provider."""
    with writing(actor):
        if _known(person) or is_connected(actor):
            raise Conflict(_("This sign-on, or your account, is connected already."))
        _store(actor, person)
        letters.tell_of_change(actor, lazy("Single sign-on has been connected to your account."))


def disconnect(proof: Proof, *, actor: User) -> None:
    credentials.require_proof(actor, proof)
    with writing(actor):
        if not ExternalIdentity.delete().where(ExternalIdentity.user == actor).execute():
            raise visible.not_found()
        if not actor.password_hash:
            raise Conflict(_("Set a password first, or you could not sign in any more."))
        journal.write(AccountEvent.PROVIDER_DISCONNECTED, actor, actor)
        letters.tell_of_change(actor, lazy("Single sign-on has been taken off your account."))


def _known(person: Person) -> ExternalIdentity | None:
    return ExternalIdentity.get_or_none(issuer=person.issuer, subject=person.subject)


def _store(user: User, person: Person) -> None:
    ExternalIdentity.create(user=user, issuer=person.issuer, subject=person.subject)
    journal.write(AccountEvent.PROVIDER_CONNECTED, user, user)


def _connect_first() -> NotAllowed:
    return NotAllowed(
        _(
            "No account here is connected to this sign-on. "
            "Sign in with your password, and connect it under Security."
        )
    )


def _account_for(person: Person) -> dict[str, Any] | None:
    """The values of a new account, if the provider has checked the address."""
    claims = person.claims
    if claims.get("email_verified") is not True:
        return None
    try:
        email = users.email_address(claims.get("email"))
    except ValueError:
        return None
    wished = str(claims.get("preferred_username") or email).partition("@")[0]
    stem = re.sub(r"[^\w.]", "", wished).lstrip(".")[:40] or "member"
    names = itertools.chain([stem], (f"{stem}{number}" for number in itertools.count(2)))
    username = next(name for name in names if users.find(name) is None)
    raw = {"username": username, "email": email, "language": i18n.language()}
    for name, claim in (("first_name", "given_name"), ("last_name", "family_name")):
        with contextlib.suppress(Invalid):
            raw[name] = getattr(users.draft({**raw, name: claims.get(claim)}), name)
    return raw
