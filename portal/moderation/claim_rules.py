"""The rules of a claim, on a submission or on a statement's task."""

from datetime import timedelta

from portal import settings
from portal.core.errors import Conflict, NotAllowed
from portal.core.i18n import _
from portal.models import LogEvent
from portal.models.claims import Claimable
from portal.policy.policy import Policy


def is_claimant(policy: Policy, row: Claimable) -> bool:
    return (holder := row.claimant) is not None and policy.is_user(holder.id)


def require_unclaimed(policy: Policy, row: Claimable) -> None:
    """Raise Conflict if somebody else holds the claim."""
    if (holder := row.claimant) and not policy.is_user(holder.id):
        raise Conflict(_("%(who)s is working on this. Take it over first.", who=holder))


def assign(policy: Policy, row: Claimable) -> LogEvent | None:
    """Give the actor the claim, without saving. Returns the event to log, or None for a renewal."""
    if policy.user is None:
        raise NotAllowed(_("Only a person can hold a claim."))
    holder, minutes = row.claimant, settings.Moderation.current().claim_minutes
    row.claimed_by, row.claimed_until = policy.user, policy.at + timedelta(minutes=minutes)
    if holder == policy.user:
        return None
    return LogEvent.TAKEN_OVER if holder else LogEvent.CLAIMED
