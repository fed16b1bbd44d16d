"""Passkeys (WebAuthn) as a second factor."""

from __future__ import annotations

import ipaddress
import secrets
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from peewee import ModelSelect

from portal.accounts import credentials, digests, mfa, sessions
from portal.accounts.credentials import Proof
from portal.core import config, parsers
from portal.core.errors import Conflict, Invalid
from portal.core.i18n import _
from portal.db.columns import Column
from portal.models import User, now
from portal.models.credentials import Passkey, UserSession
from portal.policy import scopes
from portal.policy.transaction import writing

MOST_PASSKEYS = 20
LONGEST_ID = 1023


class RelyingParty(NamedTuple):
    """What a passkey is bound to."""

    host: str
    origin: str


def relying_party() -> RelyingParty | None:
    """From the base URL. Browsers want a host name, and HTTPS unless that name is localhost."""
    parts = urlsplit(config.address())
    host = str(parts.hostname)
    try:
        if not ipaddress.ip_address(host).is_loopback:
            return None
        host = "localhost"
    except ValueError:
        host = host.encode("idna").decode()
    if parts.scheme != "https" and host != "localhost":
        return None
    is_default_port = parts.port in (None, 443 if parts.scheme == "https" else 80)
    port = "" if is_default_port else f":{parts.port}"
    return RelyingParty(host, f"{parts.scheme}://{host}{port}")


def passkeys_of(user: User) -> ModelSelect[Passkey]:
    return Passkey.select().where(Passkey.user == user).order_by(Passkey.id)


def registration_options(session: UserSession) -> str:
    """The JSON that the browser needs to make a passkey."""
    import webauthn

    user = session.user
    options = webauthn.generate_registration_options(
        rp_id=_require_party().host,
        rp_name="Steward",
        user_id=bytes.fromhex(digests.keyed("passkey owner", user.id)),
        user_name=user.username,
        challenge=bytes.fromhex(str(session.challenge)),
        exclude_credentials=_descriptors(user),
    )
    return webauthn.options_to_json(options)


def authentication_options(session: UserSession) -> str | None:
    if relying_party() is None or not passkeys_of(session.user).exists():
        return None
    import webauthn

    options = webauthn.generate_authentication_options(
        rp_id=_require_party().host,
        challenge=bytes.fromhex(str(session.challenge)),
        allow_credentials=_descriptors(session.user),
    )
    return webauthn.options_to_json(options)


def add(name: object, answer: str, proof: Proof, *, actor: User, sign_in: UserSession) -> list[str]:
    """Store a new passkey. Returns the recovery codes, if this is the first factor."""
    import webauthn

    clean = parsers.check({"name": Column.from_field(Passkey.name).parse}, {"name": name})
    credentials.require_proof(actor, proof)
    refusal = Invalid(_("The passkey could not be checked. Reload the page and try again."))
    with writing(actor):
        if passkeys_of(actor).count() >= MOST_PASSKEYS:
            raise Conflict(_("You have %(most)d passkeys. Remove one first.", most=MOST_PASSKEYS))
        expected = _use_challenge(sign_in)
        try:
            new = webauthn.verify_registration_response(credential=answer, **expected)
        except Exception:  # on a damaged answer, the library lets its parsers' own errors through
            raise refusal from None
        credential_id = webauthn.helpers.bytes_to_base64url(new.credential_id)
        if len(new.credential_id) > LONGEST_ID or Passkey.get_or_none(credential_id=credential_id):
            raise refusal
        is_first = not sessions.has_factor(actor)
        Passkey.create(
            user=actor,
            credential_id=credential_id,
            public_key=new.credential_public_key,
            sign_count=new.sign_count,
            **clean,
        )
        return mfa.after_factor_added(actor, sign_in, is_first=is_first)


def remove(passkey_id: object, proof: Proof, *, actor: User) -> None:
    credentials.require_proof(actor, proof)
    with writing(actor):
        scopes.one(passkeys_of(actor), passkey_id).delete_instance()
        mfa.after_factor_removed(actor)


def verify(session: UserSession, answer: str) -> str:
    """Finish a sign-in with a passkey. Returns the cookie's new secret."""
    refusal = Invalid(_("This passkey was not accepted. Try again, or use a code."))
    return mfa.verify_factor(session, lambda: _is_valid(session, answer), refusal)


def _is_valid(session: UserSession, answer: str) -> bool:
    import webauthn

    expected = _use_challenge(session)
    own = {passkey.credential_id: passkey for passkey in passkeys_of(session.user)}
    try:
        parsed = webauthn.helpers.parse_authentication_credential_json(answer)
        passkey = own[parsed.id]
        checked = webauthn.verify_authentication_response(
            credential=parsed,
            credential_public_key=bytes(passkey.public_key),
            credential_current_sign_count=passkey.sign_count,
            **expected,
        )
    except Exception:  # as in `add`
        return False
    passkey.sign_count, passkey.used_at = checked.new_sign_count, now()
    passkey.save()
    return True


def _use_challenge(session: UserSession) -> dict[str, Any]:
    """What the answer is checked against. Replaces the challenge, so that each works once."""
    challenge = scopes.one(UserSession.select(), session.id).challenge
    UserSession.set_by_id(session.id, {"challenge": secrets.token_hex(32)})
    return {
        "expected_challenge": bytes.fromhex(str(challenge)),
        "expected_rp_id": _require_party().host,
        "expected_origin": _require_party().origin,
    }


def _require_party() -> RelyingParty:
    if (party := relying_party()) is None:
        raise Conflict(_("Passkeys work only where the portal has a host name and HTTPS."))
    return party


def _descriptors(user: User) -> list[Any]:
    from webauthn import base64url_to_bytes
    from webauthn.helpers.structs import PublicKeyCredentialDescriptor

    ids = (base64url_to_bytes(passkey.credential_id) for passkey in passkeys_of(user))
    return list(map(PublicKeyCredentialDescriptor, ids))
