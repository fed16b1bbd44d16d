"""The statuses that an invitation moves through, and its history in the log."""

from portal.audit import log
from portal.core.errors import Conflict
from portal.core.i18n import _
from portal.delivery import outbox
from portal.invitations.settings import Invitations
from portal.models import LogEntry, User, labels, now, preload
from portal.models.invitations import OPEN, ROLE, Invitation
from portal.models.invitations import InvitationStatus as Status
from portal.policy.policy import Actor

GIVING_UP = (Status.EXPIRED, Status.CANCELLED)
MOVES = {
    Status.CREATED: (Status.APPROVED, Status.REJECTED, Status.ACCEPTED, Status.ERROR, *GIVING_UP),
    Status.APPROVED: (Status.ACCEPTED, Status.DECLINED, Status.ERROR, *GIVING_UP),
    Status.ERROR: (Status.CREATED, *GIVING_UP),
}


def require(invitation: Invitation, *statuses: Status) -> None:
    if invitation.present_status not in statuses:
        raise Conflict(
            _(
                "That is not possible now. The invitation's status is “%(status)s”.",
                status=invitation.present_status.label,
            )
        )


def move(invitation: Invitation, status: Status, *, actor: Actor) -> None:
    """Each turn of waiting gets the whole time anew, and kills the link of the turn before."""
    if status not in MOVES.get(invitation.status, ()):
        raise RuntimeError(f"An invitation cannot go from {invitation.status} to {status}.")
    if invitation.status is not Status.CREATED:
        outbox.withdraw(reference(invitation))
    invitation.status = status
    invitation.link_nonce = invitation.link_digest = None
    if status in OPEN:
        invitation.waiting_since, invitation.reminded_at = now(), None
        invitation.expires_at = Invitations.current().expiry()
    else:
        invitation.closed_at = min(now(), invitation.expires_at)
    touch(invitation, actor=actor)


def touch(invitation: Invitation, *, actor: Actor) -> None:
    invitation.modified_at = now()
    invitation.modified_by = actor if isinstance(actor, User) else None
    invitation.save()


record = log.row_event


def log_subject(place: str) -> str:
    """The resource that an invitation's log entry names, in words."""
    if not place.startswith(ROLE):
        return labels.target(place)
    name = place.removeprefix(ROLE)
    return _("The role %(role)s", role=labels.ROLE_NAMES.get(name, name))


def histories(invitations: list[Invitation]) -> dict[int, list[LogEntry]]:
    """When, who and what, for invitations that the caller may see."""
    found: dict[int, list[LogEntry]] = {each.id: [] for each in invitations}
    query = LogEntry.select().where(
        LogEntry.target == log.name_of(Invitation), LogEntry.key << list(map(str, found))
    )
    entries = sorted(query, key=lambda entry: entry.id)
    preload(entries, LogEntry.user)
    for entry in entries:
        found[int(str(entry.key))].append(entry)
    return found


def reference(invitation: Invitation) -> str:
    """What its mails are known by in the outbox."""
    return f"invitation:{invitation.id}"
