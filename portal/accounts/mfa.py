"""The second factor: authenticator codes, recovery codes, and what passkeys share with them."""

import base64
import hmac
import re
import secrets
from collections.abc import Callable

from portal.accounts import credentials, digests, notifications, sessions, throttle, users
from portal.accounts.credentials import Proof
from portal.accounts.security_log import logger
from portal.accounts.settings import Accounts
from portal.accounts.throttle import Counter
from portal.audit import log
from portal.core import config
from portal.core.errors import Conflict, Invalid
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.models import Agent, User, now
from portal.models.credentials import (
    AccountEvent,
    Authenticator,
    FactorState,
    RecoveryCode,
    UserSession,
)
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.policy.transaction import writing

STEP_SECONDS = 30
RECOVERY_CODES = 10
RECOVERY_LENGTH = 30
"""In base 32 that is 150 bits, which is enough to be stored under a fast hash."""


def new_nonce() -> str:
    return secrets.token_hex(32)


def is_nonce(text: object) -> bool:
    return bool(re.fullmatch("[0-9a-f]{64}", str(text)))


def totp_secret(user: User, nonce: str) -> str:
    """The authenticator app's secret. A copy of the database lacks the seal key to derive it."""
    key, label = config.current().seal_key.encode(), f"authenticator {user.id} {nonce}"
    return base64.b32encode(hmac.digest(key, label.encode(), "sha256")[:20]).decode()


def provisioning_uri(user: User, nonce: str) -> str:
    import pyotp

    app = pyotp.TOTP(totp_secret(user, nonce))
    return app.provisioning_uri(user.username, issuer_name="Steward")


def authenticator_of(user: User) -> Authenticator | None:
    return Authenticator.get_or_none(Authenticator.user == user)


def codes_left(user: User) -> int:
    return int(RecoveryCode.select().where(RecoveryCode.user == user).count())


def add_authenticator(
    nonce: str, code: str, proof: Proof, *, actor: User, sign_in: UserSession | None = None
) -> list[str]:
    """Returns recovery codes if it is the first factor. Raises `Invalid` for a wrong code."""
    credentials.require_proof(actor, proof)
    with writing(actor):
        if authenticator_of(actor):
            raise Conflict(_("You have an authenticator app already. Remove it first."))
        step = _time_step(totp_secret(actor, nonce), _normalize(code)) if is_nonce(nonce) else None
        if step is None:
            raise Invalid.at({"code": _("This code is wrong. Check the clock of your device.")})
        is_first = not sessions.has_factor(actor)
        Authenticator.create(user=actor, nonce=nonce, last_step=step)
        return after_factor_added(actor, sign_in, is_first=is_first)


def remove_authenticator(proof: Proof, *, actor: User) -> None:
    credentials.require_proof(actor, proof)
    with writing(actor):
        if not Authenticator.delete().where(Authenticator.user == actor).execute():
            raise scopes.not_found()
        after_factor_removed(actor)


def renew_recovery_codes(proof: Proof, *, actor: User) -> list[str]:
    credentials.require_proof(actor, proof)
    with writing(actor):
        if not sessions.has_factor(actor):
            raise scopes.not_found()
        log.row_event(AccountEvent.CODES_MADE, actor, actor=actor)
        notifications.notify_change(actor, lazy("You have been given new recovery codes."))
        return _new_recovery_codes(actor)


def clear(user_id: int, proof: Proof, *, actor: User) -> None:
    """As an administrator, remove the factors of somebody who has lost their recovery codes too."""
    Policy(actor).require_admin()
    credentials.require_proof(actor, proof)
    with writing(actor) as policy:
        policy.require_admin()
        user = scopes.one(scopes.users(policy), user_id)
        if policy.is_user(user.id):
            raise Conflict(_("Change your own second factor in your profile."))
        if not users.delete_factors(user):
            raise Conflict(_("This account has no second factor."))
        sessions.delete_all(user)
        log.row_event(AccountEvent.FACTOR_REMOVED, user, actor=actor)
        notifications.notify_change(user, lazy("An administrator has removed your second factor."))


def verify_code(session: UserSession, typed: str) -> str:
    """Finish a sign-in with a code from the app or a recovery code. Each works once."""
    error = Invalid.at({"code": _("This code is wrong or has been used. Wait for the next one.")})
    return verify_factor(session, lambda: _use_code(session.user, _normalize(typed)), error)


def verify_factor(session: UserSession, is_valid: Callable[[], bool], error: Invalid) -> str:
    """One throttled try at the factor. Returns the cookie's new secret, or raises `error`."""
    counter = Counter("second factor", [session.user_id, session.user.password_hash])
    throttle.count_attempt(counter)
    with writing(Agent.SYSTEM):
        secret = sessions.accept_factor(session) if is_valid() else None
    if secret is None:
        logger.warning("User %d failed the second factor.", session.user_id)
        raise error
    logger.info("User %d showed the second factor.", session.user_id)
    throttle.record_success(counter)
    return secret


def after_factor_added(user: User, session: UserSession | None, *, is_first: bool) -> list[str]:
    """Sign out other browsers, which never passed the new factor. Returns new recovery codes."""
    sessions.delete_all(user, keep=session)
    UserSession.update(factor=FactorState.SHOWN).where(UserSession.user == user).execute()
    log.row_event(AccountEvent.FACTOR_ADDED, user, actor=user)
    notifications.notify_change(user, lazy("A second factor has been added to your account."))
    return _new_recovery_codes(user) if is_first else []


def after_factor_removed(user: User) -> None:
    if not sessions.has_factor(user):
        if Accounts.current().requires_factor(user.role_id):
            raise Conflict(_("Your role needs a second factor. Add another one first."))
        users.delete_factors(user)
        theirs = UserSession.user == user
        UserSession.delete().where(theirs, UserSession.factor == FactorState.AWAITED).execute()
        UserSession.update(factor=FactorState.NONE).where(theirs).execute()
    log.row_event(AccountEvent.FACTOR_REMOVED, user, actor=user)
    notifications.notify_change(user, lazy("A second factor has been removed from your account."))


def _use_code(user: User, code: str) -> bool:
    app = authenticator_of(user)
    if app and (step := _time_step(totp_secret(user, app.nonce), code)) and step > app.last_step:
        app.last_step = step
        app.save()
        return True
    theirs = (RecoveryCode.user == user) & (RecoveryCode.digest == digests.sha256(code))
    if not RecoveryCode.delete().where(theirs).execute():
        return False
    log.row_event(AccountEvent.CODE_USED, user, actor=user)
    notifications.notify_change(user, lazy("One of your recovery codes has been used to sign in."))
    return True


def _time_step(seed: str, code: str) -> int | None:
    """The time step that a code is for. One step either way allows for a clock that is off."""
    import pyotp

    current, given = int(now().timestamp()) // STEP_SECONDS, code.encode(errors="replace")
    steps = (current + 1, current, current - 1)
    codes = pyotp.HOTP(seed)
    return next((s for s in steps if hmac.compare_digest(codes.at(s).encode(), given)), None)


def _new_recovery_codes(user: User) -> list[str]:
    drawn = (secrets.token_bytes(20) for _number in range(RECOVERY_CODES))
    codes = [base64.b32encode(raw).decode().lower()[:RECOVERY_LENGTH] for raw in drawn]
    RecoveryCode.delete().where(RecoveryCode.user == user).execute()
    RecoveryCode.insert_many({"user": user, "digest": digests.sha256(c)} for c in codes).execute()
    return ["-".join(re.findall(".{6}", code)) for code in codes]


def _normalize(typed: str) -> str:
    return re.sub(r"[\s-]", "", typed).lower()
