"""Keeping the queue true as records, rights and the time move on."""

from collections.abc import Callable
from datetime import timedelta
from functools import partial
from typing import Any

from peewee import Case, fn

from portal import settings
from portal.db.conditions import ALWAYS
from portal.models import (
    CONTRIBUTIONS,
    WAITING,
    Agent,
    ExamCause,
    Level,
    Review,
    StatusId,
    Submission,
    Target,
    User,
    now,
)
from portal.moderation import claims, exams, queue, reviews, schema_changes, states
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.policy.transaction import writing

BATCH = 100


def examine_lost_rights(user: User | None = None) -> None:
    """Send to exam the changes of this author, or of any, who may no longer propose them."""
    not_flagged = Submission.exam_cause.is_null() | Submission.exam_cause.not_in(
        states.NEEDS_MODERATOR
    )
    waiting = Submission.select().where(
        Submission.status << WAITING, Submission.target != CONTRIBUTIONS, not_flagged
    )
    authors = User.select().where(User.id << waiting.select(Submission.author))
    for author in list(authors.where(User.id == user.id) if user else authors):
        may_propose = scopes.on_submission(Policy(author), Level.EDITOR)
        # A creation has no key, so the condition can be NULL as well as false.
        lost = waiting.where(Submission.author == author, Case(None, [(may_propose, 0)], 1) == 1)
        _work_off(lost, partial(exams.send_to_exam, cause=ExamCause.RIGHT_LOST))


def examine_overdue() -> None:
    since = now() - timedelta(days=settings.Moderation.current().exam_after_days)
    overdue = Submission.select().where(
        Submission.status << WAITING,
        Submission.exam_cause.is_null(),
        fn.COALESCE(Submission.updated_at, Submission.created_at)
        <= Submission.created_at.to_value(since),
    )
    _work_off(overdue, partial(exams.send_to_exam, cause=ExamCause.OVERDUE))


def weigh_under_new_lead(changed: set[str]) -> None:
    if "settling_lead" in changed:
        reviews.weigh_again(ALWAYS)


def weigh_without(user: User | None) -> None:
    """A closed account's scores stop counting, which may leave the others with a lead."""
    if user and user.status_id == StatusId.DELETED:
        scored = Review.select(Review.entry).where(Review.reviewer == user)
        reviews.weigh_again(Submission.entry << scored)


def lapse_claims() -> None:
    """Clear lapsed claims, so that reviews which they held off can settle."""
    lapsed = Submission.select().where(queue.claim_has_lapsed())
    _work_off(lapsed, partial(claims.end, actor=Agent.SYSTEM))


def _work_off(query: Any, handle: Callable[[Submission], None]) -> None:
    """Handle submissions until none matches, in short writes that let others have their turn."""
    while ids := [each.id for each in query.select(Submission.id).limit(BATCH)]:
        with writing(Agent.SYSTEM):
            for submission_id in ids:
                # Read again: handling one, or another process, may have changed the next.
                if submission := query.where(Submission.id == submission_id).get_or_none():
                    handle(submission)


def follow_target(name: str, *, changed: set[str]) -> None:
    """Bring what waits in line with a target's new set-up or moderation policy."""
    if "setup" in changed:
        schema_changes.examine_outdated(name)
    if "settle_by_reviews" in changed and Target.get_by_id(name).settle_by_reviews:
        reviews.weigh_again(Submission.target == name)


def weigh_cleared_ring(members: Any) -> None:
    reviews.weigh_again(Submission.author << members)
