"""The two corrections of a verdict: reverting a confirmed submission, reopening a denied one."""

from typing import Any

from portal.audit import log, redacted
from portal.core import parsers, signals
from portal.core.errors import Conflict
from portal.core.i18n import _
from portal.models import ExamCause, Level, LogEvent, State, Submission, Target, Verdict
from portal.moderation import intake, messages, permissions, publish_first, restoring, states
from portal.moderation.record_changes import applies_at_once
from portal.moderation.restore_plan import RestorePlan
from portal.moderation.states import Transition
from portal.policy import scopes
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing
from portal.trust import reliability, scores, spot_checks

CLOSED = (State.DENIED, State.DELETED)


def revert(
    submission_id: int,
    *,
    actor: Actor,
    message: str | None = None,
    version: int | None = None,
    keep_later: bool = False,
) -> Submission:
    """Restore the old values, and take back what the submission earned.

    Later changes by others are never overwritten. Where there are any, or the table refuses some
    of the old values, this raises Conflict unless `keep_later` is set.
    """
    with writing(actor) as policy:
        submission = _load(policy, submission_id, Transition.REVERT, version)
        reason = parsers.required_remark("message", message)
        entry, plan = restoring.restore_old_values(submission, actor=policy.actor, comment=reason)
        if plan.is_refused or (plan.needs_consent and not keep_later):
            raise Conflict(_("This was not reverted. %(why)s", why=plan.remark))
        states.take(submission, Transition.REVERT, actor=policy.actor)
        validation = states.add_validation(
            submission, Verdict.REJECTED, actor=policy.actor, comment=reason
        )
        messages.add(submission, reason, actor=policy.actor)
        signals.reverted.send(submission, validation=validation, entry=entry)
        return submission


def preview(policy: Policy, submission_id: int) -> RestorePlan:
    """What reverting a confirmed submission, or denying or deleting a published one, would do."""
    submission = permissions.load(policy, submission_id)
    place = (submission.target_id, submission.key, submission.action_id)
    is_waiting_author = submission.is_waiting and permissions.is_author(policy, submission)
    policy.require(Level.EDITOR if is_waiting_author else Level.MODERATOR, *place)
    confirmed = submission.status is State.CONFIRMED
    if not (confirmed or (submission.is_waiting and submission.published)):
        raise Conflict(_("This submission is not in the record, so there is nothing to restore."))
    return restoring.plan(submission, dry_run=True)


def may_undo_own(policy: Policy, submission: Submission) -> bool:
    """Whether the actor's own change applied at once, and the opposite one would too."""
    place = (submission.target_id, submission.key, submission.action_id)
    is_theirs = permissions.is_author(policy, submission) and not submission.held
    return is_theirs and applies_at_once(policy, *place)


def may_undo_own_condition(policy: Policy) -> Any:
    """`may_undo_own` as SQL, among the submissions that the actor moderates."""
    two_eyes = Target.select(Target.name).where(~Target.four_eyes)
    mine = scopes.own(policy, Submission.author)
    return mine & ~Submission.held & (Submission.target << two_eyes)


def remove_leftover(submission_id: int, *, actor: Actor, message: str) -> None:
    """Try again to delete a record that was published first and stayed after its denial."""
    with writing(actor) as policy:
        submission = permissions.load_to_decide(policy, submission_id)
        if submission.status not in CLOSED or not publish_first.record_remains(submission):
            raise states.wrong_state(submission)
        _entry, plan = restoring.restore_old_values(submission, actor=policy.actor, comment=message)
        if plan.obstacle:
            raise Conflict(_("This was not reverted. %(why)s", why=plan.obstacle))


def reopen(
    submission_id: int, *, actor: Actor, message: str | None = None, version: int | None = None
) -> Submission:
    """Put a denied submission back in the queue, for a moderator to decide."""
    with writing(actor) as policy:
        submission = _load(policy, submission_id, Transition.REOPEN, version)
        reason = parsers.required_remark("message", message)
        if not (submission.old or submission.new):
            raise Conflict(_("What this proposed has been erased, so it cannot be reopened."))
        redacted.require_intact(submission)
        log.submission_event(LogEvent.REOPENED, submission, actor=policy.actor, comment=reason)
        if not publish_first.record_remains(submission):
            publish_first.mark_unpublished(submission)
        intake.restore_fingerprint(submission)
        states.take(submission, Transition.REOPEN, actor=policy.actor)
        validation = states.add_validation(
            submission, Verdict.EXAM, actor=policy.actor, cause=ExamCause.REOPENED, comment=reason
        )
        scores.count_reopening(submission)
        reliability.remove_verdict(submission)
        spot_checks.overturn(submission, validation=validation)
        signals.message_written.send(messages.add(submission, reason, actor=policy.actor))
        return submission


def _load(policy: Policy, submission_id: int, step: Transition, version: int | None) -> Submission:
    submission = permissions.load(policy, submission_id)
    if not may_undo_own(policy, submission):
        permissions.require_decider(policy, submission)
    states.TABLE.require(submission, step)
    states.require_version(submission, version)
    return submission
