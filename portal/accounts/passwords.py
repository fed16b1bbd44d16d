"""Passwords, kept as Argon2id hashes."""

import secrets
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from portal.errors import Invalid
from portal.i18n import _
from portal.values import is_storable

SHORTEST, LONGEST = 12, 1024

hasher = PasswordHasher()


def hashed(password: str) -> str:
    """Check a new password and hash it. This is slow by design: call it before a write begins."""
    if not SHORTEST <= len(password) <= LONGEST or not is_storable(password):
        cause = _("Use %(least)d to %(most)d characters.", least=SHORTEST, most=LONGEST)
        raise Invalid.at({"password": cause})
    return hasher.hash(password)


def matches(password: str, password_hash: str | None) -> bool:
    """Takes as long without a hash as with one, so that timing betrays no account."""
    try:
        return hasher.verify(password_hash or _decoy(), password.encode(errors="replace"))
    except VerificationError:
        return False


@cache
def _decoy() -> str:
    return hasher.hash(secrets.token_urlsafe())
