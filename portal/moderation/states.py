"""The one state machine, for changes and contributions alike, and the validation steps."""

from enum import Enum, auto

from portal.core.errors import Conflict
from portal.core.i18n import _
from portal.core.state_table import StateTable
from portal.models import Agent, User, now
from portal.models.moderation import ExamCause, Review, State, Submission, Validation, Verdict
from portal.policy.policy import Actor


class Transition(Enum):
    ASK = auto()
    REPLY = auto()
    REVISE = auto()
    CONFIRM = auto()
    DENY = auto()
    DELETE = auto()
    REVERT = auto()
    REOPEN = auto()


def wrong_state(submission: Submission) -> Conflict:
    agent = _("the reviews") if submission.held else Agent.OPERATOR.label
    who = submission.status_by or agent
    if submission.status is State.CONFIRMED:
        return Conflict(_("This was already decided: confirmed by %(who)s.", who=who))
    if submission.status is State.DENIED:
        return Conflict(_("This was already decided: denied by %(who)s.", who=who))
    return Conflict(
        _(
            "This cannot be done now: %(who)s has set the status to “%(status)s”.",
            who=who,
            status=submission.status.label,
        )
    )


def _refusal(submission: Submission, step: Transition) -> Conflict:
    if submission.is_waiting and step in (Transition.REVERT, Transition.REOPEN):
        return Conflict(_("This has not been decided yet. Confirm or deny it."))
    if submission.status is State.CONFIRMED and step is Transition.REOPEN:
        return Conflict(_("Only a denied submission can be reopened. This one can be reverted."))
    return wrong_state(submission)


WHILE_WAITING = {
    Transition.REVISE: State.PENDING,
    Transition.CONFIRM: State.CONFIRMED,
    Transition.DENY: State.DENIED,
    Transition.DELETE: State.DELETED,
}
TABLE = StateTable[Submission, State, Transition](
    {
        State.PENDING: {Transition.ASK: State.INPROGRESS, **WHILE_WAITING},
        State.INPROGRESS: {Transition.REPLY: State.PENDING, **WHILE_WAITING},
        State.CONFIRMED: {Transition.REVERT: State.REVERTED},
        State.DENIED: {Transition.REOPEN: State.PENDING},
    },
    state_of=lambda submission: submission.status,
    refusal=_refusal,
)

ASKED_FOR = (ExamCause.MODERATOR, ExamCause.REOPENED)
"""The causes of an exam that an author cannot revise their way out of."""

NEEDS_MODERATOR = (ExamCause.CONFLICT, ExamCause.RIGHT_LOST, *ASKED_FOR)
"""The causes of an exam that reviews cannot settle."""


def take(submission: Submission, step: Transition, *, actor: Actor) -> None:
    """Change the status and save. Raises Conflict if the present status does not allow it."""
    submission.status = TABLE.require(submission, step)
    submission.status_at = now()
    submission.status_by = actor if isinstance(actor, User) else None
    if not submission.is_waiting:
        submission.drop_claim()
        submission.fingerprint = None
    submission.save()


def require_waiting(submission: Submission) -> None:
    if not submission.is_waiting:
        raise wrong_state(submission)


def require_version(submission: Submission, version: int | None) -> None:
    """Raise Conflict unless this is the present version. None counts as version 1."""
    if (1 if version is None else version) != submission.version:
        raise Conflict(
            _(
                "This is now at version %(version)d. Look at that version and try again.",
                version=submission.version,
            )
        )


def add_validation(
    submission: Submission,
    verdict: Verdict,
    *,
    actor: Actor,
    review: Review | None = None,
    cause: ExamCause | None = None,
    comment: str | None = None,
) -> Validation:
    """Append a step to the verdict on the present version."""
    submission.validation = verdict
    submission.exam_cause = cause
    if submission.is_waiting:  # a decided one keeps its place, for the next to be found from
        submission.priority = 0 if verdict is Verdict.EXAM else 1
    submission.save()
    return Validation.create(
        entry=submission.entry_id,
        submission=submission,
        review=review,
        user=actor if isinstance(actor, User) else None,
        status=verdict,
        exam_cause=cause,
        comment=comment,
    )
