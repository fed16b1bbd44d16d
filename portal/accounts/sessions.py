"""Sign-ins, kept on the server so that ending one makes its cookie worthless."""

from __future__ import annotations

import contextlib
import secrets
from collections.abc import Iterator
from datetime import datetime, timedelta
from enum import Enum, auto
from typing import Any, NamedTuple

from peewee import ModelSelect

from portal.accounts import digests
from portal.accounts.account_log import logger
from portal.accounts.settings import Accounts
from portal.audit import log
from portal.core import i18n
from portal.core.errors import NotAllowed
from portal.core.i18n import _
from portal.db import storage
from portal.models import StatusId, User, database, now, preload
from portal.models.accounts import IN_USE
from portal.models.credentials import AccountEvent, Authenticator, FactorState, Passkey, SignIn
from portal.models.prepared import prepared
from portal.policy import scopes
from portal.policy.policy import Actor
from portal.policy.transaction import writing

TIME_FOR_FACTOR = timedelta(minutes=10)
SEEN_EVERY = timedelta(minutes=5)
MOST_AT_ONCE = 20


class Visitor(NamedTuple):
    """Where a request comes from. `mark` is what `mark_for` gave this browser earlier."""

    address: str = ""
    browser: str = ""
    mark: str = ""


class Step(Enum):
    """What must be done before a sign-in opens the portal."""

    SHOW_FACTOR = auto()
    RENEW_PASSWORD = auto()
    ADD_FACTOR = auto()


def mark_for(user: User) -> str:
    """Tells a browser that has known the present password. It opens nothing by itself."""
    return digests.keyed("known browser", user.id, user.password_hash)


def has_factor(user: User) -> bool:
    return any(kind.select().where(kind.user == user).exists() for kind in (Authenticator, Passkey))


def begin(user: User, visitor: Visitor) -> str:
    """Sign in somebody who has given their first proof. Returns the secret for the cookie."""
    secret = secrets.token_urlsafe(32)
    with storage.write_transaction():
        present = User.get_by_id(user.id)
        if present.status_id not in IN_USE or present.password_hash != user.password_hash:
            raise NotAllowed(_("This account has just changed. Sign in again."))
        sign_in = SignIn.create(
            user=user,
            digest=digests.of(secret),
            factor=FactorState.AWAITED if has_factor(user) else FactorState.NONE,
            challenge=secrets.token_hex(32),
            address=visitor.address[:50],
            browser=visitor.browser[:50],
        )
        User.update(browser_language=i18n.language()).where(User.id == user.id).execute()
        own = SignIn.user == user
        latest = SignIn.select(SignIn.id).where(own).order_by(SignIn.seen_at.desc())
        SignIn.delete().where(
            own, SignIn.id != sign_in.id, SignIn.id.not_in(latest.limit(MOST_AT_ONCE))
        ).execute()
    logger.info("User %d began a sign-in from %r.", user.id, visitor.address)
    return secret


def resume(secret: str) -> tuple[SignIn, Step | None] | None:
    """The running sign-in that a cookie names, and what it still lacks."""
    chosen = Accounts.current()
    sign_in = next(iter(_named_by(digests.of(secret), *_limits(chosen))), None)
    if sign_in is None:
        return None
    preload([sign_in], SignIn.user)
    if sign_in.seen_at < now() - SEEN_EVERY:
        with _unless_busy():
            SignIn.update(seen_at=now()).where(SignIn.id == sign_in.id).execute()
    return sign_in, _next_step(sign_in, chosen)


def accept_factor(sign_in: SignIn) -> str:
    """Note, inside a write, that the second factor was shown. Returns the cookie's new secret."""
    secret = secrets.token_urlsafe(32)
    shown = SignIn.update(factor=FactorState.SHOWN, digest=digests.of(secret))
    if not shown.where(SignIn.id == sign_in.id).execute():
        raise NotAllowed(_("This account has just changed. Sign in again."))
    return secret


def renew_secret(sign_in: SignIn) -> str:
    """After the password was given again, so that an earlier copy of the cookie stops working."""
    secret = secrets.token_urlsafe(32)
    with storage.write_transaction():
        SignIn.update(digest=digests.of(secret)).where(SignIn.id == sign_in.id).execute()
    return secret


def of(user: User) -> ModelSelect[SignIn]:
    return SignIn.select().where(SignIn.user == user, is_running(Accounts.current()))


def sign_out(sign_in: SignIn) -> None:
    with storage.write_transaction():
        sign_in.delete_instance()


def end(sign_in_id: object, *, actor: User) -> SignIn:
    with writing(actor):
        sign_in = scopes.one(of(actor), sign_in_id)
        sign_in.delete_instance()
        return sign_in


def end_everywhere(user_id: int, *, actor: Actor, keep: SignIn | None = None) -> None:
    """People end their own sign-ins, and administrators anybody's."""
    with writing(actor) as policy:
        if not policy.is_user(user_id):
            policy.require_admin()
        user = scopes.one(scopes.users(policy), user_id)
        drop(user, keep=keep)
        log.row_event(AccountEvent.SIGNED_OUT, user, actor=actor)


def drop(user: User, *, keep: SignIn | None = None) -> None:
    """End a user's sign-ins as part of another write."""
    SignIn.delete().where(SignIn.user == user, SignIn.id != (keep.id if keep else 0)).execute()


def is_running(chosen: Accounts) -> Any:
    return _within(*_limits(chosen))


def _limits(chosen: Accounts) -> list[datetime]:
    spans = (timedelta(hours=chosen.idle_hours), timedelta(days=chosen.sign_in_days))
    return [now() - span for span in (*spans, TIME_FOR_FACTOR)]


def _within(seen: datetime, begun: datetime, awaited: datetime) -> Any:
    return (
        (SignIn.seen_at > seen)
        & (SignIn.created_at > begun)
        & ((SignIn.factor != FactorState.AWAITED) | (SignIn.created_at > awaited))
    )


@prepared
def _named_by(digest: str, *limits: datetime) -> Any:
    with_user = SignIn.select().join(User)
    return with_user.where(SignIn.digest == digest, _within(*limits), User.status << IN_USE)


def _next_step(sign_in: SignIn, chosen: Accounts) -> Step | None:
    if sign_in.factor is FactorState.AWAITED:
        return Step.SHOW_FACTOR
    if sign_in.user.status_id == StatusId.RENEW_PASSWORD:
        return Step.RENEW_PASSWORD
    if sign_in.factor is FactorState.NONE and chosen.requires_factor(sign_in.user.role_id):
        return Step.ADD_FACTOR
    return None


@contextlib.contextmanager
def _unless_busy() -> Iterator[None]:
    """A page must not wait behind a long write only to note that it was opened."""
    if not storage.is_sqlite():
        yield
        return
    database.pragma("busy_timeout", 50)
    try:
        with contextlib.suppress(*storage.UNAVAILABLE):
            yield
    finally:
        database.pragma("busy_timeout", storage.WAIT_SECONDS * 1000)
