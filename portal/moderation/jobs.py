"""Jobs and receivers that update the queue when records or rights change, or time passes."""

from datetime import timedelta
from functools import partial
from typing import Any

from peewee import Case, fn

from portal import settings
from portal.db.conditions import ALWAYS
from portal.delivery.schedule import drain
from portal.models import Agent, LogEntry, StatusId, User, now
from portal.models.access import CONTRIBUTIONS, ActionName, Level, Target
from portal.models.moderation import WAITING, ExamCause, Review, Submission
from portal.moderation import claims, exams, queue, reviews, states
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.policy.transaction import writing
from portal.records import tables
from portal.records.changes import Change


def examine_lost_rights(user: User | None = None) -> None:
    """Send to exam the changes of this author, or of any, who may no longer propose them."""
    waiting = _not_escalated().where(Submission.target != CONTRIBUTIONS)
    authors = User.select().where(User.id << waiting.select(Submission.author))
    for author in list(authors.where(User.id == user.id) if user else authors):
        may_propose = scopes.on_submission(Policy(author), Level.EDITOR)
        # A creation has no key, so the condition can be NULL as well as false.
        lost = waiting.where(Submission.author == author, Case(None, [(may_propose, 0)], 1) == 1)
        drain(lost, partial(exams.send_to_exam, cause=ExamCause.RIGHT_LOST))


def examine_overdue() -> None:
    since = now() - timedelta(days=settings.Moderation.current().exam_after_days)
    overdue = Submission.select().where(
        Submission.status << WAITING,
        Submission.exam_cause.is_null(),
        fn.COALESCE(Submission.updated_at, Submission.created_at)
        <= Submission.created_at.to_value(since),
    )
    drain(overdue, partial(exams.send_to_exam, cause=ExamCause.OVERDUE))


def on_settings_changed(changed: set[str]) -> None:
    if "settling_lead" in changed:
        reviews.reevaluate(ALWAYS)


def on_account_deleted(user: User | None) -> None:
    """A closed account's scores stop counting, which may leave the others with a lead."""
    if user and user.status_id == StatusId.DELETED:
        scored = Review.select(Review.entry).where(Review.reviewer == user)
        reviews.reevaluate(Submission.entry << scored)


def lapse_claims() -> None:
    """Clear lapsed claims, so that the reviews can decide those submissions."""
    lapsed = Submission.select().where(queue.claim_has_lapsed())
    drain(lapsed, partial(claims.end, actor=Agent.SYSTEM))


def on_target_changed(name: str, *, changed: set[str]) -> None:
    """Check waiting submissions again after a target's set-up or moderation policy changed."""
    if "setup" in changed:
        examine_outdated(name)
    if "settle_by_reviews" in changed and Target.get_by_id(name).settle_by_reviews:
        reviews.reevaluate(Submission.target == name)


def on_ring_cleared(members: Any) -> None:
    reviews.reevaluate(Submission.author << members)


def examine_outdated(target: str | None = None) -> None:
    """Send to exam the waiting changes whose table, columns or record are not as they were."""
    tables.invalidate_cache()
    for table in tables.all_tables(in_use=False):
        # Check first without the write lock, since most runs find nothing, then again with it.
        if (table.name == target if target else table.adopted) and _outdated(table):
            with writing(Agent.SYSTEM):
                for submission in _outdated(tables.get(table.name)):
                    exams.send_to_exam(submission, ExamCause.CONFLICT)


def _not_escalated() -> Any:
    """The waiting submissions that are not yet in an exam that only a moderator can end."""
    cause = Submission.exam_cause
    may_settle = cause.is_null() | cause.not_in(states.NEEDS_MODERATOR)
    return Submission.select().where(Submission.status << WAITING, may_settle)


def _outdated(table: tables.Table) -> list[Submission]:
    query = _not_escalated().select(Submission, LogEntry).join(LogEntry, on=Submission.entry)
    waiting = list(query.where(Submission.target == table.name))
    records = table.present({submission.key for submission in waiting})

    def is_outdated(change: Change) -> bool:
        if not table.in_use or change.unwritable() or change.breaches():
            return True
        if change.action is ActionName.CREATE:
            return False
        return change.key not in records or bool(change.clashes(records[str(change.key)]))

    return [submission for submission in waiting if is_outdated(Change.of(submission))]
