"""Sending a submission to exam, where it waits at the head of the moderators' queue."""

from portal.audit import log
from portal.core import parsers
from portal.models import Agent, Audience, ExamCause, LogEvent, Review, Submission, Verdict
from portal.moderation import permissions, states
from portal.policy.policy import Actor
from portal.policy.transaction import writing


def moderate(
    submission_id: int, *, actor: Actor, message: str | None = None, version: int | None = None
) -> Submission:
    """Ask for a closer look, with a comment that only moderators read.

    From then on reviews cannot settle the submission.
    """
    with writing(actor) as policy:
        submission = permissions.load_to_decide(policy, submission_id)
        states.require_waiting(submission)
        states.require_version(submission, version)
        if policy.is_user(submission.claimed_by_id):
            submission.drop_claim()
        _enter(submission, ExamCause.MODERATOR, actor, parsers.required_remark("message", message))
        return submission


def send_to_exam(submission: Submission, cause: ExamCause, review: Review | None = None) -> None:
    """Send to exam as the system. A weaker cause never replaces a stronger one."""
    if submission.exam_cause in states.NEEDS_MODERATOR:
        return
    if submission.exam_cause is None or cause in states.NEEDS_MODERATOR:
        _enter(submission, cause, Agent.SYSTEM, review=review)


def _enter(
    submission: Submission,
    cause: ExamCause,
    actor: Actor,
    comment: str | None = None,
    review: Review | None = None,
) -> None:
    states.add_validation(
        submission, Verdict.EXAM, actor=actor, review=review, cause=cause, comment=comment
    )
    log.submission_event(
        LogEvent.SENT_TO_EXAM,
        submission,
        actor=actor,
        audience=Audience.MODERATORS if comment else Audience.VIEWERS,
        cause=cause.value,
        comment=comment,
    )
