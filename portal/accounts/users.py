"""Adding and changing users. A user is never removed, only given the status deleted."""

import re
import zoneinfo
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

from email_validator import EmailNotValidError, validate_email

from portal import hooks, values
from portal.access import rights, visible
from portal.access.policy import Actor, Policy
from portal.accounts import passwords
from portal.audit import log
from portal.columns import Column
from portal.errors import Conflict, Invalid, NotAllowed
from portal.i18n import _
from portal.models import (
    AccountState,
    ManagerRight,
    Membership,
    Role,
    RoleId,
    Status,
    StatusId,
    User,
    now,
)
from portal.writing import writing

NAMES = ("first_name", "last_name", "alias")
EDITABLE = (
    "username",
    "email",
    *NAMES,
    "phone",
    "timezone",
    "role",
    "status",
    "open_fees",
    "trigger_frequency",
)
PUBLIC = ("username", *NAMES, "trust_level")
READABLE = (*EDITABLE, "trust_level", "reward_points", "credit", "created_at")
MEMBER_ROLES = (RoleId.USER, RoleId.PRIVATE, RoleId.BUSINESS)


def find(username: str) -> User | None:
    if not values.is_storable(username):
        return None
    return User.get_or_none(User.username_folded == values.folded(username))


def named(username: str, field: str = "user") -> User:
    """The user that somebody typed the name of, into `field`."""
    if (user := find(username)) is None:
        raise Invalid.at({field: _("There is no user of this name.")})
    return user


def readable_fields(policy: Policy, user: User | None = None) -> tuple[str, ...]:
    """What may be seen of this user, or without one of everybody who is visible."""
    is_self = user is not None and policy.is_user(user.id)
    return READABLE if is_self or policy.has_role(RoleId.SUPPORT) else PUBLIC


def editable_fields(policy: Policy, user: User) -> tuple[str, ...]:
    allowed: set[str] = set(EDITABLE) if policy.is_admin else set()
    if policy.is_user(user.id):
        allowed |= {*NAMES, "phone", "timezone"}
    if policy.role == RoleId.SUPPORT:
        allowed |= {*NAMES, "phone", "open_fees"}
        # Whoever sets the e-mail address can take the account over, with all that it may do.
        if _is_plain_member(user):
            allowed |= {"email", "status"}
    return tuple(name for name in EDITABLE if name in allowed)


def add(raw: Mapping[str, Any], *, actor: Actor, password: str | None = None) -> User:
    """Add a user, active unless `status` says otherwise. Role and status are given by name."""
    password_hash = None if password is None else passwords.hashed(password)
    with writing(actor) as policy:
        policy.require_admin()
        user = User(password_hash=password_hash, status=StatusId.ACTIVE)
        _assign(user, {"username": None, "email": None, **raw})
        user.save()
        _keep_state(user)
        log.row_change(user, None, log.snapshot(user, EDITABLE), actor=actor, about=user.id)
        return user


def change(user_id: int, raw: Mapping[str, Any], *, actor: Actor) -> User:
    with writing(actor) as policy:
        user = visible.one(visible.users(policy), user_id)
        allowed = editable_fields(policy, user)
        if refused := [name for name in raw if name in READABLE and name not in allowed]:
            raise NotAllowed(_("You may not change this: %(fields)s.", fields=", ".join(refused)))
        before, state = log.snapshot(user, EDITABLE), (user.role_id, user.status_id)
        _assign(user, raw)
        user.save()
        log.row_change(user, before, log.snapshot(user, EDITABLE), actor=actor, about=user.id)
        if state != (user.role_id, user.status_id):
            if state == (RoleId.ADMIN, StatusId.ACTIVE) and not has_admin():
                raise Conflict(_("This is the last active administrator. Appoint another first."))
            _keep_state(user)
            hooks.access_narrowed.send(user)
        return user


def has_admin() -> bool:
    return bool(
        User.select().where(User.role == RoleId.ADMIN, User.status == StatusId.ACTIVE).exists()
    )


@cache
def time_zones() -> list[str]:
    return sorted(zoneinfo.available_timezones() - {"localtime", "Factory"})


def _assign(user: User, raw: Mapping[str, Any]) -> None:
    parsers: dict[str, Callable[[Any], Any]] = {
        **{name: Column.of(getattr(User, name)).parse for name in (*NAMES, "phone")},
        "username": partial(_username, user),
        "email": partial(_email, user),
        "timezone": _time_zone,
        "role": partial(_by_name, Role),
        "status": partial(_by_name, Status),
        "open_fees": values.money,
        "trigger_frequency": partial(values.integer, least=0),
    }
    for name, value in values.check(parsers, raw).items():
        setattr(user, name, value)
    user.username_folded = values.folded(user.username)
    user.email_folded = values.folded(user.email)


def _username(user: User, raw: object) -> str:
    name: str = Column.of(User.username).parse(raw)
    if not re.fullmatch(r"\w[\w.-]*", name):
        raise ValueError(_("Use letters, digits, dots, hyphens and underscores."))
    if find(name) not in (None, user):
        raise ValueError(_("This username is taken."))
    return name


def _email(user: User, raw: object) -> str:
    address: str = Column.of(User.email).parse(raw)
    try:
        validate_email(address, check_deliverability=False, test_environment=True)
    except EmailNotValidError:
        raise ValueError(_("Enter an e-mail address such as name@example.org.")) from None
    if User.get_or_none(User.email_folded == values.folded(address)) not in (None, user):
        raise ValueError(_("Another account has this address."))
    return address


def _time_zone(raw: object) -> str | None:
    if values.is_blank(raw):
        return None
    if raw not in time_zones():
        raise ValueError(_("Enter a time zone such as Europe/Berlin."))
    return str(raw)


def _by_name(model: type[Role] | type[Status], raw: object) -> Role | Status:
    rows: list[Role | Status] = list(model.select().order_by(model.id))
    for row in rows:
        if raw in (row.name, row.key):
            return row
    raise ValueError(_("Choose one of: %(names)s.", names=", ".join(row.name for row in rows)))


def _keep_state(user: User) -> None:
    AccountState.create(user=user, role=user.role_id, status=user.status_id)


def _is_plain_member(user: User) -> bool:
    has_right = ManagerRight.select().where(ManagerRight.user == user, rights.not_ended())
    in_group = Membership.select().where(
        Membership.user == user, Membership.valid_to.is_null() | (Membership.valid_to > now())
    )
    return user.role_id in MEMBER_ROLES and not has_right.exists() and not in_group.exists()
