"""Claims: a moderator's temporary hold on a submission, so that two do not work on it at once."""

from portal.audit import log
from portal.models import Audience, LogEvent, State, Submission
from portal.moderation import claim_rules, permissions, queue, reviews, states
from portal.moderation.queue import Filters
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing


def claim(submission_id: int, *, actor: Actor, take_over: bool = False) -> Submission:
    """Claim a waiting submission or renew the claim. Raises Conflict if somebody else has it."""
    with writing(actor) as policy:
        submission = permissions.load_to_decide(policy, submission_id)
        states.require_waiting(submission)
        if not take_over:
            claim_rules.require_unclaimed(policy, submission)
        _assign(policy, submission)
        return submission


def take_next(
    *,
    actor: Actor,
    filters: Filters | None = None,
    after: int | None = None,
    backwards: bool = False,
) -> Submission | None:
    """Claim the first unclaimed submission in the queue.

    With `after`, release that submission unless it awaits its author's answer. The search starts
    from its position and wraps around, so that skipped ones do not come straight back. It then also
    includes those that the actor claimed earlier and left.
    """
    filters = filters or Filters()
    with writing(actor) as policy:
        is_free = queue.unclaimed()
        if after:
            is_free |= Submission.claimed_by == policy.user_id
        free = queue.to_decide(policy, filters.status).where(
            queue.condition(policy, filters), is_free
        )
        last = permissions.load(policy, after) if after else None
        if last and claim_rules.is_claimant(policy, last) and last.status is not State.INPROGRESS:
            end(last, actor=actor)
        submission = queue.first(free, last, backwards=backwards)
        if submission:
            _assign(policy, submission)
        return submission


def release(submission_id: int, *, actor: Actor) -> Submission:
    with writing(actor) as policy:
        submission = permissions.load_to_decide(policy, submission_id)
        states.require_waiting(submission)
        claim_rules.require_unclaimed(policy, submission)
        if submission.claimant:
            end(submission, actor=actor)
        return permissions.load(policy, submission_id)


def end(submission: Submission, *, actor: Actor) -> None:
    submission.drop_claim()
    submission.save()
    log.submission_event(LogEvent.RELEASED, submission, actor=actor, audience=Audience.MODERATORS)
    reviews.evaluate(submission)


def renew(policy: Policy, submission: Submission) -> None:
    """Extend the claim, if the actor holds it."""
    if claim_rules.is_claimant(policy, submission):
        _assign(policy, submission)


def hold_for_answer(policy: Policy, submission: Submission) -> None:
    """Give an unclaimed submission to the moderator who asks its author, until the answer."""
    if policy.user and not submission.claimant and permissions.may_decide(policy, submission):
        _assign(policy, submission)
        submission.claimed_until = policy.at  # it does not lapse before the answer
        submission.save()


def _assign(policy: Policy, submission: Submission) -> None:
    holder, event = submission.claimant, claim_rules.assign(policy, submission)
    submission.save()
    if event:
        log.submission_event(
            event,
            submission,
            actor=policy.actor,
            audience=Audience.MODERATORS,
            old={"claimed_by": holder.username} if holder else None,
            new={"claimed_by": log.json_value(policy.user)},
        )
