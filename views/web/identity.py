"""Authentication, and permissions for pages and the API.

Pages know people by their cookie (Flask-Login) and the API by their token, never the other way
round. Either way Flask-Principal's identity carries a policy that lasts for this request only.
"""

from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import cached_property
from typing import Any, TypeVar
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from flask import (
    Flask,
    after_this_request,
    current_app,
    flash,
    g,
    redirect,
    request,
    session,
    url_for,
)
from flask_login import (
    AnonymousUserMixin,
    LoginManager,
    UserMixin,
    current_user,
    login_user,
    logout_user,
)
from flask_principal import AnonymousIdentity, Identity, Permission, Principal, RoleNeed, UserNeed
from werkzeug.exceptions import Unauthorized
from werkzeug.wrappers import Response

from portal.access import groups
from portal.accounts import credentials, sessions
from portal.accounts.sessions import LoginStep, Visitor
from portal.core import config
from portal.core.errors import NotAllowed
from portal.core.i18n import _
from portal.models import AccountState, ApiToken, Level, Role, RoleId, User, field_values
from portal.models.credentials import UserSession
from portal.policy.policy import Policy
from portal.views.web import base_path

View = TypeVar("View", bound=Callable[..., Any])

API_PREFIX = "/api/v1/"
READ_METHODS = ("GET", "HEAD", "OPTIONS")
BROWSER_COOKIE_LIFETIME = timedelta(days=365)
STEP_ENDPOINTS = {
    None: "entry.sign_in",
    LoginStep.VERIFY_FACTOR: "entry.second_factor",
    LoginStep.RENEW_PASSWORD: "entry.renew_password",
    LoginStep.ADD_FACTOR: "security.overview",
}
# A User-Agent also names the browsers that it descends from, so the first match counts.
USER_AGENTS = (
    {"Edg": "Edge", "OPR/": "Opera", "Firefox": "Firefox", "Chrom": "Chrome", "Safari": "Safari"},
    {"Android": "Android", "like Mac": "iOS", "Mac": "macOS", "Win": "Windows", "Linux": "Linux"},
)


class SignInNeeded(Exception):
    """A form was sent by somebody who is not, or not quite, signed in."""


class SessionUser(UserMixin):
    """Flask-Login keeps the secret in the cookie. The session itself is on the server."""

    def __init__(self, secret: str, sign_in: UserSession, step: LoginStep | None) -> None:
        self.secret, self.sign_in, self.step = secret, sign_in, step

    def get_id(self) -> str:
        return self.secret


class PolicyIdentity(Identity):
    def __init__(self, user: User) -> None:
        super().__init__(user.id)
        self.user = user
        self.policy = Policy(user)
        del self.provides  # few requests ask for it, and it can cost a query

    @cached_property
    def provides(self) -> set[Any]:
        """The needs of Flask-Principal that the person meets. An administrator has every role."""
        names: dict[str, Any] = {role.name.lower(): role.value for role in RoleId}
        if self.policy.is_admin or self.user.role_id not in names.values():
            added = Role.select().where(Role.id.not_in(list(names.values())))
            names = {role.name: role.id for role in added} | names
        held = (name for name, role_id in names.items() if self.policy.has_role(role_id))
        return {UserNeed(self.id), *map(RoleNeed, held)}


class PolicyPermission(Permission):
    """A Flask-Principal permission that a function of the policy decides."""

    def __init__(self, question: Callable[[Policy], bool]) -> None:
        super().__init__()
        self.question = question

    def allows(self, identity: Identity) -> bool:
        return isinstance(identity, PolicyIdentity) and self.question(identity.policy)

    def is_held(self) -> bool:
        return self.allows(g.identity)


NOBODY = PolicyPermission(lambda policy: False)
EVERYBODY = PolicyPermission(lambda policy: True)
MODERATORS = PolicyPermission(lambda policy: policy.holds_anywhere(Level.MODERATOR))
ADMINS = PolicyPermission(lambda policy: policy.is_admin)


def init_app(app: Flask) -> None:
    LoginManager(app, add_context_processor=False).user_loader(_user_of_cookie)
    Principal(app, use_sessions=False).identity_loader(_identify)
    app.before_request(_require_login)


def public(view: View) -> View:
    """Mark a view that needs no sign-in. Every other one does."""
    view.is_public = True  # type: ignore[attr-defined]
    return view


def allow_during(*steps: LoginStep) -> Callable[[View], View]:
    """Mark a view that is also open to a session which still has one of these steps to do."""

    def mark(view: View) -> View:
        view.steps = steps  # type: ignore[attr-defined]
        return view

    return mark


def current_view() -> Callable[..., Any] | None:
    return current_app.view_functions.get(request.endpoint or "")


def is_api() -> bool:
    return request.path.startswith(API_PREFIX)


def is_cross_site() -> bool:
    """Whether the browser says that another site has caused this request."""
    return request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")


def is_login_view() -> bool:
    """Whether the view is open to somebody who is not, or not quite, signed in."""
    view = current_view()
    return hasattr(view, "is_public") or hasattr(view, "steps")


def is_signed_in() -> bool:
    return isinstance(g.get("identity"), PolicyIdentity)


def policy() -> Policy:
    present: PolicyIdentity = g.identity
    return present.policy


def actor() -> User:
    present: PolicyIdentity = g.identity
    return present.user


def zone() -> ZoneInfo:
    return policy().zone if is_signed_in() else config.current().timezone


def current_session() -> UserSession:
    present: UserSession = current_user.sign_in
    return present


def current_token() -> ApiToken:
    present: ApiToken = g.token
    return present


def pending_step() -> LoginStep | None:
    """The step that this session has yet to do, such as giving a second factor."""
    return getattr(current_user, "step", None)


def visitor() -> Visitor:
    agent = request.user_agent.string
    names = (next((n for sign, n in known.items() if sign in agent), "") for known in USER_AGENTS)
    mark = request.cookies.get(_browser_cookie_name(), "")
    return Visitor(request.remote_addr or "", ", ".join(filter(None, names)), mark)


def sign_in(user: User) -> None:
    """Start a session. Any remaining step is asked for at the next request."""
    secret = sessions.begin(user, visitor())
    sign_out()
    store_session_secret(secret)
    session["role"] = user.role_id
    if "drafts" in session:
        session["offers_drafts"] = True
    mark_browser(user)


def store_session_secret(secret: str) -> None:
    login_user(_user_of_cookie(secret) or AnonymousUserMixin())


def mark_browser(user: User) -> None:
    """Set a cookie by which this browser's password attempts are throttled apart from others'."""

    @after_this_request
    def set_cookie(response: Response) -> Response:
        response.set_cookie(
            _browser_cookie_name(),
            sessions.browser_mark(user),
            max_age=BROWSER_COOKIE_LIFETIME,
            secure=current_app.config["SESSION_COOKIE_SECURE"],
            path=current_app.config["SESSION_COOKIE_PATH"] or "/",
            httponly=True,
            samesite="Strict",
        )
        return response


def sign_out() -> None:
    if current_user.is_authenticated:
        sessions.sign_out(current_session())
    logout_user()
    drafts = session.get("drafts")  # only their ids, which open nothing for anybody else
    session.clear()
    if drafts:
        session["drafts"] = drafts


def deny_access(permission: PolicyPermission, why: str | None = None) -> Response:
    """Redirect a user who may not use a section. If an earlier role allowed it, sign them out."""
    g.refused_as = 403  # for the security log
    if any(permission.allows(earlier) for earlier in _with_earlier_roles()):
        sign_out()
        flash(_("Your role has changed. Please sign in again."), "warning")
        return redirect(url_for("entry.sign_in"))
    flash(why or _("You may not use that section."), "warning")
    return redirect(url_for("start.index"))


def redirect_to_sign_in(wanted: str | None, **arguments: Any) -> Response:
    """Redirect to the next step of signing in, and from there to `wanted`."""
    onwards = None if wanted == url_for("start.index") else wanted
    return redirect(url_for(STEP_ENDPOINTS[pending_step()], next=onwards, **arguments))


def local_url(url: str | None) -> str | None:
    """The address if it stays within this site."""
    if url and url.startswith("/") and url[1:2] not in ("/", "\\") and url.isprintable():
        return url if base_path.contains(url) else None
    return None


def referring_page() -> str:
    try:
        parts = urlsplit(request.referrer or "")
    except ValueError:
        return url_for("start.index")
    here = local_url(f"{parts.path}?{parts.query}".rstrip("?"))
    return here if here and parts.netloc == request.host else url_for("start.index")


def _with_earlier_roles() -> Iterator[PolicyIdentity]:
    """The person with each role that they have had in this session, built-in groups included."""
    user, since = actor(), current_session().created_at
    states = AccountState.select().where(AccountState.user == user, AccountState.since > since)
    group_ids = groups.builtin_held_since(user, since)
    for role in {session.get("role"), *(state.role_id for state in states)}:
        earlier = PolicyIdentity(User(**{**field_values(user), "role": role}))
        earlier.policy.group_ids |= group_ids
        yield earlier


def _browser_cookie_name() -> str:
    return f"{current_app.config['SESSION_COOKIE_NAME']}-browser"


def _user_of_cookie(secret: str) -> SessionUser | None:
    found = None if is_api() else sessions.resume(secret)  # the API has no CSRF check
    return SessionUser(secret, *found) if found else None


def _identify() -> Identity:
    user = None
    if is_api():
        given = request.authorization
        if given and given.type == "bearer" and given.token:
            g.token = credentials.find_token(given.token)
            user = g.token and g.token.user
    elif not _needs_no_database() and current_user.is_authenticated:
        is_adding_factor = pending_step() is LoginStep.ADD_FACTOR and _view_serves_step()
        user = current_session().user if pending_step() is None or is_adding_factor else None
    return PolicyIdentity(user) if user else AnonymousIdentity()


def _needs_no_database() -> bool:
    return (request.endpoint or "").endswith(("static", "openapi.spec", "healthz"))


def _view_serves_step() -> bool:
    return pending_step() in getattr(current_view(), "steps", ())


def _require_login() -> Response | None:
    view = current_view()
    if view is None or _needs_no_database() or hasattr(view, "is_public"):
        return None
    if is_api():
        if not is_signed_in():
            raise Unauthorized(_("Send a valid API token as “Authorization: Bearer TOKEN”."))
        if current_token().read_only and request.method not in READ_METHODS:
            raise NotAllowed(_("This token is read-only."))
        return None
    if is_signed_in() or _view_serves_step():
        return None
    if request.method == "POST":
        raise SignInNeeded
    wanted = request.script_root + request.full_path.rstrip("?")
    return redirect_to_sign_in(wanted if request.method == "GET" else None)
