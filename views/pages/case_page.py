"""Gathering everything about one case for its page."""

import json
from typing import Any

from flask import render_template, request
from peewee import fn

from portal import settings
from portal.access import visible
from portal.access.policy import Policy
from portal.models import (
    Event,
    LogEntry,
    Review,
    State,
    Submission,
    Validation,
    preload,
)
from portal.moderation import conflicts, contributions, decisions, parties, reviews
from portal.records import tables
from portal.records.wording import Wording
from portal.trust import reliability
from portal.views import identity
from portal.views.pages import submissions, thread
from portal.views.pages.records import record_url


def is_reviewing() -> bool:
    return request.args.get("flow") == "review"


def carried() -> dict[str, str]:
    return submissions.carried() | ({"flow": "review"} if is_reviewing() else {})


def render(submission: Submission, *, problem: str | None = None) -> str:
    """The page. After a refusal it shows the `problem`, and the forms keep what was typed."""
    policy = identity.policy()
    waits = submission.is_waiting
    may_decide = waits and parties.may_decide(policy, submission)
    may_review = waits and parties.may_review(policy, submission)
    holder = submission.claimant
    return render_template(
        "case/page.html",
        case=submission,
        problem=problem,
        carried=carried(),
        unit=settings.Rewards.current().unit,
        is_author=parties.is_author(policy, submission),
        may_decide=may_decide,
        may_review=may_review,
        is_reviewing=may_review and (is_reviewing() or not may_decide),
        held_by_other=holder if holder and not policy.is_user(holder.id) else None,
        confirm_text=decisions.standard_text(State.CONFIRMED),
        deny_text=decisions.standard_text(State.DENIED),
        steps=_steps(submission),
        **_content(policy, submission),
        **_reviews(policy, submission),
        **_author(policy, submission),
        **thread.context(submission),
    )


def _content(policy: Policy, submission: Submission) -> dict[str, Any]:
    target, found = submission.target_id, conflicts.of(policy, [submission])[submission.id]
    preload([rival for each in found for rival in each.rivals], Submission.author)
    url = record_url(target, submission.key)
    record = tables.get(target).present([submission.key]).get(str(submission.key)) if url else None
    applied = LogEntry.get_or_none(submission_id=submission.id, event=Event.CONFIRMED)
    rivals = [rival.new for each in found for rival in each.rivals]
    shown = [submission.old, submission.new, record, *rivals]
    return {
        "conflicts": {each.field: each for each in found},
        "present_values": json.dumps(
            {each.field: each.present for each in found if each.overtaken}
        ),
        "record": record,
        "record_url": url if record else None,
        "applied": applied,
        "words": Wording(policy, ((target, each) for each in shown)),
    }


def _reviews(policy: Policy, submission: Submission) -> dict[str, Any]:
    seen = list(
        visible.reviews(policy).where(Review.entry == submission.entry_id).order_by(Review.id)
    )
    preload(seen, Review.reviewer)
    return {
        "reviews": seen,
        "tally": reliability.evidence_on(submission),
        "own_review": next((each for each in seen if policy.is_user(each.reviewer_id)), None),
        "lead_needed": reviews.can_settle(submission)
        and settings.Moderation.current().settling_lead,
        "scores": reviews.SCORES,
        "rule": reliability,
    }


def _author(policy: Policy, submission: Submission) -> dict[str, Any]:
    """The author's record, as far as this person may see their submissions."""
    by_status: Any = (
        visible.submissions(policy)
        .select(Submission.status, fn.COUNT(Submission.id))
        .where(Submission.author == submission.author_id, Submission.held)
        .group_by(Submission.status)
    )
    month = submission.worked_on if parties.moderates(policy, submission) else None
    return {
        "track_record": dict(by_status.tuples()),
        "month_total": month and contributions.reported_in_month(submission.author_id, month),
        "month_limit": settings.Rewards.current().monthly_credit,
    }


def _steps(submission: Submission) -> list[Validation]:
    steps = list(
        Validation.select().where(Validation.submission == submission).order_by(Validation.id)
    )
    preload(steps, Validation.user)
    return steps
