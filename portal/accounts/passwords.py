"""Passwords, kept as Argon2id hashes."""

import secrets
from collections.abc import Iterable
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from portal.errors import Invalid
from portal.i18n import _
from portal.values import is_storable

SHORTEST, LONGEST = 12, 1024

JUDGED = 64
"""Judging takes more than linear time, so only the beginning of a long password is judged."""
LEAST_SCORE = 2
"""On zxcvbn's scale: not among the first million guesses."""
CONTEXT = ("steward", "portal", "moderator", "administrator")

hasher = PasswordHasher()


def hashed(password: str, own_words: Iterable[str] = ()) -> str:
    """Check a new password and hash it. This is slow by design: call it before a write begins."""
    check(password, own_words)
    return hasher.hash(password)


def check(password: str, own_words: Iterable[str] = ()) -> None:
    """Refuse a password that is short, common, or little more than the person's own names."""
    from zxcvbn import zxcvbn

    if not SHORTEST <= len(password) <= LONGEST or not is_storable(password):
        cause = _("Use %(least)d to %(most)d characters.", least=SHORTEST, most=LONGEST)
        raise Invalid.at({"password": cause})
    if zxcvbn(password[:JUDGED], [*CONTEXT, *own_words])["score"] < LEAST_SCORE:
        cause = _("This is too common or too easy to guess. Try a few unrelated words.")
        raise Invalid.at({"password": cause})


def matches(password: str, password_hash: str | None) -> bool:
    """Takes as long without a hash as with one, so that timing betrays no account."""
    try:
        return hasher.verify(password_hash or _decoy(), password.encode(errors="replace"))
    except VerificationError:
        return False


@cache
def _decoy() -> str:
    return hasher.hash(secrets.token_urlsafe())
