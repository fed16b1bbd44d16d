"""Rights and memberships that are yet to begin stand or fall with whoever granted them.

Otherwise an admin who is about to lose their right could leave one behind for later.
"""

from typing import Any

from portal.access import groups, rights
from portal.models import Agent, ManagerRight, Membership, User, now
from portal.policy import authority
from portal.policy.policy import Policy


def end_unbacked(user: User | None = None) -> None:
    """End what this granter, or any, has promised and could no longer grant."""
    policies: dict[int | None, Policy] = {}
    for table in (ManagerRight, Membership):
        promised: Any = table.select().where(
            table.valid_from > now(),
            table.revoked_at.is_null(),
            table.granted_by == user.id if user else table.granted_by.is_null(False),
        )
        for each in list(promised):
            if each.granted_by_id not in policies:
                policies[each.granted_by_id] = Policy(each.granted_by)
            # Ending one sends the signal that leads here, so the next may be gone already.
            if not _is_backed(policies[each.granted_by_id], each) and (
                promised.where(table.id == each.id).exists()
            ):
                end = rights.revoke if table is ManagerRight else groups.end
                end(each.id, actor=Agent.SYSTEM)


def _is_backed(granter: Policy, promised: ManagerRight | Membership) -> bool:
    if isinstance(promised, Membership):
        own_end = authority.over_group(granter, promised.group)
    else:
        own_end = authority.over(granter, promised.target_id, promised.key, promised.action_id)
    return authority.covers(own_end, promised.valid_to)
