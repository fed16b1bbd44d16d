"""A person's invitations and memberships, when they download their data or are erased."""

from collections.abc import Iterable, Mapping

from portal.audit import log
from portal.core import parsers
from portal.invitations import permissions, states
from portal.models import Agent, LogEntry, Membership, User, Values
from portal.models.invitations import Invitation, InvitationEvent
from portal.policy.policy import Actor

OWN = ("type", "status", "target", "key", "target_group", "role", "level", "message", "created_at")


def collect(user: User) -> Mapping[str, Iterable[Values]]:
    made = Invitation.select().where(Invitation.created_by == user)
    received = Invitation.select().where(
        Invitation.user == user,
        Invitation.created_by != user,
        Invitation.approved_at.is_null(False),
    )
    joined = Membership.select().where(Membership.user == user)
    return {
        "invitations_made": (log.snapshot(row, (*OWN, "note")) for row in made),
        "invitations_received": (log.snapshot(row, OWN) for row in received),
        "memberships": (log.snapshot(row, ("group", "valid_from", "valid_to")) for row in joined),
    }


def erase(user: User, *, actor: Actor) -> None:
    for_them = (Invitation.user == user) | (Invitation.email_folded == user.email_folded)
    by_them = Invitation.created_by == user
    for invitation in list(Invitation.select().where(for_them | by_them, permissions.is_open())):
        states.take(invitation, states.Step.CANCEL, actor=Agent.SYSTEM)
        log.row_event(InvitationEvent.CANCELLED, invitation, actor=Agent.SYSTEM)

    received = Invitation.select().where(for_them)
    addresses = {user.email_folded, *(row.email_folded for row in received)}
    # An entry about a bare address names no user, so the erasure would not find it by itself.
    created = LogEntry.select(LogEntry.id, LogEntry.new).where(
        LogEntry.target == log.table_name(Invitation),
        LogEntry.event == InvitationEvent.CREATED,
        LogEntry.about.is_null(),
    )
    ids = [e.id for e in created if parsers.folded((e.new or {}).get("email", "")) in addresses]
    log.erase(ids, actor=actor)
    Invitation.delete().where(for_them).execute()
    Invitation.update(message=None, note=None).where(by_them).execute()
    Invitation.update(answer=None).where(Invitation.modified_by == user).execute()
