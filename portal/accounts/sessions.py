"""Sessions, kept on the server so that ending one makes its cookie worthless."""

from __future__ import annotations

import contextlib
import secrets
from collections.abc import Iterator
from datetime import datetime, timedelta
from enum import Enum, auto
from functools import partial
from typing import Any, NamedTuple

from peewee import ModelSelect

from portal.accounts import digests
from portal.accounts.security_log import logger
from portal.accounts.settings import Accounts
from portal.audit import log
from portal.core import i18n
from portal.core.errors import NotAllowed
from portal.core.i18n import _
from portal.db import storage
from portal.models import StatusId, User, database, now, preload
from portal.models.accounts import IN_USE
from portal.models.credentials import AccountEvent, Authenticator, FactorState, Passkey, UserSession
from portal.models.prepared import prepared
from portal.policy import scopes
from portal.policy.policy import Actor
from portal.policy.transaction import writing

FACTOR_TIMEOUT = timedelta(minutes=10)
SEEN_EVERY = timedelta(minutes=5)
MOST_PER_USER = 20


class Visitor(NamedTuple):
    """Where a request comes from. `mark` is what `browser_mark` gave this browser earlier."""

    address: str = ""
    browser: str = ""
    mark: str = ""


class LoginStep(Enum):
    """What the user must still do before a session gives access to the portal."""

    VERIFY_FACTOR = auto()
    RENEW_PASSWORD = auto()
    ADD_FACTOR = auto()


def browser_mark(user: User) -> str:
    """Identifies a browser that has signed in with the current password. It grants no access."""
    return digests.keyed("known browser", user.id, user.password_hash)


def has_factor(user: User) -> bool:
    return any(kind.select().where(kind.user == user).exists() for kind in (Authenticator, Passkey))


def begin(user: User, visitor: Visitor) -> str:
    """Start a session after the password or single sign-on. Returns the secret for the cookie."""
    secret = secrets.token_urlsafe(32)
    with storage.write_transaction():
        current = User.get_by_id(user.id)
        if current.status_id not in IN_USE or current.password_hash != user.password_hash:
            raise NotAllowed(_("This account has just changed. Sign in again."))
        session = UserSession.create(
            user=user,
            digest=digests.sha256(secret),
            factor=FactorState.AWAITED if has_factor(user) else FactorState.NONE,
            challenge=secrets.token_hex(32),
            address=visitor.address[:50],
            browser=visitor.browser[:50],
        )
        User.update(browser_language=i18n.language()).where(User.id == user.id).execute()
        own = UserSession.user == user
        latest = UserSession.select(UserSession.id).where(own).order_by(UserSession.seen_at.desc())
        UserSession.delete().where(
            own, UserSession.id != session.id, UserSession.id.not_in(latest.limit(MOST_PER_USER))
        ).execute()
    logger.info("User %d began a sign-in from %r.", user.id, visitor.address)
    return secret


def resume(secret: str) -> tuple[UserSession, LoginStep | None] | None:
    """The active session for a cookie's secret, and the step that is still required, if any."""
    settings = Accounts.current()
    session = next(iter(_by_digest(digests.sha256(secret), *_cutoffs(settings))), None)
    if session is None:
        return None
    preload([session], UserSession.user)
    if session.seen_at < now() - SEEN_EVERY:
        with _unless_busy():
            UserSession.update(seen_at=now()).where(UserSession.id == session.id).execute()
    return session, _next_step(session, settings)


def accept_factor(session: UserSession) -> str:
    """Record, inside a write, that the second factor passed. Returns the cookie's new secret."""
    secret = secrets.token_urlsafe(32)
    shown = UserSession.update(factor=FactorState.SHOWN, digest=digests.sha256(secret))
    if not shown.where(UserSession.id == session.id).execute():
        raise NotAllowed(_("This account has just changed. Sign in again."))
    return secret


def renew_secret(session: UserSession) -> str:
    """Replace the secret after the password was given again: copies of the cookie stop working."""
    secret = secrets.token_urlsafe(32)
    with storage.write_transaction():
        UserSession.set_by_id(session.id, {"digest": digests.sha256(secret)})
    return secret


def active_for(user: User) -> ModelSelect[UserSession]:
    return UserSession.select().where(UserSession.user == user, not_expired(Accounts.current()))


def sign_out(session: UserSession) -> None:
    with storage.write_transaction():
        UserSession.delete_by_id(session.id)


def end(session_id: object, *, actor: User) -> UserSession:
    with writing(actor):
        session = scopes.one(active_for(actor), session_id)
        session.delete_instance()
        return session


def end_everywhere(user_id: int, *, actor: Actor, keep: UserSession | None = None) -> None:
    """People end their own sessions, and administrators anybody's."""
    with writing(actor) as policy:
        if not policy.is_user(user_id):
            policy.require_admin()
        user = scopes.one(scopes.users(policy), user_id)
        delete_all(user, keep=keep)
        log.row_event(AccountEvent.SIGNED_OUT, user, actor=actor)


def delete_all(user: User, *, keep: UserSession | None = None) -> None:
    """End a user's sessions as part of another write."""
    others = UserSession.id != (keep.id if keep else 0)
    UserSession.delete().where(UserSession.user == user, others).execute()


def not_expired(settings: Accounts) -> Any:
    return _newer_than(*_cutoffs(settings))


def _cutoffs(settings: Accounts) -> list[datetime]:
    spans = (timedelta(hours=settings.idle_hours), timedelta(days=settings.sign_in_days))
    return [now() - span for span in (*spans, FACTOR_TIMEOUT)]


def _newer_than(seen: datetime, begun: datetime, awaited: datetime) -> Any:
    return (
        (UserSession.seen_at > seen)
        & (UserSession.created_at > begun)
        & ((UserSession.factor != FactorState.AWAITED) | (UserSession.created_at > awaited))
    )


@partial(prepared, partial=True)  # a session is only ever written by a query
def _by_digest(digest: str, *cutoffs: datetime) -> Any:
    with_user = UserSession.select().join(User)
    return with_user.where(
        UserSession.digest == digest, _newer_than(*cutoffs), User.status << IN_USE
    )


def _next_step(session: UserSession, settings: Accounts) -> LoginStep | None:
    if session.factor is FactorState.AWAITED:
        return LoginStep.VERIFY_FACTOR
    if session.user.status_id == StatusId.RENEW_PASSWORD:
        return LoginStep.RENEW_PASSWORD
    if session.factor is FactorState.NONE and settings.requires_factor(session.user.role_id):
        return LoginStep.ADD_FACTOR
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
