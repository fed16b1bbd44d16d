"""Steward's own capabilities, from the lowest layer up."""

from portal.access.capability import CAPABILITY as ACCESS
from portal.accounts.capability import CAPABILITY as ACCOUNTS
from portal.delivery.capability import CAPABILITY as DELIVERY
from portal.events.capability import CAPABILITY as EVENTS
from portal.imports.capability import CAPABILITY as IMPORTS
from portal.invitations.capability import CAPABILITY as INVITATIONS
from portal.moderation.capability import CAPABILITY as MODERATION
from portal.overview.capability import CAPABILITY as OVERVIEW
from portal.privacy.capability import CAPABILITY as PRIVACY
from portal.records.capability import CAPABILITY as RECORDS
from portal.rewards.capability import CAPABILITY as REWARDS
from portal.statements.capability import CAPABILITY as STATEMENTS
from portal.trust.capability import CAPABILITY as TRUST

BUILT_IN = (
    RECORDS,
    DELIVERY,
    ACCOUNTS,
    ACCESS,
    TRUST,
    MODERATION,
    REWARDS,
    IMPORTS,
    INVITATIONS,
    EVENTS,
    STATEMENTS,
    OVERVIEW,
    PRIVACY,
)
