"""What waits for whom, in which order, and the filters that narrow it."""

from __future__ import annotations

import operator
from dataclasses import dataclass
from datetime import timedelta
from functools import reduce
from typing import Any

from peewee import ModelSelect, fn

from portal.core.parsers import is_storable
from portal.db import paging, storage
from portal.db.conditions import ALWAYS, NEVER
from portal.db.paging import By
from portal.db.search import matching, named
from portal.models import CONTRIBUTIONS, Kind, Level, Review, State, Submission, User, Verdict, now
from portal.moderation import permissions
from portal.policy import scopes
from portal.policy.policy import Policy, holders

ORDER = (By(Submission.priority), By(Submission.id))
"""Exam first, then oldest first."""

NEWEST_FIRST = (By(Submission.id, descending=True),)


@dataclass(frozen=True)
class Filters:
    """People are named by username. `age` is the least number of days since submitting."""

    status: State | None = None
    validation: Verdict | None = None
    kind: Kind | None = None
    target: str | None = None
    author: str | None = None
    claimant: str | None = None
    age: int | None = None
    operation: str | None = None
    q: str | None = None


def to_decide(policy: Policy, asked_for: State | None = None) -> ModelSelect[Submission]:
    """The submissions that this person may decide, claimed or not.

    Those that wait for their author's answer are listed only if that status is `asked_for`.
    """
    status = State.INPROGRESS if asked_for is State.INPROGRESS else State.PENDING
    return _with_status(policy, Level.MODERATOR, status).where(no_conflict_of_interest(policy))


def no_conflict_of_interest(policy: Policy) -> Any:
    """The condition that a submission is not the actor's own, or nobody else could decide it."""
    return _not_own(policy) | _only_decider(policy)


def to_review(policy: Policy) -> ModelSelect[Submission]:
    """The pending submissions whose present version this person may score and has not."""
    scored = Review.select(Review.id).where(
        Review.entry == Submission.entry, Review.reviewer == policy.user_id
    )
    return _with_status(policy, permissions.review_level(policy), State.PENDING).where(
        _not_own(policy), ~fn.EXISTS(scored)
    )


def unclaimed() -> Any:
    return Submission.claimed_until.is_null() | claim_has_lapsed()


def claim_has_lapsed() -> Any:
    return (Submission.claimed_until <= now()) & (Submission.status != State.INPROGRESS)


def condition(policy: Policy, filters: Filters) -> Any:
    conditions: list[Any] = [ALWAYS]
    if filters.status:
        conditions.append(Submission.status == filters.status)
    if filters.validation:
        conditions.append(Submission.validation == filters.validation)
    if filters.kind is Kind.CONTRIBUTION:
        conditions.append(_on_target(CONTRIBUTIONS))
    elif filters.kind is Kind.CHANGE:
        conditions.append(Submission.target != CONTRIBUTIONS)
    if filters.target:
        conditions.append(_on_target(filters.target))
    if filters.author:
        conditions.append(named(Submission.author, filters.author))
    if filters.claimant:
        conditions.append(named(Submission.claimed_by, filters.claimant) & ~unclaimed())
    if filters.age:
        conditions.append(Submission.created_at <= policy.at - timedelta(days=filters.age))
    if filters.operation:
        wanted = filters.operation
        conditions.append(Submission.operation == wanted if is_storable(wanted) else NEVER)
    if filters.q:
        conditions.append(matching([Submission.title], filters.q))
    return reduce(operator.and_, conditions)


def first(
    query: ModelSelect[Submission], after: Submission | None = None, *, backwards: bool = False
) -> Submission | None:
    """The first submission in the queue's order; given `after`, the next one, wrapping around."""
    order = [by.reversed() for by in ORDER] if backwards else ORDER
    query = paging.ordered(query, order)
    if after is None:
        return query.get_or_none()
    onwards = query.where(paging.after(after, order)).get_or_none()
    return onwards or query.where(Submission.id != after.id).get_or_none()


def _on_target(name: str) -> Any:
    return storage.prefer_index(Submission.target == name) if is_storable(name) else NEVER


def _with_status(policy: Policy, level: Level, status: State) -> ModelSelect[Submission]:
    in_state = Submission.held & (Submission.status == status)  # the indexes have only those held
    if policy.holds_a_whole_target(level):
        return Submission.select().where(in_state, scopes.on_submission(policy, level))
    # Start from the few records, not from the long queue.
    held = policy.condition(
        level, Submission.target, Submission.key, Submission.action, by_key=True
    )
    return Submission.select().where(storage.unindexed(in_state), held)


def _not_own(policy: Policy) -> Any:
    if policy.user_id is None:
        return ALWAYS
    # The operator's own changes have no author.
    return Submission.author.is_null() | (
        (Submission.author != policy.user_id)
        & (Submission.entered_by.is_null() | (Submission.entered_by != policy.user_id))
    )


def _only_decider(policy: Policy) -> Any:
    """`permissions.may_decide`'s exception for a lone administrator, as SQL."""
    if not policy.is_admin:
        return NEVER
    deciders = holders(Level.MODERATOR, Submission.target, Submission.key, Submission.action)
    others = deciders.where(User.id != Submission.author, User.id != Submission.entered_by)
    return ~fn.EXISTS(others.select(User.id))
