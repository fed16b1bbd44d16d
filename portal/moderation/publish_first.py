"""Publishing first: a trusted editor's change applies at once and is checked afterwards.

The present version of such a submission always holds its total effect on the record.
"""

from collections.abc import Mapping
from typing import Any

from portal.audit import log
from portal.core.errors import Conflict, Invalid
from portal.core.i18n import _
from portal.models import ActionName, LogEvent, Submission, Values
from portal.moderation import intake, restore_checks, restoring, storing
from portal.policy.policy import Policy
from portal.records import changes, tables
from portal.records.changes import Change


def publish(policy: Policy, draft: Submission, change: Change, comment: str | None) -> Submission:
    done = changes.apply(change)
    draft.key, draft.published = done.key, True
    submission = intake.store_waiting(policy, draft, change.old, change.new, comment)
    _log(policy, submission, done)
    return submission


def revise(
    policy: Policy,
    submission: Submission,
    raw: Mapping[str, Any],
    base: Mapping[str, Any] | None,
    comment: str | None,
) -> None:
    if restore_checks.unconverted(submission.old) or restore_checks.unconverted(submission.new):
        # A new version would state it anew, as if the present type could hold it.
        why = _("The record had a value that does not fit its field's present type.")
        raise Conflict(_("This can no longer be revised. %(why)s", why=why))
    table = tables.get(submission.target_id)
    is_creation = submission.action_id == ActionName.CREATE
    change = changes.draft_update(policy, table, str(submission.key), raw, base)
    done = changes.apply(change)
    old: Values = {}
    if is_creation:
        new = log.without_empty(submission.new | done.new)
        submission.title = table.title_of(table.present([done.key])[str(done.key)])
    else:
        old, new = _combined(submission, done)
    if not new:
        raise Invalid(_("This would leave nothing of the change. Delete the submission instead."))
    intake.replace_version(policy, submission, old, new, comment)
    _log(policy, submission, done)


def unpublish(policy: Policy, submission: Submission) -> None:
    """Take a published change out of the record, so that it waits like any other."""
    _entry, plan = restoring.restore_old_values(submission, actor=policy.actor)
    if plan.leaves_own_values:
        raise Conflict(_("This can no longer be revised. %(why)s", why=plan.remark))
    mark_unpublished(submission)


def record_remains(submission: Submission) -> bool:
    """Whether a record that was published first is still there after its denial, being in use."""
    if not (submission.published and submission.action_id == ActionName.CREATE):
        return False
    # Finding its key is not enough: another record may have been given that key since.
    table, stayed = tables.find(submission.target_id), restoring.logged_plan(submission).obstacle
    return bool(stayed and table and table.present([submission.key]))


def mark_unpublished(submission: Submission) -> None:
    if submission.published and submission.action_id == ActionName.CREATE:
        submission.key = None
    submission.published = False


def _combined(submission: Submission, change: Change) -> tuple[Values, Values]:
    """The old and new values of the present version and a further change, taken together."""
    old, new = dict(submission.old), submission.new | change.new
    for name, replaced in change.old.items():
        if name not in submission.new or submission.new[name] != replaced:
            old[name] = replaced
    return log.differences(old, new)


def _log(policy: Policy, submission: Submission, done: Change) -> None:
    entry = log.submission_event(
        LogEvent.PUBLISHED,
        submission,
        actor=policy.actor,
        action=done.action,
        old=done.old or None,
        new=done.new or None,
        effects=done.effects,
    )
    storing.after_record_writes([entry], actor=policy.actor)
