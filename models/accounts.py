"""People: their accounts, roles, statuses, addresses and credentials."""

from datetime import datetime
from decimal import Decimal
from enum import IntEnum, StrEnum

from peewee import BlobField, BooleanField, CharField, ForeignKeyField, IntegerField, TextField

from portal.core.i18n import lazy_gettext as _
from portal.models.base import Numbered
from portal.models.clock import now
from portal.models.codes import Code
from portal.models.fields import EnumField, JSONField, MoneyField, TimeField


class RoleId(IntEnum):
    """The seeded roles. Administrators may add others."""

    ADMIN = 1
    SUPPORT = 2
    MODERATOR = 3
    BUSINESS = 4
    PRIVATE = 5
    USER = 6
    REVIEWER = 7


class StatusId(IntEnum):
    """The seeded account statuses."""

    ACTIVE = 1
    NOT_CONFIRMED = 2
    DELETED = 3
    RENEW_PASSWORD = 4


IN_USE = (StatusId.ACTIVE, StatusId.RENEW_PASSWORD)
"""Accounts that can sign in, be written to and be invited."""


class AddressType(Code):
    MAIN = "M", _("Main")
    BILLING = "B", _("Billing")
    DELIVERY = "D", _("Delivery")


class LinkPurpose(StrEnum):
    FIRST_ADMIN = "first_admin"
    SET_PASSWORD = "set_password"  # noqa: S105
    RESET = "reset"
    """Sets a password too, for somebody who has forgotten theirs."""
    RECOVER = "recover"
    """Sets a password too, and clears the second factor."""
    CONFIRM = "confirm"
    CONFIRM_SSO = "confirm_sso"
    """Creates an account for the single sign-on identity in `Link.identity_digest`."""
    CHANGE_EMAIL = "change_email"
    HOLD_NAME = "hold_name"
    """Not a real link: reserves a username after a sign-up that created no account."""


class Role(Numbered):
    plural = _("Roles")

    key = CharField(1, unique=True)
    name = CharField(50, unique=True)


class Status(Numbered):
    plural = _("Statuses")

    key = CharField(1, unique=True)
    name = CharField(50, unique=True)


class User(Numbered):
    plural = _("Users")

    role = ForeignKeyField(Role, default=RoleId.USER)
    status = ForeignKeyField(Status, default=StatusId.NOT_CONFIRMED)
    username = CharField(50)
    email = CharField(100)
    # SQLite folds only ASCII, so uniqueness without regard to case needs folded copies.
    username_folded = TextField(unique=True)
    email_folded = TextField(unique=True)
    first_name = CharField(50, null=True)
    last_name = CharField(50, null=True)
    # This hides `Model.alias`; for a self-join, use `peewee.ModelAlias(User)`.
    alias = CharField(50, null=True)  # type: ignore[assignment]
    phone = CharField(20, null=True)
    timezone = CharField(64, null=True)
    language = CharField(10, null=True)
    # From the last sign-in. Mails use it if the user has not chosen a language.
    browser_language = CharField(10, null=True)
    avatar_key = CharField(32, null=True)
    password_hash = TextField(null=True)
    trust_level = IntegerField(default=0)
    open_fees = MoneyField[Decimal](default=Decimal("0.00"))
    reward_points = IntegerField(default=0)
    credit = MoneyField[Decimal](default=Decimal("0.00"))
    trigger_frequency = IntegerField(default=10)
    created_at = TimeField[datetime](default=now)
    erasure_asked_at = TimeField[datetime | None](null=True)
    erased_at = TimeField[datetime | None](null=True)

    role_id: int
    status_id: int

    @property
    def is_active(self) -> bool:
        return self.status_id == StatusId.ACTIVE

    def __str__(self) -> str:
        if self.erased_at:
            return str(_("Former member"))
        full_name = " ".join(filter(None, (self.first_name, self.last_name)))
        return str(self.alias or full_name or self.username)


class Avatar(Numbered):
    """A user's picture, apart from the account so that loading people stays light."""

    user = ForeignKeyField(User, unique=True)
    image = BlobField()


class AccountState(Numbered):
    """The role and status that a user had from a moment on."""

    user = ForeignKeyField(User)
    role = ForeignKeyField(Role)
    status = ForeignKeyField(Status)
    since = TimeField[datetime](default=now)

    role_id: int
    status_id: int


class UserAttribute(Numbered):
    plural = _("Attributes")

    user = ForeignKeyField(User)
    key = CharField(100)
    value = JSONField[list[str]]()

    user_id: int


class Address(Numbered):
    plural = _("Addresses")

    user = ForeignKeyField(User)
    type = EnumField(AddressType, default=AddressType.MAIN)
    country = CharField(2, null=True)
    name = CharField(255, null=True)
    extra_line = CharField(255, null=True)
    street = CharField(255)
    house_number = CharField(255)
    postal_code = CharField(255)
    locality = CharField(255)

    user_id: int


class ApiToken(Numbered):
    plural = _("API tokens")

    user = ForeignKeyField(User)
    name = CharField(100)
    digest = CharField(64, unique=True)
    read_only = BooleanField(default=False)
    created_at = TimeField[datetime](default=now)
    expires_at = TimeField[datetime | None](null=True)

    user_id: int


class Link(Numbered):
    """A secret URL that works once."""

    purpose = EnumField(LinkPurpose)
    user = ForeignKeyField(User, null=True)
    digest = CharField(64, unique=True)
    email = TextField(null=True)
    identity_digest = CharField(64, null=True)
    expires_at = TimeField[datetime]()

    user_id: int | None


class IdempotentResponse(Numbered):
    """The stored response to a request with an idempotency key."""

    user = ForeignKeyField(User)
    key = CharField(255)
    request_digest = CharField(64)
    status = IntegerField()
    body = TextField()
    created_at = TimeField[datetime](default=now)

    class Meta:
        table_name = "steward_reply"
