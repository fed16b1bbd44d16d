"""Rendering the page of one submission."""

import json
from typing import Any

from flask import render_template, request
from peewee import fn

from portal import settings
from portal.models import Review, State, Submission, Validation, preload
from portal.moderation import (
    conflicts,
    decisions,
    obstacles,
    permissions,
    restoring,
    reviews,
    superseded,
)
from portal.moderation.contributions import reported_in_month
from portal.moderation.undo import may_undo_own
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.records import history, tables
from portal.records.formatting import ValueFormatter
from portal.trust import consensus, reliability, scores, spot_checks
from portal.views.admin.record_view import record_url
from portal.views.pages.moderation import subjects, submissions, thread
from portal.views.web import identity


def is_reviewing() -> bool:
    return request.args.get("flow") == "review"


def preserved_args() -> dict[str, str]:
    return submissions.filter_args() | ({"flow": "review"} if is_reviewing() else {})


def render(submission: Submission, *, problem: str | None = None) -> str:
    """The page. After a refusal it shows the `problem`, and the forms keep what was typed."""
    policy = identity.policy()
    waits = submission.is_waiting
    may_decide = waits and permissions.may_decide(policy, submission)
    may_review = waits and permissions.may_review(policy, submission)
    denial_restores = may_decide and submission.published
    holder = submission.claimant
    return render_template(
        "moderation/submission/page.html",
        submission=submission,
        problem=problem,
        preserved_args=preserved_args(),
        unit=settings.Rewards.current().unit,
        is_author=permissions.is_author(policy, submission),
        may_decide=may_decide,
        may_review=may_review,
        is_reviewing=may_review and (is_reviewing() or not may_decide),
        held_by_other=holder if holder and not policy.is_user(holder.id) else None,
        confirm_text=decisions.standard_text(State.CONFIRMED),
        deny_text=decisions.standard_text(State.DENIED),
        steps=_validations(policy, submission),
        **_content(policy, submission),
        since=superseded.find_visible(policy, [submission]).get(submission.id),
        denial=restoring.plan(submission, dry_run=True) if denial_restores else None,
        **_reviews(policy, submission),
        **_verdict(policy, submission),
        **_author(policy, submission),
        **thread.context(submission),
    )


def _content(policy: Policy, submission: Submission) -> dict[str, Any]:
    target, found = submission.target_id, conflicts.find(policy, [submission])[submission.id]
    preload([rival for conflict in found for rival in conflict.rivals], Submission.author)
    url = record_url(target, submission.key)
    record = tables.get(target).present([submission.key]).get(str(submission.key)) if url else None
    rivals = [rival.new for conflict in found for rival in conflict.rivals]
    shown = [submission.old, submission.new, record, *rivals]
    overtaken = {conflict.field: conflict.present for conflict in found if conflict.overtaken}
    return {
        "conflicts": {conflict.field: conflict for conflict in found},
        "present_values": json.dumps(overtaken),
        "origins": overtaken
        and history.origins(tables.get(target), str(submission.key), overtaken, policy.at),
        "record": record,
        "obstacles": obstacles.find(policy, submission, record),
        "is_orphan": url and not record and not submission.published,
        "record_url": url if record else None,
        "subjects": subjects.load(policy, [submission]),
        "move": subjects.move(policy, submission),
        "left_out": decisions.left_out(submission),
        "words": ValueFormatter(policy, ((target, values) for values in shown)),
    }


def _verdict(policy: Policy, submission: Submission) -> dict[str, Any]:
    corrections = {State.CONFIRMED: "revert", State.DENIED: "reopen"}
    correction = corrections.get(submission.status)
    undoes_own = may_undo_own(policy, submission)
    if correction and not (undoes_own or permissions.may_decide(policy, submission)):
        correction = None
    moderates = permissions.moderates(policy, submission)
    is_undone = not submission.is_waiting and submission.status is not State.CONFIRMED
    others = Submission.select().where(
        Submission.operation == submission.operation, Submission.id != submission.id
    )
    # A dry run waits for other writes, so it is made only once a revert has been refused.
    dry_run = request.method == "POST"
    return {
        "correction": correction,
        "plan": restoring.plan(submission, dry_run=dry_run) if correction == "revert" else None,
        "spot_check": correction and spot_checks.is_open(submission),
        "settled": submission.status in corrections and submission.held,
        "not_restored": is_undone and restoring.logged_plan(submission).remark,
        "may_undo": moderates and not permissions.is_own(policy, submission),
        "undoes_own": undoes_own,
        "is_imported": moderates and others.exists(),
    }


def _reviews(policy: Policy, submission: Submission) -> dict[str, Any]:
    query = scopes.reviews(policy).where(Review.entry == submission.entry_id)
    seen = list(query.order_by(Review.id))
    preload(seen, Review.reviewer)
    evidence = reliability.evidence_on(submission)
    base_rate = reliability.verdict_counts(submission.target_id).weight(evidence.lead)
    return {
        "reviews": seen,
        "evidence": evidence,
        "base_rate": base_rate,
        "leans_good": consensus.leans_good(evidence.weights.values(), base_rate),
        "own_review": next((review for review in seen if policy.is_user(review.reviewer_id)), None),
        "can_settle": reviews.can_settle(submission),
        "scores": reviews.SCORES,
        "rule": reliability,
    }


def _author(policy: Policy, submission: Submission) -> dict[str, Any]:
    """The author's record, as far as this person may see their submissions."""
    by_status: Any = (
        scopes.submissions(policy)
        .select(Submission.status, fn.COUNT(Submission.id))
        .where(Submission.author == submission.author_id, Submission.held)
        .group_by(Submission.status)
    )
    moderates = permissions.moderates(policy, submission)
    month = submission.worked_on if moderates else None
    return {
        "track_record": dict(by_status.tuples()),
        "author_trust": scores.summary_for(submission.author_id).on(submission.target_id).trust
        if policy.has_role(*scopes.STAFF) or moderates
        else None,
        "month_total": month and reported_in_month(submission.author_id, month),
        "month_limit": settings.Rewards.current().monthly_credit,
    }


def _validations(policy: Policy, submission: Submission) -> list[Validation]:
    query = scopes.validations(policy).where(Validation.submission == submission)
    steps = list(query.order_by(Validation.id))
    preload(steps, Validation.user)
    return steps
