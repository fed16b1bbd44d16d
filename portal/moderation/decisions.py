"""Confirming, denying and deleting a submission."""

from typing import Any

from portal import settings
from portal.audit import log, redacted
from portal.core import parsers, signals
from portal.core.errors import Conflict, Invalid
from portal.core.i18n import _
from portal.models import Agent, LogEntry, LogEvent, User, Values, labels
from portal.models.moderation import Kind, Review, RewardCut, State, Submission, Verdict
from portal.moderation import messages, permissions, restoring, states, storing, superseded
from portal.moderation.claim_rules import require_unclaimed
from portal.moderation.contributions import check_monthly_limit
from portal.moderation.states import Transition
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing
from portal.records import changes, deleted_values
from portal.records.changes import Change
from portal.trust import scores


def confirm(
    submission_id: int,
    *,
    actor: Actor,
    message: str | None = None,
    version: int | None = None,
    fields: list[str] | None = None,
    overwrite: Values | None = None,
) -> Submission:
    """Apply a submission and pay for it.

    `fields` accepts only part of a change. `overwrite` settles conflicts in the change's favour: it
    holds the present value, as the moderator saw it, of each field to be overwritten.
    Raises Conflict if it is decided, revised, claimed by somebody else or no longer applies.
    """
    with writing(actor) as policy:
        submission = _load_for_decision(policy, submission_id, version)
        message = parsers.remark("message", message)
        accept(submission, actor=policy.actor, message=message, fields=fields, overwrite=overwrite)
        return submission


def deny(
    submission_id: int, *, actor: Actor, message: str | None = None, version: int | None = None
) -> Submission:
    """Close a submission without applying it."""
    with writing(actor) as policy:
        submission = _load_for_decision(policy, submission_id, version)
        reject(submission, actor=policy.actor, message=parsers.remark("message", message))
        return submission


def delete(
    submission_id: int, *, actor: Actor, message: str | None = None, version: int | None = None
) -> Submission:
    """Take a waiting submission out of every list, with a reason. It stays in the database."""
    with writing(actor) as policy:
        submission = permissions.load(policy, submission_id)
        if not permissions.is_author(policy, submission):
            submission = _load_for_decision(policy, submission_id, version)
        elif version is not None:
            states.require_version(submission, version)
        states.take(submission, Transition.DELETE, actor=actor)
        reason = messages.add(submission, parsers.required_remark("message", message), actor=actor)
        log.submission_event(LogEvent.WITHDRAWN, submission, actor=actor, message=reason.id)
        if submission.published:
            restoring.restore_old_values(submission, actor=policy.actor)
            if not permissions.is_author(policy, submission):
                scores.reset_confirmations(submission)
        signals.withdrawn.send(submission)
        return submission


def standard_text(outcome: State) -> str:
    chosen = settings.Moderation.current()
    if outcome is State.CONFIRMED:
        return chosen.confirm_text or str(settings.CONFIRM_TEXT)
    return chosen.deny_text or str(settings.DENY_TEXT)


def left_out(submission: Submission) -> list[str]:
    """The proposed fields that the confirmation did not apply."""
    applied = LogEntry.get_or_none(submission_id=submission.id, event=LogEvent.CONFIRMED)
    redacted.restore_content([applied] if applied else [])
    if applied is None or not (applied.old or applied.new or applied.details):
        return []
    if submission.published:
        return list((applied.details or {}).get("left_out", ()))
    return [name for name in submission.new if name not in (applied.new or {})]


def accept(
    submission: Submission,
    *,
    actor: Actor,
    message: str | None = None,
    review: Review | None = None,
    fields: list[str] | None = None,
    overwrite: Values | None = None,
) -> None:
    """Confirm without checking permissions, for `confirm` and for automatic decisions."""
    try:
        if submission.kind is Kind.CONTRIBUTION:
            check_monthly_limit(submission)
            entry = _log_decision(LogEvent.CONFIRMED, submission, actor, new=submission.new)
        elif submission.published:
            entry = _confirm_published(submission, actor, fields)
        else:
            entry = _apply(submission, actor, fields, overwrite)
    except Invalid as refusal:
        if "fields" in refusal.fields:
            raise
        why = labels.error_message(refusal)
        raise Conflict(_("This cannot be confirmed. %(why)s", why=why)) from None
    _conclude(submission, Transition.CONFIRM, entry, actor, message, review)
    if submission.kind is Kind.CHANGE and not submission.published:
        storing.after_record_writes([entry], actor=actor)


def reject(
    submission: Submission,
    *,
    actor: Actor,
    message: str | None = None,
    review: Review | None = None,
) -> None:
    entry = _log_decision(LogEvent.DENIED, submission, actor)
    if submission.published:
        _taken_back, plan = restoring.restore_old_values(submission, actor=actor)
        if plan.leaves_own_values and actor is Agent.SYSTEM:
            raise Conflict(str(plan.remark))  # what stays in the table needs a person to look at it
    _conclude(submission, Transition.DENY, entry, actor, message, review)


def _load_for_decision(policy: Policy, submission_id: int, version: int | None) -> Submission:
    submission = permissions.load_to_decide(policy, submission_id)
    states.require_waiting(submission)
    states.require_version(submission, version)
    require_unclaimed(policy, submission)
    return submission


def _apply(
    submission: Submission, actor: Actor, fields: list[str] | None, overwrite: Values | None
) -> LogEntry:
    redacted.require_intact(submission)
    change = Change.of(submission)
    accepted = change if fields is None else changes.restrict_to(change, fields)
    done = changes.apply(accepted, overwrite)
    submission.key = done.key
    entry = _log_decision(
        LogEvent.CONFIRMED,
        submission,
        actor,
        old=done.old or None,
        new=done.new or None,
        effects=done.effects,
        columns=deleted_values.columns_to_log(done.table, done.action),
        proposed=change.new if change.new != done.new else None,
    )
    deleted_values.store(entry, done.withheld)
    return entry


def _confirm_published(submission: Submission, actor: Actor, fields: list[str] | None) -> LogEntry:
    """Confirm what was published first. Fields that are not accepted leave the record.

    If the change is no longer there, it is marked so that it earns neither points nor trust.
    """
    dropped = []
    if fields is not None:
        changes.restrict_to(Change.of(submission), fields)
        dropped = [name for name in submission.new if name not in fields]
    since = superseded.find([submission]).get(submission.id)
    if since and since.is_undone(dropped):
        submission.reward_cut = RewardCut.UNDONE
    if dropped and not (since and since.is_deleted):
        _entry, plan = restoring.restore_old_values(submission, actor=actor, only=dropped)
        if plan.leaves_own_values:
            raise Conflict(_("This cannot be confirmed. %(why)s", why=plan.remark))
    return _log_decision(LogEvent.CONFIRMED, submission, actor, left_out=dropped)


def _log_decision(
    event: LogEvent, submission: Submission, actor: Actor, **content: Any
) -> LogEntry:
    own = isinstance(actor, User) and actor.id in (submission.author_id, submission.entered_by_id)
    return log.submission_event(
        event, submission, actor=actor, version=submission.version, self_decided=own, **content
    )


def _conclude(
    submission: Submission,
    step: Transition,
    entry: LogEntry,
    actor: Actor,
    message: str | None,
    review: Review | None,
) -> None:
    states.take(submission, step, actor=actor)
    verdict = Verdict.VALIDATED if step is Transition.CONFIRM else Verdict.REJECTED
    validation = states.add_validation(submission, verdict, actor=actor, review=review)
    messages.add(submission, message or standard_text(submission.status), actor=actor)
    signals.decided.send(submission, validation=validation, entry=entry)
