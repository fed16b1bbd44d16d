"""Authentication: passwords, the links that set them, and API tokens."""

from __future__ import annotations

import hmac
import secrets
from collections.abc import Mapping
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from peewee import ModelSelect

from portal.accounts import digests, links, notifications, passwords, sessions, throttle, users
from portal.accounts.security_log import logger
from portal.accounts.sessions import Visitor
from portal.accounts.throttle import Counter
from portal.audit import log
from portal.core import parsers
from portal.core.errors import Conflict, Invalid, NotAllowed
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.db import storage
from portal.db.columns import Column
from portal.delivery import outbox
from portal.models import Agent, ApiToken, Link, LinkPurpose, LogEvent, StatusId, User, now
from portal.models.accounts import IN_USE
from portal.models.credentials import AccountEvent, UserSession
from portal.policy import scopes
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing

TOKEN_PREFIX = "stw_"  # noqa: S105
TOKEN_FIELDS = ("name", "read_only", "expires_at")
MOST_TOKENS = 100
FREE_PER_ADDRESS = 30
FRESH_FOR = timedelta(minutes=10)

Proof = str | UserSession
"""The current password. For an account without one, a session begun in the last minutes."""


def authenticate(name: str, password: str, visitor: Visitor | None = None) -> User:
    """The user with this username or e-mail address. Raises `NotAllowed` or `TooMany`."""
    visitor = visitor or Visitor()
    user = users.find(name) or users.find_by_email(name)
    # Counting by what was typed, not by account, reveals neither who exists nor which address goes
    # with which name. A known browser has its own counter, so that strangers cannot lock it out.
    counters = [
        Counter("name", parsers.folded(name)),
        throttle.by_address("address", visitor.address, FREE_PER_ADDRESS),
    ]
    if user and hmac.compare_digest(
        digests.sha256(visitor.mark), digests.sha256(sessions.browser_mark(user))
    ):
        counters = [Counter("known browser", visitor.mark)]
    throttle.count_attempt(*counters)

    is_correct = passwords.matches(password, user.password_hash if user else None)
    if user is None or not is_correct or user.status_id not in IN_USE:
        logger.warning("Sign-in refused for user %s from %r.", user and user.id, visitor.address)
        raise _sign_in_refused()
    throttle.record_success(*counters)
    if passwords.hasher.check_needs_rehash(str(user.password_hash)):
        _rehash(user, password)
    return user


def require_proof(user: User, proof: Proof, field: str = "present") -> None:
    """Raises `Invalid`, `Conflict` or `TooMany`. This is slow: call it before a write begins."""
    if isinstance(proof, UserSession):
        if user.password_hash or proof.user_id != user.id or proof.created_at < now() - FRESH_FOR:
            raise Conflict(_("Sign out and in again first, so that we know that it is you."))
        return
    counter = Counter("present password", [user.id, user.password_hash])
    throttle.count_attempt(counter)
    if not passwords.matches(proof, user.password_hash):
        logger.warning("User %d gave a wrong present password.", user.id)
        raise Invalid.at({field: _("This is not your present password.")})
    throttle.record_success(counter)


def change_password(
    present: Proof, new: str, *, actor: User, keep: UserSession | None = None
) -> User:
    """Set one's own password, which ends every session but the one to `keep`."""
    require_proof(actor, present)
    password_hash = passwords.check_and_hash(new, users.personal_words(actor))
    with writing(actor):
        return _set_password(User.get_by_id(actor.id), password_hash, keep)


def renew_password(session: UserSession, new: str) -> User:
    """Set the password of an account that must renew it (status R), and activate the account."""
    password_hash = _hash_new_password(session.user, new)
    with writing(Agent.SYSTEM):
        user = User.get_by_id(session.user_id)
        has_session = UserSession.select().where(UserSession.id == session.id).exists()
        if user.status_id != StatusId.RENEW_PASSWORD or not has_session:
            raise Conflict(_("This account has just changed. Sign in again."))
        user = users.change(user.id, {"status": "A"}, actor=Agent.SYSTEM)
        return _set_password(user, password_hash, session)


def first_admin_link() -> str | None:
    """The secret of a link that creates the first administrator, while there is none."""
    with writing(Agent.OPERATOR):
        return None if users.has_admin() else links.make(LinkPurpose.FIRST_ADMIN, None).secret


def require_first_admin_link(secret: str) -> None:
    links.find(secret, LinkPurpose.FIRST_ADMIN)
    if users.has_admin():
        raise links.expired_error()


def create_first_admin(secret: str, raw: Mapping[str, Any], password: str) -> User:
    with writing(Agent.OPERATOR):
        require_first_admin_link(secret)
        Link.delete().where(Link.purpose == LinkPurpose.FIRST_ADMIN).execute()
        return users.add({**raw, "role": "A"}, actor=Agent.OPERATOR, password=password)


def password_link(user_id: int, *, actor: Actor, clears_factor: bool = False) -> str:
    """The secret of a link that sets this user's password. Earlier such links stop working."""
    with writing(actor) as policy:
        policy.require_admin()
        user = scopes.one(scopes.users(policy), user_id)
        if user.status_id == StatusId.DELETED:
            raise Conflict(_("This account has been deleted."))
        if policy.is_user(user.id):
            raise Conflict(_("Change your own password in your profile."))
        links.revoke(user, links.PASSWORD_PURPOSES)
        log.row_event(LogEvent.LINK_MADE, user, actor=actor)
        purpose = LinkPurpose.RECOVER if clears_factor else LinkPurpose.SET_PASSWORD
        return links.make(purpose, user).secret


def set_password_by_link(secret: str, password: str) -> User:
    holder = User.get_by_id(links.find(secret, *links.PASSWORD_PURPOSES).user_id)
    password_hash = _hash_new_password(holder, password)
    with writing(Agent.SYSTEM):
        link = links.find(secret, *links.PASSWORD_PURPOSES)
        user = User.get_by_id(link.user_id)
        if not user.is_active:
            user = users.change(user.id, {"status": "A"}, actor=Agent.SYSTEM)
        if link.purpose is LinkPurpose.RECOVER and users.delete_factors(user):
            log.row_event(AccountEvent.FACTOR_REMOVED, user, actor=Agent.OPERATOR)
        return _set_password(user, password_hash)


def new_token(
    user_id: int,
    name: str,
    *,
    actor: Actor,
    until: object = None,
    read_only: bool = False,
    latest: datetime | None = None,
) -> str:
    """Make an API token. It is returned this once, and ends at `latest` if not before."""
    with writing(actor) as policy:
        if policy.user and not policy.is_user(user_id):
            raise NotAllowed(_("People make their API tokens themselves."))
        user = scopes.one(scopes.users(policy), user_id)
        if not user.is_active:
            raise Conflict(_("This account is not active."))
        if policy.user and tokens_of(user).count() >= MOST_TOKENS:
            raise Conflict(_("You have %(most)d tokens. Revoke one first.", most=MOST_TOKENS))
        parse_name = Column.from_field(ApiToken.name).parse
        field_parsers: dict[str, Any] = {"name": parse_name, "expires_at": partial(_expiry, policy)}
        clean = parsers.check(field_parsers, {"name": name, "expires_at": until})
        clean["expires_at"] = min(filter(None, (clean["expires_at"], latest)), default=None)
        secret = TOKEN_PREFIX + secrets.token_urlsafe(32)
        token = ApiToken.create(
            user=user, digest=digests.sha256(secret), read_only=read_only, **clean
        )
        log.row_change(token, None, log.snapshot(token, TOKEN_FIELDS), actor=actor, about=user.id)
        return secret


def tokens_of(user: User) -> ModelSelect[ApiToken]:
    return ApiToken.select().where(ApiToken.user == user)


def revoke_token(token_id: object, *, actor: User) -> ApiToken:
    with writing(actor):
        token = scopes.one(tokens_of(actor), token_id)
        log.row_change(token, log.snapshot(token, TOKEN_FIELDS), None, actor=actor, about=actor.id)
        token.delete_instance()
        return token


def token_by_secret(secret: str) -> ApiToken:
    return ApiToken.get(ApiToken.digest == digests.sha256(secret))


def find_token(secret: str) -> ApiToken | None:
    """The token with its owner, if it has not expired and the owner is active."""
    unexpired = ApiToken.expires_at.is_null() | (ApiToken.expires_at > now())
    return (
        ApiToken.select(ApiToken, User)
        .join(User)
        .where(ApiToken.digest == digests.sha256(secret), unexpired, User.status == StatusId.ACTIVE)
        .get_or_none()
    )


def _sign_in_refused() -> NotAllowed:
    if outbox.is_set_up():
        return NotAllowed(
            _(
                "The username or the password is wrong. "
                "If you have just signed up, first open the link in our mail."
            )
        )
    return NotAllowed(
        _(
            "The username or the password is wrong. "
            "If you have just signed up, first ask an administrator for your link."
        )
    )


def _expiry(policy: Policy, raw: object) -> datetime | None:
    if parsers.is_blank(raw):
        return None
    if (end := parsers.end(raw, policy.zone, policy.at)) <= policy.at:
        raise ValueError(_("Choose a time in the future."))
    return end


def _rehash(user: User, password: str) -> None:
    """Hash the password again at the current cost, unless it has been changed in the meantime."""
    fresh = passwords.hash_unchecked(password)
    unchanged = (User.id == user.id) & (User.password_hash == user.password_hash)
    with storage.write_transaction():
        if User.update(password_hash=fresh).where(unchanged).execute():
            user.password_hash = fresh


def _hash_new_password(user: User, password: str) -> str:
    must_renew = user.status_id == StatusId.RENEW_PASSWORD
    if must_renew and passwords.matches(password, user.password_hash):
        raise Invalid.at({"password": _("Choose a password other than your old one.")})
    return passwords.check_and_hash(password, users.personal_words(user))


def _set_password(user: User, password_hash: str, keep: UserSession | None = None) -> User:
    if user.password_hash:
        notifications.notify_change(user, lazy("Your password has been changed."))
    user.password_hash = password_hash
    user.save()
    links.revoke(user)
    sessions.delete_all(user, keep=keep)
    log.row_event(LogEvent.PASSWORD_SET, user, actor=user)
    return user
