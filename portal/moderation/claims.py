"""Claims: a moderator's temporary hold on a submission, so that two do not work on it at once."""

from portal.audit import log
from portal.models import Audience, Event, State, Submission
from portal.moderation import claiming, permissions, queue, reviews, states
from portal.moderation.queue import Filters
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing


def claim(submission_id: int, *, actor: Actor, take_over: bool = False) -> Submission:
    """Hold a waiting submission, or renew one's hold. The status stays as it is."""
    with writing(actor) as policy:
        submission = permissions.load(policy, submission_id)
        permissions.require_decider(policy, submission)
        states.require_waiting(submission)
        if not take_over:
            claiming.require_unclaimed(policy, submission)
        _hold(policy, submission)
        return submission


def take_next(
    *,
    actor: Actor,
    filters: Filters | None = None,
    after: int | None = None,
    backwards: bool = False,
) -> Submission | None:
    """Claim the first free case in the queue.

    Coming from the case `after`, let go of it, and look on from its place and then from the start,
    so that cases which were skipped do not come straight back. That walk also passes by the cases
    that one has taken earlier and left. A case that awaits its author's answer is not let go.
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
        if last and claiming.holds(policy, last) and last.status is not State.INPROGRESS:
            end(last, actor=actor)
        submission = queue.first(free, last, backwards=backwards)
        if submission:
            _hold(policy, submission)
        return submission


def release(submission_id: int, *, actor: Actor) -> Submission:
    with writing(actor) as policy:
        submission = permissions.load(policy, submission_id)
        permissions.require_decider(policy, submission)
        states.require_waiting(submission)
        claiming.require_unclaimed(policy, submission)
        if submission.claimant:
            end(submission, actor=actor)
        return permissions.load(policy, submission_id)


def end(submission: Submission, *, actor: Actor) -> None:
    submission.drop_claim()
    submission.save()
    log.step(Event.RELEASED, submission, actor=actor, audience=Audience.MODERATORS)
    reviews.weigh(submission)


def renew(policy: Policy, submission: Submission) -> None:
    """Count something that the holder did as a sign of life."""
    if claiming.holds(policy, submission):
        _hold(policy, submission)


def hold_for_answer(policy: Policy, submission: Submission) -> None:
    """Give a free submission to the moderator who asks its author, until the answer comes."""
    if policy.user and not submission.claimant and permissions.may_decide(policy, submission):
        _hold(policy, submission)
        submission.claimed_until = policy.at  # it does not lapse before the answer
        submission.save()


def _hold(policy: Policy, submission: Submission) -> None:
    holder, event = submission.claimant, claiming.hold(policy, submission)
    submission.save()
    if event:
        log.step(
            event,
            submission,
            actor=policy.actor,
            audience=Audience.MODERATORS,
            old={"claimed_by": holder.username} if holder else None,
            new={"claimed_by": log.plain(policy.user)},
        )
