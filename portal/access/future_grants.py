"""Rights and memberships that are yet to begin end when their granter loses the authority.

Otherwise an admin who is about to lose their right could leave one behind for later.
"""

from typing import Any

from portal.access import groups, rights
from portal.models import Agent, ManagerRight, Membership, User, now
from portal.policy import authority
from portal.policy.policy import Policy


def end_unbacked(user: User | None = None) -> None:
    """End the future rights and memberships that this granter, or any, could no longer grant."""
    policies: dict[int | None, Policy] = {}
    for table in (ManagerRight, Membership):
        future: Any = table.select().where(
            table.valid_from > now(),
            table.revoked_at.is_null(),
            table.granted_by == user.id if user else table.granted_by.is_null(False),
        )
        for grant in list(future):
            if grant.granted_by_id not in policies:
                policies[grant.granted_by_id] = Policy(grant.granted_by)
            # Ending one sends the signal that leads here, so the next may be gone already.
            if not _is_backed(policies[grant.granted_by_id], grant) and (
                future.where(table.id == grant.id).exists()
            ):
                end = rights.revoke if table is ManagerRight else groups.end
                end(grant.id, actor=Agent.SYSTEM)


def _is_backed(granter: Policy, future: ManagerRight | Membership) -> bool:
    if isinstance(future, Membership):
        own_end = authority.may_admit_until(granter, future.group)
    else:
        own_end = authority.may_grant_until(granter, future.target_id, future.key, future.action_id)
    return authority.covers(own_end, future.valid_to)
