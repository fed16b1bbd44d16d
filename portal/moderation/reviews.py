"""Scoring a submission, and what the scores add up to."""

from functools import partial
from typing import Any

from peewee import fn

from portal.audit import log
from portal.core import parsers
from portal.core.errors import NotAllowed
from portal.core.i18n import _
from portal.models import ActionName, Agent, Audience, LogEvent, Target
from portal.models.moderation import ExamCause, Kind, Review, State, Submission, Verdict
from portal.moderation import decisions, exams, permissions, restoring, states
from portal.policy.policy import Actor
from portal.policy.transaction import writing
from portal.records import constraint_errors
from portal.trust import reliability

SCORES = range(1, 11)
MIN_REVIEWS_TO_DISAGREE = 3


def score(
    submission_id: int,
    score: object,
    *,
    actor: Actor,
    comment: str | None = None,
    version: int | None = None,
) -> Submission:
    """Give or change one's score of the present version."""
    with writing(actor) as policy:
        submission = permissions.load(policy, submission_id)
        if permissions.is_own(policy, submission):
            raise NotAllowed(_("Nobody reviews their own submission."))
        if not permissions.may_review(policy, submission):
            raise NotAllowed(_("Reviewing needs the reviewer role, or the level Editor here."))
        states.require_waiting(submission)
        states.require_version(submission, version)
        in_range = partial(parsers.integer, least=SCORES[0], most=SCORES[-1])
        given = parsers.check({"score": in_range}, {"score": score})
        given["comment"] = parsers.remark("comment", comment)

        who = {"entry": submission.entry_id, "reviewer": policy.user_id}
        review = Review.get_or_none(**who) or Review(submission=submission, **who)
        before = log.snapshot(review, given) if review.id else None
        review.score, review.comment, review.time = given["score"], given["comment"], policy.at
        review.save()
        log.submission_event(
            LogEvent.REVIEWED,
            submission,
            actor=actor,
            audience=Audience.MODERATORS,
            old=before and log.without_empty(before),
            new=log.without_empty(given),
            version=submission.version,
        )
        if submission.validation is Verdict.OPEN:
            states.add_validation(submission, Verdict.PENDING, actor=actor, review=review)
        evaluate(submission, review)
        return permissions.load(policy, submission_id)


def can_settle(submission: Submission) -> bool:
    """Whether reviews alone could ever decide this."""
    return (
        submission.kind is Kind.CHANGE
        and submission.action_id != ActionName.DELETE
        and submission.exam_cause not in states.NEEDS_MODERATOR
        and Target.get_by_id(submission.target_id).settle_by_reviews
    )


def evaluate(submission: Submission, review: Review | None = None) -> None:
    """Decide a submission if its scores suffice, or send it to exam if they disagree.

    Called after a review, and when a claim or a question no longer blocks the decision.
    """
    evidence = reliability.evidence_on(submission)
    if evidence.verdict is None:
        if evidence.count >= MIN_REVIEWS_TO_DISAGREE and evidence.in_favour and evidence.against:
            exams.send_to_exam(submission, ExamCause.DISAGREEMENT, review)
    elif submission.status is State.PENDING and not submission.claimant and can_settle(submission):
        _settle(submission, evidence.verdict, review)


def reevaluate(condition: Any) -> None:
    """`evaluate` the pending submissions that match, after the weights of scores have changed."""
    scores = Review.select(fn.COUNT(Review.id)).where(Review.entry == Submission.entry)
    reviewed = scores > 1  # one alone does nothing
    pending = Submission.select().where(Submission.status == State.PENDING, condition, reviewed)
    for row in list(pending.select(Submission.id).order_by(Submission.id)):
        evaluate(Submission.get_by_id(row.id))


def _settle(submission: Submission, good: bool, review: Review | None) -> None:
    if not permissions.author_may_still_propose(submission):
        exams.send_to_exam(submission, ExamCause.RIGHT_LOST, review)
        return
    with constraint_errors.attempt() as refusals:
        decide = decisions.accept if good else decisions.reject
        decide(submission, actor=Agent.SYSTEM, review=review)
    if refusals:
        submission = Submission.get_by_id(submission.id)
        # Rejected values that can leave the record do not wait for the moderator.
        if not good and submission.published and restoring.plan(submission, dry_run=True).values:
            restoring.restore_old_values(submission, actor=Agent.SYSTEM)
        exams.send_to_exam(submission, ExamCause.CONFLICT, review)
