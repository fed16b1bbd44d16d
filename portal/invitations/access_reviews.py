"""Access reviews: an approver goes through a resource's rights and keeps or ends each."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from peewee import ModelSelect, chunked, fn

from portal.audit import log
from portal.core.errors import Conflict, NotAllowed
from portal.core.i18n import _
from portal.core.pages import Page
from portal.delivery.notifier import notify
from portal.invitations import notifications, permissions, resources, rules
from portal.invitations.resources import Resource
from portal.models import Agent, LogEntry, ManagerRight, Membership, User, now, preload
from portal.models.invitations import AccessReview, AccessReviewEvent, AccessReviewItem
from portal.policy import scopes
from portal.policy.authority import not_ended
from portal.policy.policy import Actor, Policy, in_period
from portal.policy.transaction import writing

Item = AccessReviewItem


def start(resource: Resource, *, actor: Actor) -> AccessReview:
    with writing(actor) as policy:
        resource.require_approver(policy)
        resource.require_record()
        if is_in_review(resource):
            raise Conflict(_("A review of this is still open. Finish that one first."))
        if not (ids := [row_id.id for row_id in resource.current_holdings()]):
            raise Conflict(_("Nobody holds anything here, so there is nothing to review."))
        review: AccessReview = AccessReview.create(**resource.columns, created_by=policy.user)
        column = "membership" if resource.group else "right"
        for batch in chunked(ids, 300):
            Item.insert_many([{"review": review, column: row_id} for row_id in batch]).execute()
        rules.write_log(AccessReviewEvent.STARTED, resource, actor=actor)
        page = Page.ACCESS_REVIEW.path(id=review.id)
        for user in resource.approvers():
            if user != policy.user:
                notify(user, notifications.TO_REVIEW, page, what=resource.name)
    return review


def decide(review_id: object, kept: Mapping[int, bool], *, actor: User) -> AccessReview:
    """Keep or end the items with these ids. The review closes with the last decision."""
    with writing(actor) as policy:
        review = scopes.one(permissions.visible_reviews(policy), review_id)
        resource = Resource.of(review)
        if review.closed_at:
            raise Conflict(_("This review is finished."))
        named = [scopes.one(items(review), item_id) for item_id in kept]
        if any(item.kept is not None for item in named):
            raise Conflict(_("Somebody has decided some of these meanwhile. Look again."))
        chosen = list(undecided(review).where(Item.id << list(kept)).order_by(Item.id))
        for item in chosen:
            holding = item.holding
            if kept[item.id] and not may_keep(policy, item):
                raise NotAllowed(_("Nobody keeps their own right. Another approver must do that."))
            item.kept, item.decided_by, item.decided_at = kept[item.id], actor, policy.at
            item.save()
            event = AccessReviewEvent.KEPT if item.kept else AccessReviewEvent.ENDED
            holder = log.without_empty(log.snapshot(holding, ("user", "group")))
            rules.write_log(event, resource, actor=actor, about=holding.user_id, new=holder)
        for item in chosen:
            if not item.kept:
                # An actor who has just ended their own right can no longer end the others.
                ended_by = actor if resource.own_end(Policy(actor)) else Agent.SYSTEM
                resources.end(item.holding, actor=ended_by)
        close_if_done(review, actor=actor)
    return review


def may_keep(policy: Policy, item: AccessReviewItem) -> bool:
    """Nobody may keep their own right, except an administrator, who gains nothing by it."""
    holding = item.holding
    is_shared = holding.user_id is None and holding.group_id in policy.group_ids
    return policy.is_admin or not (policy.is_user(holding.user_id) or is_shared)


def undecided(review: AccessReview) -> ModelSelect[AccessReviewItem]:
    """The items without a decision whose right or membership has not ended meanwhile."""
    rights = ManagerRight.select().where(ManagerRight.id == Item.right, not_ended())
    members = Membership.select().where(Membership.id == Item.membership, not_ended(Membership))
    return items(review).where(Item.kept.is_null(), fn.EXISTS(rights) | fn.EXISTS(members))


def items(review: AccessReview) -> ModelSelect[AccessReviewItem]:
    return Item.select().where(Item.review == review)


def last_activity(rows: list[AccessReviewItem]) -> dict[int, datetime | None]:
    """By item id, the time of its holder's latest log entry: for a group, of any member's.

    This also preloads what the items refer to.
    """
    preload(rows, Item.right, Item.membership, Item.decided_by)
    holdings = [item.holding for item in rows]
    for table in (ManagerRight, Membership):
        preload([held for held in holdings if isinstance(held, table)], table.user, table.group)
    joined = Membership.select().where(
        Membership.group << [held.group_id for held in holdings if not held.user_id],
        in_period(Membership, now()),
    )
    people = {
        item.id: [held.user_id]
        if held.user_id
        else [member.user_id for member in joined if member.group_id == held.group_id]
        for item, held in zip(rows, holdings, strict=True)
    }
    ids = {user_id for group in people.values() for user_id in group}
    latest = LogEntry.select(fn.MAX(LogEntry.id)).where(LogEntry.user == User.id)
    query: Any = LogEntry.select(LogEntry.user, LogEntry.time).where(
        LogEntry.id << User.select(latest).where(User.id << list(ids))
    )
    times = dict(query.tuples())
    return {
        item_id: max((times[user_id] for user_id in group if user_id in times), default=None)
        for item_id, group in people.items()
    }


def is_in_review(resource: Resource) -> bool:
    is_open = AccessReview.closed_at.is_null()
    return bool(AccessReview.select().where(resource.is_in(AccessReview), is_open).exists())


def close_if_done(review: AccessReview, *, actor: Actor) -> None:
    if review.closed_at is None and not undecided(review).exists():
        review.closed_at = now()
        review.save()
        rules.write_log(AccessReviewEvent.FINISHED, Resource.of(review), actor=actor)
