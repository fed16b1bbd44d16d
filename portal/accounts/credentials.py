"""Proving who one is: passwords, one-time links and API tokens. Secrets are stored hashed."""

import hashlib
import secrets
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from portal import values
from portal.access import visible
from portal.access.policy import Actor
from portal.accounts import passwords, users
from portal.audit import log
from portal.columns import Column
from portal.errors import Conflict, Invalid, NotAllowed, NotFound
from portal.i18n import _
from portal.models import Agent, ApiToken, Audience, Event, Link, LinkPurpose, StatusId, User, now
from portal.writing import writing

LINK_LIFE = timedelta(hours=24)
TOKEN_PREFIX = "stw_"  # noqa: S105


def authenticate(name: str, password: str) -> User:
    """The active user with this username or e-mail address and this password."""
    user = users.find(name)
    if user is None and values.is_storable(name):
        user = User.get_or_none(User.email_folded == values.folded(name))
    is_right = passwords.matches(password, user.password_hash if user else None)
    if user is None or not is_right or user.status_id == StatusId.DELETED:
        raise NotAllowed(_("The username or the password is wrong."))
    if not user.is_active:
        raise NotAllowed(_("Your account is not active. Ask an administrator."))
    return user


def change_password(present: str, new: str, *, actor: User) -> User:
    if not passwords.matches(present, actor.password_hash):
        raise Invalid.at({"present": _("This is not your present password.")})
    password_hash = passwords.hashed(new)
    with writing(actor):
        return _set_password(User.get_by_id(actor.id), password_hash)


def first_admin_link() -> str | None:
    """The secret of a link that creates the first administrator, while there is none."""
    with writing(Agent.OPERATOR):
        return None if users.has_admin() else _new_link(LinkPurpose.FIRST_ADMIN, None)


def create_first_admin(secret: str, raw: Mapping[str, Any], password: str) -> User:
    with writing(Agent.OPERATOR):
        open_link(LinkPurpose.FIRST_ADMIN, secret)
        Link.delete().where(Link.purpose == LinkPurpose.FIRST_ADMIN).execute()
        return users.add({**raw, "role": "A"}, actor=Agent.OPERATOR, password=password)


def password_link(user_id: int, *, actor: Actor) -> str:
    """The secret of a link that sets this user's password. Earlier links stop working."""
    with writing(actor) as policy:
        policy.require_admin()
        user = visible.one(visible.users(policy), user_id)
        if user.status_id == StatusId.DELETED:
            raise Conflict(_("This account has been deleted."))
        Link.delete().where(Link.user == user).execute()
        _log(Event.LINK_MADE, user, actor)
        return _new_link(LinkPurpose.SET_PASSWORD, user)


def set_password_by_link(secret: str, password: str) -> User:
    open_link(LinkPurpose.SET_PASSWORD, secret)
    password_hash = passwords.hashed(password)
    with writing(Agent.SYSTEM):
        user = User.get_by_id(open_link(LinkPurpose.SET_PASSWORD, secret).user)
        if user.status_id == StatusId.RENEW_PASSWORD:
            user = users.change(user.id, {"status": "A"}, actor=Agent.SYSTEM)
        return _set_password(user, password_hash)


def open_link(purpose: LinkPurpose, secret: str) -> Link:
    """Look a link up without spending it."""
    link = Link.get_or_none(
        Link.purpose == purpose, Link.digest == _digest(secret), Link.expires_at > now()
    )
    if link is None or (purpose is LinkPurpose.FIRST_ADMIN and users.has_admin()):
        raise NotFound(_("This link has been used or has expired. Ask for a new one."))
    return link


def new_token(user_id: int, name: str, *, actor: Actor) -> str:
    """Make an API token. It is returned this once."""
    with writing(actor) as policy:
        if policy.user and not policy.is_user(user_id):
            raise NotAllowed(_("People make their API tokens themselves."))
        user = visible.one(visible.users(policy), user_id)
        if not user.is_active:
            raise Conflict(_("This account is not active."))
        secret = TOKEN_PREFIX + secrets.token_urlsafe(32)
        clean = values.check({"name": Column.of(ApiToken.name).parse}, {"name": name})
        token = ApiToken.create(user=user, digest=_digest(secret), **clean)
        log.row_change(token, None, clean, actor=actor, about=user.id)
        return secret


def token_owner(secret: str) -> User | None:
    return (
        User.select()
        .join(ApiToken)
        .where(ApiToken.digest == _digest(secret), User.status == StatusId.ACTIVE)
        .get_or_none()
    )


def _set_password(user: User, password_hash: str) -> User:
    user.password_hash = password_hash
    user.save()
    Link.delete().where(Link.user == user).execute()
    _log(Event.PASSWORD_SET, user, user)
    return user


def _log(event: Event, user: User, actor: Actor) -> None:
    log.write(
        event,
        log.name_of(User),
        str(user.id),
        actor=actor,
        audience=Audience.SUPPORT,
        about=user.id,
    )


def _new_link(purpose: LinkPurpose, user: User | None) -> str:
    secret = secrets.token_urlsafe(32)
    Link.create(purpose=purpose, user=user, digest=_digest(secret), expires_at=now() + LINK_LIFE)
    return secret


def _digest(secret: str) -> str:
    """The secrets are long and random, so a fast hash is enough."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
