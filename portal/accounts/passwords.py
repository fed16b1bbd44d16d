"""Passwords, kept as Argon2id hashes."""

import os
import secrets
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from portal.accounts import wordlists
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.core.parsers import is_storable

SHORTEST, LONGEST = 12, 1024

SCORED_LENGTH = 64
"""Scoring takes more than linear time, so only the beginning of a long password is scored."""
LEAST_SCORE = 2
"""On zxcvbn's scale: not among the first million guesses."""
PORTAL_WORDS = ("steward", "portal", "moderator", "administrator")

hasher = PasswordHasher(time_cost=6, memory_cost=12 * 1024, parallelism=1)
"""The least memory that ASVS 5.0 approves (appendix C), with twice the passes that it asks for."""


def check_and_hash(password: str, personal_words: Iterable[str] = ()) -> str:
    """Check a new password and hash it. This is slow by design: call it before a write begins."""
    check(password, personal_words)
    return hash_unchecked(password)


def hash_unchecked(password: str) -> str:
    """Hash a password without checking its strength."""
    return _executor(os.getpid()).submit(hasher.hash, password).result()


def check(password: str, personal_words: Iterable[str] = ()) -> None:
    """Raise `Invalid` if a password is short, common, or little more than the person's names."""
    if not SHORTEST <= len(password) <= LONGEST or not is_storable(password):
        cause = _("Use %(least)d to %(most)d characters.", least=SHORTEST, most=LONGEST)
        raise Invalid.at({"password": cause})
    if wordlists.score(password[:SCORED_LENGTH], [*PORTAL_WORDS, *personal_words]) < LEAST_SCORE:
        cause = _("This is too common or too easy to guess. Try a few unrelated words.")
        raise Invalid.at({"password": cause})


def matches(password: str, password_hash: str | None) -> bool:
    """Takes as long without a hash as with one, so that timing reveals no account."""
    stored, given = password_hash or _dummy_hash(), password.encode(errors="replace")
    try:
        return _executor(os.getpid()).submit(hasher.verify, stored, given).result()
    except VerificationError:
        return False


@cache
def _executor(process: int) -> ThreadPoolExecutor:
    """One hash at a time, and always in the same thread, since malloc keeps a hash's memory for
    each thread that has made one. No thread survives a fork, so each process has its own."""
    return ThreadPoolExecutor(1, "passwords")


@cache
def _dummy_hash() -> str:
    return hash_unchecked(secrets.token_urlsafe())
