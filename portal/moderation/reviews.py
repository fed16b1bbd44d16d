"""Scoring a submission, and what the scores add up to."""

from dataclasses import dataclass
from functools import partial

from portal import settings, values
from portal.access.policy import Actor
from portal.audit import log
from portal.errors import Conflict, NotAllowed
from portal.i18n import _
from portal.models import (
    ActionName,
    Agent,
    Audience,
    Event,
    ExamCause,
    Kind,
    Review,
    State,
    StatusId,
    Submission,
    Target,
    User,
    Verdict,
    database,
)
from portal.moderation import decisions, exams, parties, states
from portal.writing import writing

SCORES = range(1, 11)
SPEAKS_FOR = range(7, 11)
SPEAKS_AGAINST = range(1, 5)
FEWEST_TO_DISAGREE = 3


@dataclass(frozen=True)
class Tally:
    """The reviews of the present version by people whose accounts are active."""

    count: int
    in_favour: int
    against: int

    @property
    def lead(self) -> int:
        return self.in_favour - self.against

    @property
    def disagree(self) -> bool:
        return self.count >= FEWEST_TO_DISAGREE and self.in_favour > 0 and self.against > 0


def score(
    submission_id: int,
    points: object,
    *,
    actor: Actor,
    comment: str | None = None,
    version: int | None = None,
) -> Submission:
    """Give or change one's score of the present version."""
    with writing(actor) as policy:
        submission = parties.load(policy, submission_id)
        if parties.is_own(policy, submission):
            raise NotAllowed(_("Nobody reviews their own submission."))
        if not parties.may_review(policy, submission):
            raise NotAllowed(_("Reviewing needs the reviewer role, or the level Editor here."))
        states.require_waiting(submission)
        states.require_version(submission, version)
        in_range = partial(values.integer, least=SCORES[0], most=SCORES[-1])
        given = values.check({"score": in_range}, {"score": points})
        given["comment"] = values.remark("comment", comment)

        who = {"entry": submission.entry_id, "reviewer": policy.user_id}
        review = Review.get_or_none(**who) or Review(submission=submission, **who)
        before = log.snapshot(review, given) if review.id else None
        review.score, review.comment, review.time = given["score"], given["comment"], policy.at
        review.save()
        log.step(
            Event.REVIEWED,
            submission,
            actor=actor,
            audience=Audience.MODERATORS,
            old=before and log.without_empty(before),
            new=log.without_empty(given),
            version=submission.version,
        )
        if submission.validation is Verdict.OPEN:
            states.validate(submission, Verdict.PENDING, actor=actor, review=review)
        weigh(submission, review)
        return parties.load(policy, submission_id)


def tally(submission: Submission) -> Tally:
    counted = (
        Review.select(Review.score)
        .join(User)
        .where(Review.entry == submission.entry_id, User.status == StatusId.ACTIVE)
    )
    scores = [review.score for review in counted]
    return Tally(
        count=len(scores),
        in_favour=sum(each in SPEAKS_FOR for each in scores),
        against=sum(each in SPEAKS_AGAINST for each in scores),
    )


def can_settle(submission: Submission) -> bool:
    """Whether reviews alone could ever decide this."""
    return (
        submission.kind is Kind.CHANGE
        and submission.action_id != ActionName.DELETE
        and submission.exam_cause not in states.NEEDS_MODERATOR
        and Target.get_by_id(submission.target_id).settle_by_reviews
    )


def weigh(submission: Submission, review: Review | None = None) -> None:
    """Act on the scores. Called after a review, and when a claim or question stops holding it."""
    scores = tally(submission)
    is_clear = abs(scores.lead) >= settings.Moderation.current().settling_lead
    is_free = submission.status is State.PENDING and submission.claimant is None
    if is_clear and is_free and can_settle(submission):
        _settle(submission, scores, review)
    elif scores.disagree and not is_clear:
        exams.send_to_exam(submission, ExamCause.DISAGREEMENT, review)


def _settle(submission: Submission, scores: Tally, review: Review | None) -> None:
    if not parties.author_may_still_propose(submission):
        exams.send_to_exam(submission, ExamCause.RIGHT_LOST, review)
    elif scores.lead < 0:
        decisions.reject(submission, actor=Agent.SYSTEM, review=review)
    else:
        try:
            with database.atomic():
                decisions.accept(submission, actor=Agent.SYSTEM, review=review)
        except Conflict:
            exams.send_to_exam(Submission.get_by_id(submission.id), ExamCause.CONFLICT, review)
