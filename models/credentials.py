"""Sessions, second factors, single sign-on identities and sign-in throttling."""

from datetime import datetime
from enum import StrEnum

from peewee import BigIntegerField, BlobField, CharField, ForeignKeyField, IntegerField, TextField

from portal.core.i18n import lazy_gettext as _
from portal.models.accounts import User
from portal.models.base import BaseModel, Numbered
from portal.models.clock import now
from portal.models.codes import LogCode
from portal.models.fields import EnumField, TimeField


class AccountEvent(LogCode):
    FACTOR_ADDED = "factor_added", _("Second factor added")
    FACTOR_REMOVED = "factor_removed", _("Second factor removed")
    CODES_MADE = "recovery_codes_made", _("Recovery codes made")
    CODE_USED = "recovery_code_used", _("Recovery code used")
    PROVIDER_CONNECTED = "provider_connected", _("Single sign-on connected")
    PROVIDER_DISCONNECTED = "provider_disconnected", _("Single sign-on disconnected")
    AVATAR_CHANGED = "avatar_changed", _("Picture changed")
    SIGNED_OUT = "signed_out_everywhere", _("Signed out everywhere")
    ERASURE_ASKED = "erasure_asked", _("Erasure asked for")
    ACCOUNT_ERASED = "account_erased", _("Account erased")
    RESTATED = "restated", _("Restated without personal data")


class FactorState(StrEnum):
    """Whether a session still needs the second factor, or has passed it."""

    NONE = "none"
    AWAITED = "awaited"
    SHOWN = "shown"


class ClientAuthMethod(StrEnum):
    """How Steward gives its client secret to a provider, in the order in which they are tried."""

    BASIC = "client_secret_basic"
    BASIC_UNENCODED = "basic_unencoded"
    POST = "client_secret_post"


class UserSession(Numbered):
    """One browser's session. The cookie holds a secret, and this row the secret's digest."""

    user = ForeignKeyField(User, backref="+")
    digest = CharField(64, unique=True)
    factor = EnumField(FactorState)
    challenge = CharField(64, null=True)
    address = CharField(50)
    browser = CharField(50)
    created_at = TimeField[datetime](default=now)
    seen_at = TimeField[datetime](default=now)

    user_id: int

    class Meta:
        table_name = "steward_sign_in"


class Authenticator(Numbered):
    """An authenticator app. Its seed is derived from `nonce` and the seal key, and not stored."""

    user = ForeignKeyField(User, unique=True, backref="+")
    nonce = CharField(64)
    last_step = BigIntegerField()
    created_at = TimeField[datetime](default=now)


class RecoveryCode(Numbered):
    user = ForeignKeyField(User, backref="+")
    digest = CharField(64)


class Passkey(Numbered):
    user = ForeignKeyField(User, backref="+")
    name = CharField(100)
    credential_id = TextField(unique=True)
    public_key = BlobField()
    sign_count = BigIntegerField()
    created_at = TimeField[datetime](default=now)
    used_at = TimeField[datetime | None](null=True)


class ExternalIdentity(Numbered):
    """A user's identity at an OpenID Connect provider."""

    user = ForeignKeyField(User, backref="+")
    issuer = TextField()
    subject = CharField(255)
    created_at = TimeField[datetime](default=now)

    user_id: int


class OidcProvider(Numbered):
    """The method of authentication that a provider has last accepted."""

    issuer = TextField(unique=True)
    auth_method = EnumField(ClientAuthMethod)


class Throttle(BaseModel):
    """The attempts counted against one name, address or browser, known by a keyed digest."""

    digest = CharField(64, primary_key=True)
    attempts = IntegerField()
    paused_until = TimeField[datetime]()
