"""Filters for lists of invitations, and which of their values a reader may see."""

from typing import Any

from portal.access import formatting
from portal.audit import log
from portal.db import search
from portal.invitations import permissions, preconditions, resources
from portal.models import Agent, LogEntry, RoleId, User, now, preload
from portal.models.invitations import OPEN, Cause, Invitation, InvitationStatus
from portal.policy.policy import Policy

SEARCHED = (Invitation.email, Invitation.message)


def with_status(status: InvitationStatus) -> Any:
    """`Invitation.current_status` as a condition."""
    if status in OPEN:
        return (Invitation.status == status) & (Invitation.expires_at > now())
    if status is InvitationStatus.EXPIRED:
        overdue = (Invitation.status << OPEN) & (Invitation.expires_at <= now())
        return (Invitation.status == status) | overdue
    return Invitation.status == status


def involving(username: str) -> Any:
    """The condition that the user invited or was invited. By address, only once they accepted."""
    is_named = Invitation.email.is_null() | (Invitation.status == InvitationStatus.ACCEPTED)
    as_invitee = search.named(Invitation.user, username) & is_named
    return as_invitee | search.named(Invitation.created_by, username)


def may_see_invitee(policy: Policy, invitation: Invitation) -> bool:
    """Whether the reader may learn whose account has the invited address."""
    is_public = not invitation.email or invitation.status is InvitationStatus.ACCEPTED
    return is_public or policy.is_user(invitation.user_id) or _is_informed(policy, invitation)


def modified_by(policy: Policy, invitation: Invitation) -> User | None:
    is_invitee = invitation.modified_by_id == invitation.user_id
    is_hidden = is_invitee and not may_see_invitee(policy, invitation)
    return None if is_hidden else invitation.modified_by


def histories(policy: Policy, rows: list[Invitation]) -> dict[int, list[LogEntry]]:
    """The log entries by invitation id. An invitee whom the reader may not know shows as system."""
    found: dict[int, list[LogEntry]] = {row.id: [] for row in rows}
    query = LogEntry.select().where(
        LogEntry.target == log.table_name(Invitation), LogEntry.key << list(map(str, found))
    )
    entries = sorted(query, key=lambda entry: entry.id)
    preload(entries, LogEntry.user)
    for entry in entries:
        found[int(str(entry.key))].append(entry)
    for row in rows:
        own_steps = [step for step in found[row.id] if row.user_id and step.user_id == row.user_id]
        for entry in own_steps if own_steps and not may_see_invitee(policy, row) else ():
            entry.user, entry.agent = None, Agent.SYSTEM
    return found


def note(policy: Policy, invitation: Invitation) -> str | None:
    is_for_them = policy.is_user(invitation.created_by_id) or _is_informed(policy, invitation)
    return invitation.note if invitation.note and is_for_them else None


def cause(policy: Policy, invitation: Invitation) -> Cause | None:
    if invitation.cause is None:
        return None
    may_know = policy.is_user(invitation.user_id) or _is_informed(policy, invitation)
    return preconditions.disclosed(invitation.cause, may_know=may_know)


def error(policy: Policy, invitation: Invitation) -> str | None:
    """`cause` in words."""
    disclosed = cause(policy, invitation)
    return preconditions.describe(disclosed, invitation, policy) if disclosed else None


def titles(policy: Policy, rows: list[Invitation]) -> formatting.Titles:
    """The titles of the records that the reader may see or has been invited to."""
    invited = [row for row in rows if policy.is_user(row.user_id) and row.approved_at]
    return resources.titles_for(policy, rows) | resources.titles_for(Policy(Agent.SYSTEM), invited)


def _is_informed(policy: Policy, invitation: Invitation) -> bool:
    return policy.has_role(RoleId.SUPPORT) or permissions.is_approver(policy, invitation)
