"""Adding and changing users. A user is never removed, only given the status deleted."""

import re
import zoneinfo
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

from email_validator import EmailNotValidError, validate_email

from portal.accounts import links, notifications, passwords, sessions
from portal.audit import log
from portal.core import i18n, parsers, signals
from portal.core.errors import Conflict, Invalid, NotAllowed
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.db.columns import Column
from portal.models import (
    AccountState,
    Address,
    ApiToken,
    Avatar,
    IdempotentResponse,
    Link,
    LinkPurpose,
    Role,
    RoleId,
    Status,
    StatusId,
    User,
    UserAttribute,
)
from portal.models.access import ManagerRight, Membership
from portal.models.clock import now
from portal.models.credentials import (
    AccountEvent,
    Authenticator,
    ExternalIdentity,
    Passkey,
    RecoveryCode,
)
from portal.models.delivery import OutboxMessage
from portal.models.drafts import Draft
from portal.models.invitations import OPEN, Invitation
from portal.models.log import Agent, LogEntry
from portal.policy import authority, scopes
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing

NAMES = ("first_name", "last_name", "alias")
EDITABLE = (
    "username",
    "email",
    *NAMES,
    "phone",
    "language",
    "timezone",
    "role",
    "status",
    "open_fees",
    "trigger_frequency",
)
PUBLIC = ("username", *NAMES, "trust_level")
READABLE = (*EDITABLE, "trust_level", "reward_points", "credit", "created_at")
MEMBER_ROLES = (RoleId.USER, RoleId.PRIVATE, RoleId.BUSINESS)
PLACEHOLDER = "erased-{id}"
PERSONAL_MODELS = (User, Address, UserAttribute, ApiToken)
"""The tables whose log entries say nothing but who somebody is."""


def find(username: str) -> User | None:
    if not parsers.is_storable(username):
        return None
    return User.get_or_none(User.username_folded == parsers.folded(username))


def find_by_email(address: str) -> User | None:
    if not parsers.is_storable(address):
        return None
    return User.get_or_none(User.email_folded == parsers.folded(address))


def personal_words(user: User) -> list[str]:
    """What anybody who knows the person would try as their password."""
    email = user.email or ""
    words = (user.username, email, email.partition("@")[0], user.first_name, user.last_name)
    return [word for word in words if word]


def get_by_name(username: str, field: str = "user") -> User:
    """The user with this name. Raises `Invalid` at the form's `field` if there is none."""
    if (user := find(username)) is None:
        raise Invalid.at({field: _("There is no user of this name.")})
    return user


def readable_fields(policy: Policy, user: User | None = None) -> tuple[str, ...]:
    """The fields that may be read of this user. Without a user, of every visible one."""
    is_self = user is not None and policy.is_user(user.id)
    return READABLE if is_self or policy.has_role(RoleId.SUPPORT) else PUBLIC


def editable_fields(policy: Policy, user: User) -> tuple[str, ...]:
    if user.erased_at:
        return ()
    allowed: set[str] = set(EDITABLE) if policy.is_admin else set()
    if policy.is_user(user.id):
        allowed |= {*NAMES, "phone", "language", "timezone"}
        allowed -= {"email"}  # one's own address changes by password and link
    if policy.role == RoleId.SUPPORT:
        allowed |= {*NAMES, "phone", "open_fees"}
        # Whoever sets the e-mail address can take the account over, with all that it may do.
        if _is_plain_member(user):
            allowed |= {"email", "status"}
    return tuple(name for name in EDITABLE if name in allowed)


def add(raw: Mapping[str, Any], *, actor: Actor, password: str | None = None) -> User:
    """Add a user, active unless `status` says otherwise. Role and status are given by name."""
    words = [str(raw[name]) for name in ("username", "email", *NAMES) if raw.get(name)]
    password_hash = None if password is None else passwords.check_and_hash(password, words)
    with writing(actor) as policy:
        policy.require_admin()
        release_address(str(raw.get("email")))
        user = User(password_hash=password_hash, status=StatusId.ACTIVE)
        _assign(user, {"username": None, "email": None, **raw})
        user.save()
        AccountState.create(user=user, role=user.role_id, status=user.status_id)
        log.row_change(user, None, log.snapshot(user, EDITABLE), actor=actor, about=user.id)
        return user


def change(user_id: int, raw: Mapping[str, Any], *, actor: Actor) -> User:
    """Change a user. Raises `NotAllowed`, `Invalid`, or `Conflict` for the last administrator."""
    with writing(actor) as policy:
        user = scopes.one(scopes.users(policy), user_id)
        if user.erased_at:
            raise Conflict(_("This account has been erased."))
        allowed = editable_fields(policy, user)
        if refused := [name for name in raw if name in READABLE and name not in allowed]:
            raise NotAllowed(_("You may not change this: %(fields)s.", fields=", ".join(refused)))
        before, state = log.snapshot(user, EDITABLE), (user.role_id, user.status_id)
        _assign(user, raw)
        if before["email"] != user.email and not policy.is_admin and _is_invited(user, before):
            raise NotAllowed(_("You may not change this: %(fields)s.", fields="email"))
        user.save()
        log.row_change(user, before, log.snapshot(user, EDITABLE), actor=actor, about=user.id)
        if before["email"] != user.email:
            links.revoke(user)
            notifications.notify_change(
                user, lazy("Your account now has another e-mail address."), before["email"]
            )
        if state[1] != user.status_id:
            _after_status_change(user)
        if state != (user.role_id, user.status_id):
            if state == (RoleId.ADMIN, StatusId.ACTIVE) and not has_admin():
                raise Conflict(_("This is the last active administrator. Appoint another first."))
            AccountState.create(user=user, role=user.role_id, status=user.status_id)
            signals.access_narrowed.send(user)
        return user


def build(raw: Mapping[str, Any]) -> User:
    """An unsaved user with these values, which are checked for everything but uniqueness."""
    user = User()
    _assign(user, raw, username=_parse_username, email=parse_email)
    return user


def parse_email(raw: object) -> str:
    address: str = Column.from_field(User.email).parse(raw)
    try:
        validate_email(address, check_deliverability=False, test_environment=True)
    except EmailNotValidError:
        raise ValueError(_("Enter an e-mail address such as name@example.org.")) from None
    return address


def is_unconfirmed_signup(user: User) -> bool:
    """Whether this is a sign-up whose address nobody has confirmed. Anybody may have made it."""
    link = Link.select().where(Link.user == user, Link.purpose == LinkPurpose.CONFIRM)
    return user.status_id == StatusId.NOT_CONFIRMED and link.exists()


def release_address(address: str) -> None:
    """Inside a write, discard an unconfirmed sign-up that holds this address."""
    if (user := find_by_email(address)) and is_unconfirmed_signup(user):
        user = change(user.id, {"status": "D"}, actor=Agent.SYSTEM)
        OutboxMessage.delete().where(OutboxMessage.user == user).execute()
        anonymize(user, actor=Agent.SYSTEM)


def anonymize(user: User, *, actor: Actor) -> None:
    """Empty a deleted account. Its totals stay. `erasure` handles what others have written."""
    delete_factors(user)
    for model in (Address, UserAttribute, Avatar, ExternalIdentity, IdempotentResponse, Draft):
        model.delete().where(model.user == user).execute()
    for name in (*NAMES, "phone", "language", "timezone", "avatar_key", "password_hash"):
        setattr(user, name, None)
    user.browser_language = None
    user.username = user.username_folded = PLACEHOLDER.format(id=user.id)
    user.email = user.email_folded = f"{user.username}@erased.invalid"
    user.erasure_asked_at, user.erased_at = None, now()
    user.save()
    entries = entries_about(user).where(LogEntry.old.is_null(False) | LogEntry.new.is_null(False))
    # Changes of role, status and fees stay readable: they say nothing of who it was.
    impersonal = {"role", "status", "open_fees", "trigger_frequency", "trust_level"}
    log.erase([e.id for e in entries if {*(e.old or ()), *(e.new or ())} - impersonal], actor=actor)
    log.row_event(AccountEvent.ACCOUNT_ERASED, user, actor=actor)


def entries_about(user: User) -> Any:
    """The log of an account and its details, oldest first."""
    tables = [log.table_name(model) for model in PERSONAL_MODELS]
    query = LogEntry.select().where(LogEntry.about == user, LogEntry.target << tables)
    return query.order_by(LogEntry.id)


def all_emails(user: User) -> set[str]:
    """The present address and the former ones, folded."""
    sides = (side for entry in entries_about(user) for side in (entry.old, entry.new) if side)
    return {user.email_folded, *(parsers.folded(s["email"]) for s in sides if s.get("email"))}


def delete_factors(user: User) -> bool:
    """Returns whether there was any."""
    kinds = (Authenticator, Passkey, RecoveryCode)
    return sum(kind.delete().where(kind.user == user).execute() for kind in kinds) > 0


def has_admin() -> bool:
    admins = User.select().where(User.role == RoleId.ADMIN, User.status == StatusId.ACTIVE)
    return bool(admins.exists())


@cache
def time_zones() -> list[str]:
    return sorted(zoneinfo.available_timezones() - {"localtime", "Factory"})


def _after_status_change(user: User) -> None:
    """End links, sessions and tokens, so that none works again if the account is reactivated."""
    if user.is_active:
        links.revoke(user, [LinkPurpose.CONFIRM])
    else:
        links.revoke(user)
        sessions.delete_all(user)
    if user.status_id == StatusId.DELETED:
        ApiToken.delete().where(ApiToken.user == user).execute()
    elif user.erasure_asked_at:
        user.erasure_asked_at = None
        user.save()


def _assign(user: User, raw: Mapping[str, Any], **overrides: Callable[[Any], Any]) -> None:
    field_parsers: dict[str, Callable[[Any], Any]] = {
        **{name: Column.from_field(getattr(User, name)).parse for name in (*NAMES, "phone")},
        "username": partial(_unique_username, user),
        "email": partial(_unique_email, user),
        "language": _parse_language,
        "timezone": _parse_time_zone,
        "role": partial(_by_name, Role),
        "status": partial(_by_name, Status),
        "open_fees": parsers.money,
        "trigger_frequency": partial(parsers.integer, least=0),
        **overrides,
    }
    for name, value in parsers.check(field_parsers, raw).items():
        setattr(user, name, value)
    user.username_folded = parsers.folded(user.username)
    user.email_folded = parsers.folded(user.email)


def _parse_username(raw: object) -> str:
    name: str = Column.from_field(User.username).parse(raw)
    if not re.fullmatch(r"\w[\w.-]*", name):
        raise ValueError(_("Use letters, digits, dots, hyphens and underscores."))
    if re.fullmatch(PLACEHOLDER.format(id="[0-9]+"), parsers.folded(name)):
        raise ValueError(_("This username is taken."))
    return name


def _unique_username(user: User, raw: object) -> str:
    name = _parse_username(raw)
    if find(name) not in (None, user):
        raise ValueError(_("This username is taken."))
    return name


def _unique_email(user: User, raw: object) -> str:
    address = parse_email(raw)
    if find_by_email(address) not in (None, user):
        raise ValueError(_("Another account has this address."))
    return address


def _parse_language(raw: object) -> str | None:
    return None if parsers.is_blank(raw) else parsers.choice(i18n.LANGUAGES, raw)


def _parse_time_zone(raw: object) -> str | None:
    if parsers.is_blank(raw):
        return None
    if raw not in time_zones():
        raise ValueError(_("Enter a time zone such as Europe/Berlin."))
    return str(raw)


def _by_name(model: type[Role] | type[Status], raw: object) -> Role | Status:
    rows: list[Role | Status] = list(model.select().order_by(model.id))
    for row in rows:
        if raw in (row, row.name, row.key):
            return row
    raise ValueError(_("Choose one of: %(names)s.", names=", ".join(row.name for row in rows)))


def _is_plain_member(user: User) -> bool:
    has_right = ManagerRight.select().where(ManagerRight.user == user, authority.not_ended())
    in_group = Membership.select().where(Membership.user == user, authority.not_ended(Membership))
    return user.role_id in MEMBER_ROLES and not has_right.exists() and not in_group.exists()


def _is_invited(user: User, before: Mapping[str, Any]) -> bool:
    """An open invitation will give a right to whoever has the account or its address."""
    addresses = [user.email_folded, parsers.folded(before["email"])]
    theirs = (Invitation.user == user) | (Invitation.email_folded << addresses)
    is_open = (Invitation.status << OPEN) & (Invitation.expires_at > now())
    return bool(Invitation.select().where(theirs, is_open).exists())
