"""The one state machine, for changes and contributions alike, and the validation steps."""

from enum import Enum, auto

from portal.core.errors import Conflict
from portal.core.i18n import _
from portal.models import (
    WAITING,
    Agent,
    ExamCause,
    Review,
    State,
    Submission,
    User,
    Validation,
    Verdict,
    now,
)
from portal.policy.policy import Actor


class Step(Enum):
    ASK = auto()
    REPLY = auto()
    REVISE = auto()
    CONFIRM = auto()
    DENY = auto()
    DELETE = auto()
    REVERT = auto()
    REOPEN = auto()


TRANSITIONS = {
    Step.ASK: ((State.PENDING,), State.INPROGRESS),
    Step.REPLY: ((State.INPROGRESS,), State.PENDING),
    Step.REVISE: (WAITING, State.PENDING),
    Step.CONFIRM: (WAITING, State.CONFIRMED),
    Step.DENY: (WAITING, State.DENIED),
    Step.DELETE: (WAITING, State.DELETED),
    Step.REVERT: ((State.CONFIRMED,), State.REVERTED),
    Step.REOPEN: ((State.DENIED,), State.PENDING),
}

ASKED_FOR = (ExamCause.MODERATOR, ExamCause.REOPENED)
"""The causes of an exam that an author cannot revise their way out of."""

NEEDS_MODERATOR = (ExamCause.CONFLICT, ExamCause.RIGHT_LOST, *ASKED_FOR)
"""The causes of an exam that reviews cannot settle."""


def can_take(submission: Submission, step: Step) -> bool:
    return submission.status in TRANSITIONS[step][0]


def take(submission: Submission, step: Step, *, actor: Actor) -> None:
    if not can_take(submission, step):
        raise wrong_state(submission)
    submission.status = TRANSITIONS[step][1]
    submission.status_at = now()
    submission.status_by = actor if isinstance(actor, User) else None
    if not submission.is_waiting:
        submission.drop_claim()
        submission.fingerprint = None
    submission.save()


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


def require_waiting(submission: Submission) -> None:
    if not submission.is_waiting:
        raise wrong_state(submission)


def require_version(submission: Submission, version: int | None) -> None:
    """Refuse a step that is about another version, or about none once there was a revision."""
    if (1 if version is None else version) != submission.version:
        raise Conflict(
            _(
                "This is now at version %(version)d. Look at that version and try again.",
                version=submission.version,
            )
        )


def validate(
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
    if submission.is_waiting:  # a decided case keeps its place, for the next to be found from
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
