"""Steward's own capabilities, from the lowest layer up, and those of installed packages."""

from functools import cache
from importlib.metadata import entry_points

from portal.access.capability import CAPABILITY as ACCESS
from portal.accounts.capability import CAPABILITY as ACCOUNTS
from portal.attachments.capability import CAPABILITY as ATTACHMENTS
from portal.audit.capability import CAPABILITY as AUDIT
from portal.core.errors import SetupError
from portal.core.registry import Capability
from portal.db import idempotency
from portal.delivery.capability import CAPABILITY as DELIVERY
from portal.events.capability import CAPABILITY as EVENTS
from portal.imports.capability import CAPABILITY as IMPORTS
from portal.invitations.capability import CAPABILITY as INVITATIONS
from portal.moderation.capability import CAPABILITY as MODERATION
from portal.monitoring.capability import CAPABILITY as MONITORING
from portal.overview.capability import CAPABILITY as OVERVIEW
from portal.privacy.capability import CAPABILITY as PRIVACY
from portal.records.capability import CAPABILITY as RECORDS
from portal.rewards.capability import CAPABILITY as REWARDS
from portal.settings.capability import CAPABILITY as SETTINGS
from portal.statements.capability import CAPABILITY as STATEMENTS
from portal.trust.capability import CAPABILITY as TRUST

ENTRY_POINTS = "steward.capabilities"

BUILT_IN = (
    Capability(name="db", jobs=(idempotency.forget_old_responses,)),
    AUDIT,
    SETTINGS,
    RECORDS,
    DELIVERY,
    ACCOUNTS,
    ACCESS,
    TRUST,
    MODERATION,
    REWARDS,
    ATTACHMENTS,
    IMPORTS,
    INVITATIONS,
    EVENTS,
    STATEMENTS,
    OVERVIEW,
    MONITORING,
    PRIVACY,
)


@cache
def installed() -> list[Capability]:
    """What the entry points name, in the order of their names. Raises SetupError if one fails."""
    found = []
    for entry in sorted(entry_points(group=ENTRY_POINTS), key=lambda entry: entry.name):
        origin = f"The entry point {entry.name} = {entry.value!r} in {ENTRY_POINTS}"
        try:
            found.append(entry.load())
        except Exception as error:
            raise SetupError(f"{origin} fails: {type(error).__name__}: {error}") from error
        if not isinstance(found[-1], Capability):
            raise SetupError(f"{origin} is no portal.sdk.Capability.")
    return found
