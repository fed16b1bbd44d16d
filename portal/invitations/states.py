"""The statuses that an invitation moves through."""

from enum import Enum, auto

from portal.core.errors import Conflict
from portal.core.i18n import _
from portal.core.state_table import StateTable
from portal.delivery import outbox
from portal.invitations.settings import Invitations
from portal.models import User, labels, now
from portal.models.invitations import OPEN, ROLE, Invitation
from portal.models.invitations import InvitationStatus as Status
from portal.policy.policy import Actor


class Step(Enum):
    APPROVE = auto()
    REJECT = auto()
    DECLINE = auto()
    TAKE_EFFECT = auto()
    FAIL = auto()
    RETRY = auto()
    EXPIRE = auto()
    CANCEL = auto()


def _refusal(invitation: Invitation, step: Step) -> Conflict:
    status = invitation.current_status.label
    return Conflict(
        _("That is not possible now. The invitation's status is “%(status)s”.", status=status)
    )


ABANDONING = {Step.EXPIRE: Status.EXPIRED, Step.CANCEL: Status.CANCELLED}
OUTCOMES = {Step.TAKE_EFFECT: Status.ACCEPTED, Step.FAIL: Status.ERROR, **ABANDONING}
TABLE = StateTable[Invitation, Status, Step](
    {
        Status.CREATED: {Step.APPROVE: Status.APPROVED, Step.REJECT: Status.REJECTED} | OUTCOMES,
        Status.APPROVED: {Step.DECLINE: Status.DECLINED} | OUTCOMES,
        Status.ERROR: {Step.RETRY: Status.CREATED} | ABANDONING,
    },
    state_of=lambda invitation: invitation.status,
    refusal=_refusal,
)


def require(invitation: Invitation, step: Step) -> None:
    """Raises `Conflict` if the step is impossible, also if expiry is due but not yet stored."""
    if invitation.current_status is Status.EXPIRED:
        raise _refusal(invitation, step)
    TABLE.require(invitation, step)


def take(invitation: Invitation, step: Step, *, actor: Actor) -> None:
    """Change the status and save. This restarts the expiry period and invalidates the old link."""
    status = TABLE.require(invitation, step)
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


def log_subject(place: str) -> str:
    """The resource that an invitation's log entry names, in words."""
    if not place.startswith(ROLE):
        return labels.target(place)
    name = place.removeprefix(ROLE)
    return _("The role %(role)s", role=labels.ROLE_NAMES.get(name, name))


def reference(invitation: Invitation) -> str:
    """The reference that its mails have in the outbox."""
    return f"invitation:{invitation.id}"
