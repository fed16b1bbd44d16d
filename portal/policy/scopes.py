"""Which rows of Steward's own tables a policy lets its actor see."""

from __future__ import annotations

from typing import Any, TypeVar

from peewee import Case, Model, ModelSelect, fn

from portal.core.errors import NotFound
from portal.core.i18n import _
from portal.core.parsers import as_id
from portal.db import storage
from portal.db.conditions import ALWAYS, NEVER, any_of
from portal.models import (
    WAITING,
    ExamCause,
    Message,
    MessageType,
    Review,
    State,
    Submission,
    Validation,
)
from portal.models.access import Group, Level, ManagerRight, Membership
from portal.models.accounts import Address, RoleId, User, UserAttribute
from portal.models.credentials import AccountEvent
from portal.models.log import Audience, LogEntry, LogEvent
from portal.models.rewards import CreditTransaction, Reward
from portal.policy.authority import not_ended
from portal.policy.policy import Policy, in_period

Row = TypeVar("Row", bound=Model)

STAFF = (RoleId.SUPPORT, RoleId.MODERATOR, RoleId.REVIEWER)


def one(query: ModelSelect[Row], row_id: object) -> Row:
    """The row of a scoped query that has this id. Raises NotFound if it is absent or hidden."""
    number = as_id(row_id)
    row = query.where(query.model._meta.primary_key == number).get_or_none() if number else None
    if row is None:
        raise not_found()
    return row


def not_found() -> NotFound:
    return NotFound(_("This does not exist, or you may not see it."))


def own(policy: Policy, field: Any) -> Any:
    return field == policy.user_id if policy.user_id and policy.role else NEVER


def on_submission(policy: Policy, level: Level) -> Any:
    return policy.condition(level, Submission.target, Submission.key, Submission.action)


def submissions(policy: Policy, *, deleted: bool = False) -> ModelSelect[Submission]:
    """Deleted ones leave every list; with `deleted`, their author and moderators can open them."""
    if deleted:
        return Submission.select().where(_planner_hint(policy, _sees_submission(policy)))
    seen = any_of([on_submission(policy, Level.VIEWER), own(policy, Submission.author)])
    return Submission.select().where(
        _planner_hint(policy, seen), Submission.status != State.DELETED
    )


def deleted_and_hidden(policy: Policy) -> ModelSelect[Submission]:
    """The deleted submissions that the actor neither wrote nor moderates."""
    # Inside CASE, because the condition is NULL where there is no key or no author.
    reads = Case(None, [(_reads_deleted(policy), 1)], 0)
    return Submission.select().where(
        storage.unindexed(Submission.status == State.DELETED), reads == 0
    )


def of_hidden_submission(policy: Policy, submission_id: Any) -> Any:
    """The condition that a column names one of `deleted_and_hidden`."""
    named = deleted_and_hidden(policy).where(Submission.id == submission_id)
    return fn.EXISTS(named.select(Submission.id))


def reviews(policy: Policy) -> ModelSelect[Review]:
    """Others' scores show to moderators, after one's own, and to the author once decided."""
    mine = Review.alias()
    has_scored = fn.EXISTS(
        mine.select(mine.id).where(mine.entry == Review.entry, own(policy, mine.reviewer))
    )
    moderates = on_submission(policy, Level.MODERATOR)
    decided_for_me = own(policy, Submission.author) & Submission.status.not_in(WAITING)
    return (
        Review.select()
        .join(Submission)
        .where(
            _planner_hint(policy, _sees_submission(policy)),
            _planner_hint(policy, any_of([moderates, has_scored, decided_for_me])),
        )
    )


def validations(policy: Policy) -> ModelSelect[Validation]:
    comment = validation_comment(policy).alias(Validation.comment.name)
    others = (field for field in Validation._meta.sorted_fields if field is not Validation.comment)
    return (
        Validation.select(*others, comment)
        .join(Submission, on=Validation.submission == Submission.id)
        .where(_planner_hint(policy, _sees_submission(policy)))
    )


def validation_comment(policy: Policy) -> Any:
    """A validation's comment, as SQL. A moderator's reason for an exam is not public."""
    is_public = Validation.exam_cause.is_null() | (Validation.exam_cause != ExamCause.MODERATOR)
    conditions = [is_public, on_submission(policy, Level.MODERATOR), own(policy, Validation.user)]
    return Case(None, [(any_of(conditions), Validation.comment)])


def messages(policy: Policy) -> ModelSelect[Message]:
    return (
        Message.select()
        .join(Submission)
        .where(
            _sees_submission(policy),
            Message.removed_at.is_null(),
            (Message.type != MessageType.NOTE) | on_submission(policy, Level.MODERATOR),
        )
    )


def log(policy: Policy) -> ModelSelect[LogEntry]:
    if policy.is_admin:
        return LogEntry.select()

    def holds(level: Level) -> Any:
        return policy.condition(level, LogEntry.target, LogEntry.key, LogEntry.action)

    views, about_me = holds(Level.VIEWER), own(policy, LogEntry.about)
    support = ALWAYS if policy.has_role(RoleId.SUPPORT) else NEVER
    moderators = [holds(Level.MODERATOR), own(policy, LogEntry.user) & views]
    readers = {
        Audience.VIEWERS: [views, about_me],
        Audience.MODERATORS: moderators,
        Audience.GRANTERS: [holds(Level.ADMIN), about_me, support],
        Audience.SUPPORT: [about_me, support],
    }
    reads = {audience: any_of(conditions) for audience, conditions in readers.items()}
    seen = any_of(
        (LogEntry.audience == name) & condition
        for name, condition in reads.items()
        if condition is not NEVER
    )
    seen &= any_of([~_holds_exam_comment(), *moderators])
    hidden = of_hidden_submission(policy, LogEntry.submission_id)
    return LogEntry.select().where(_planner_hint(policy, seen), ~hidden)


def rights(policy: Policy) -> ModelSelect[ManagerRight]:
    right = ManagerRight
    if policy.has_role(RoleId.SUPPORT):
        return right.select()
    my_groups = Membership.select(Membership.group).where(
        own(policy, Membership.user), in_period(Membership, policy.at)
    )
    may_grant = policy.condition(Level.ADMIN, right.target, right.key, right.action)
    return right.select().where(
        any_of([own(policy, right.user), right.group << my_groups, may_grant])
    )


def groups(policy: Policy) -> ModelSelect[Group]:
    """Everybody sees which groups there are, so that they can ask to join one."""
    return Group.select().where(ALWAYS if policy.role else NEVER)


def memberships(policy: Policy) -> ModelSelect[Membership]:
    """One's own, and those of a group that holds a right where one may grant."""
    if policy.has_role(RoleId.SUPPORT):
        return Membership.select()
    right = ManagerRight
    may_grant = policy.condition(Level.ADMIN, right.target, right.key, right.action)
    holding = right.select(right.group).where(may_grant, not_ended())
    return Membership.select().where(
        any_of([own(policy, Membership.user), Membership.group << holding])
    )


def rewards(policy: Policy) -> ModelSelect[Reward]:
    return Reward.select().where(_own_unless(policy, STAFF, Reward.user))


def credit(policy: Policy) -> ModelSelect[CreditTransaction]:
    return CreditTransaction.select().where(_own_unless(policy, STAFF, CreditTransaction.user))


def users(policy: Policy) -> ModelSelect[User]:
    """`portal.accounts.users.readable_fields` says how much of each may be seen."""
    return User.select().where(_own_unless(policy, STAFF, User.id))


def addresses(policy: Policy) -> ModelSelect[Address]:
    return Address.select().where(_own_unless(policy, [RoleId.SUPPORT], Address.user))


def attributes(policy: Policy) -> ModelSelect[UserAttribute]:
    return UserAttribute.select().where(_own_unless(policy, [RoleId.SUPPORT], UserAttribute.user))


def _planner_hint(policy: Policy, seen: Any) -> Any:
    """For somebody who sees much, test rows in the list's order; SQLite would sort them all."""
    return storage.unindexed(seen) if policy.holds_a_whole_target(Level.VIEWER) else seen


def _own_unless(policy: Policy, roles: Any, field: Any) -> Any:
    return ALWAYS if policy.has_role(*roles) else own(policy, field)


def _sees_submission(policy: Policy) -> Any:
    views = on_submission(policy, Level.VIEWER) & (Submission.status != State.DELETED)
    return any_of([views, _reads_deleted(policy)])


def _reads_deleted(policy: Policy) -> Any:
    return any_of([on_submission(policy, Level.MODERATOR), own(policy, Submission.author)])


def _holds_exam_comment() -> Any:
    """Older entries of this kind are addressed to viewers, and the seal keeps them so."""
    details = fn.COALESCE(LogEntry.details.cast("text"), "")
    by_moderator = details.contains(f'"cause": "{ExamCause.MODERATOR.value}"')
    return (LogEntry.event << [LogEvent.SENT_TO_EXAM, AccountEvent.RESTATED]) & by_moderator
