"""Who is there, and what they may use.

Pages know people by their cookie (Flask-Login) and the API by their token, never the other way
round. Either way Flask-Principal's identity carries a policy that lasts for this request only.
"""

import hashlib
from collections.abc import Callable
from typing import Any, TypeVar
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from flask import Flask, current_app, flash, g, redirect, request, session, url_for
from flask_login import LoginManager, UserMixin, current_user, login_user, logout_user
from flask_principal import AnonymousIdentity, Identity, Permission, Principal
from werkzeug.exceptions import Unauthorized
from werkzeug.wrappers import Response

from portal import config
from portal.access.policy import Policy
from portal.accounts import credentials
from portal.i18n import _
from portal.models import User

View = TypeVar("View", bound=Callable[..., Any])

API_PREFIX = "/api/v1/"


class SignedIn(UserMixin):
    def __init__(self, user: User) -> None:
        self.user = user

    def get_id(self) -> str:
        """Tied to the password, so that changing it signs every other browser out."""
        stamp = hashlib.sha256((self.user.password_hash or "").encode()).hexdigest()[:16]
        return f"{self.user.id}:{stamp}"


class PolicyIdentity(Identity):
    def __init__(self, user: User) -> None:
        super().__init__(user.id)
        self.user = user
        self.policy = Policy(user)


class Asks(Permission):
    """A permission that asks the policy."""

    def __init__(self, question: Callable[[Policy], bool]) -> None:
        super().__init__()
        self.question = question

    def allows(self, identity: Identity) -> bool:
        return isinstance(identity, PolicyIdentity) and self.question(identity.policy)


NOBODY = Asks(lambda policy: False)
EVERYBODY = Asks(lambda policy: True)
ADMINS = Asks(lambda policy: policy.is_admin)


def init_app(app: Flask) -> None:
    LoginManager(app, add_context_processor=False).user_loader(_user_of_cookie)
    Principal(app, use_sessions=False).identity_loader(_identify)
    app.before_request(_turn_strangers_away)


def public(view: View) -> View:
    """Mark a view that needs no sign-in. Every other one does."""
    view.is_public = True  # type: ignore[attr-defined]
    return view


def is_api() -> bool:
    return request.path.startswith(API_PREFIX)


def is_known() -> bool:
    return isinstance(g.get("identity"), PolicyIdentity)


def policy() -> Policy:
    present: PolicyIdentity = g.identity
    return present.policy


def actor() -> User:
    present: PolicyIdentity = g.identity
    return present.user


def zone() -> ZoneInfo:
    return policy().zone if is_known() else config.current().timezone


def sign_in(user: User) -> None:
    session.clear()
    login_user(SignedIn(user))
    session["role"] = user.role_id


def sign_out() -> None:
    logout_user()
    session.clear()


def turn_away(permission: Asks) -> Response:
    """Answer somebody who may not use a section. If it went with their role, sign them out."""
    as_signed_in = User(**{**actor().__data__, "role": session.get("role")})
    if permission.allows(PolicyIdentity(as_signed_in)):
        sign_out()
        flash(_("Your role has changed. Please sign in again."), "warning")
        return redirect(url_for("entry.sign_in"))
    flash(_("You may not use that section."), "warning")
    return redirect(url_for("start.index"))


def local_url(url: str | None) -> str | None:
    """The address if it stays within this site."""
    if url and url.startswith("/") and url[1:2] not in ("/", "\\") and url.isprintable():
        return url
    return None


def referring_page() -> str:
    try:
        parts = urlsplit(request.referrer or "")
    except ValueError:
        return url_for("start.index")
    here = local_url(f"{parts.path}?{parts.query}".rstrip("?"))
    return here if here and parts.netloc == request.host else url_for("start.index")


def _user_of_cookie(cookie_id: str) -> SignedIn | None:
    user = User.get_or_none(User.id == int(cookie_id.partition(":")[0]))
    if user and user.is_active and (found := SignedIn(user)).get_id() == cookie_id:
        return found
    return None


def _identify() -> Identity:
    user = None
    if is_api():
        given = request.authorization
        if given and given.type == "bearer" and given.token:
            user = credentials.token_owner(given.token)
    elif not _needs_no_database() and current_user.is_authenticated:
        user = current_user.user
    return PolicyIdentity(user) if user else AnonymousIdentity()


def _needs_no_database() -> bool:
    return (request.endpoint or "").endswith(("static", "openapi.spec", "healthz"))


def _turn_strangers_away() -> Response | None:
    view = current_app.view_functions.get(request.endpoint or "")
    if view is None or is_known() or _needs_no_database() or hasattr(view, "is_public"):
        return None
    if is_api():
        raise Unauthorized(_("Send a valid API token as “Authorization: Bearer TOKEN”."))
    wanted = request.full_path.rstrip("?") if request.method == "GET" else "/"
    return redirect(url_for("entry.sign_in", next=wanted if wanted != "/" else None))
