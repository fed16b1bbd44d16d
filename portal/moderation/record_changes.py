"""Proposing to create, change or delete a record. A moderator's own change applies at once."""

from collections.abc import Mapping
from typing import Any

from portal.audit import log
from portal.core import parsers
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.models import ActionName, ExamCause, Kind, Level, Submission, Target
from portal.models.prepared import prepared
from portal.moderation import exams, intake, publish_first, storing
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing
from portal.records import changes, deleted_values, tables
from portal.records.changes import Change, NothingChanged
from portal.records.tables import Table
from portal.trust import scores

Raw = Mapping[str, Any]


def create(target: str, raw: Raw, *, actor: Actor, comment: str | None = None) -> Submission:
    with writing(actor) as policy:
        change = changes.draft_create(policy, tables.get_visible(policy, target), raw)
        return submit(policy, change, comment, may_publish=True)


def update(
    target: str,
    key: str,
    raw: Raw,
    *,
    actor: Actor,
    base: Raw | None = None,
    comment: str | None = None,
) -> Submission:
    """`base` holds the values that the actor saw, so that a stale form overwrites nothing."""
    with writing(actor) as policy:
        change = changes.draft_update(policy, tables.get(target), key, raw, base)
        return submit(policy, change, comment, may_publish=True)


def delete(
    target: str, key: str, *, actor: Actor, base: Raw | None = None, comment: str | None = None
) -> Submission:
    with writing(actor) as policy:
        change = changes.draft_delete(policy, tables.get(target), key, base)
        return submit(policy, change, comment)


def revise(
    submission_id: int,
    raw: Raw,
    *,
    actor: Actor,
    base: Raw | None = None,
    comment: str | None = None,
    version: int | None = None,
) -> Submission:
    """Change some values of one's own waiting submission. The others stay as proposed."""
    with writing(actor) as policy:
        submission = intake.load_for_revision(policy, submission_id, version)
        if submission.kind is not Kind.CHANGE or submission.action_id == ActionName.DELETE:
            raise Invalid(_("This submission has no values to revise."))
        remark = submission.comment if comment is None else parsers.remark("comment", comment)
        if submission.published:
            if scores.publishes_first(policy, submission.target_id, submission.action_id):
                publish_first.revise(policy, submission, raw, base, remark)
                return submission
            # What the author saw was their own change, which now leaves the record.
            publish_first.unpublish(policy, submission)
            base = {n: seen for n, seen in (base or {}).items() if n not in submission.new}

        table = tables.get(submission.target_id)
        # A column that has been dropped or hidden since leaves the submission.
        unchanged = [name for name in submission.new if name in table.columns and name not in raw]
        kept = log.pick(submission.new, unchanged)
        _require_held(table, kept)
        proposed = {**kept, **raw}
        if submission.key is None:
            change = changes.draft_create(policy, table, proposed)
        else:
            seen = {**log.pick(submission.old, unchanged), **(base or {})}
            change = changes.draft_update(policy, table, submission.key, proposed, seen)
        if (change.old, change.new) == (submission.old, submission.new):
            raise NothingChanged

        submission.title = change.title
        intake.replace_version(policy, submission, change.old, change.new, remark)
        _examine_if_stale(submission, change)
        return submission


def _require_held(table: Table, kept: Raw) -> None:
    """Read anew by a type that its field has got since, `02` would become 2 without a word."""
    causes = {
        name: _("This field can no longer hold “%(value)s”. Enter another value.", value=value)
        for name, value in kept.items()
        if not table.columns[name].can_hold(value)
    }
    if causes:
        raise Invalid.at(causes)


def applies_at_once(policy: Policy, target: str, key: str | None, action: str) -> bool:
    if policy.user is None:
        return True
    moderates = policy.allows(Level.MODERATOR, target, key, action)
    return moderates and _four_eyes(target) == [(False,)]


@prepared
def _four_eyes(name: str) -> Any:
    return Target.select(Target.four_eyes).where(Target.name == name).tuples()


def submit(
    policy: Policy, change: Change, comment: str | None = None, *, may_publish: bool = False
) -> Submission:
    """Store a drafted change as waiting, or apply it, inside the caller's write transaction.

    It can be published first only with `may_publish`, which imports never pass.
    """
    comment = parsers.remark("comment", comment)
    if applies_at_once(policy, change.table.name, change.key, change.action):
        return _apply_at_once(policy, change, comment)
    draft = Submission(
        target=change.table.name,
        key=change.key,
        action=change.action,
        title=change.title,
        author=policy.user,
    )
    if duplicate := intake.find_duplicate(draft, change.new):
        return duplicate
    trusted = may_publish and scores.publishes_first(policy, change.table.name, change.action)
    if trusted and not _is_stale(change):
        return publish_first.publish(policy, draft, change, comment)
    submission = intake.store_waiting(policy, draft, change.old, change.new, comment)
    _examine_if_stale(submission, change)
    return submission


def _apply_at_once(policy: Policy, change: Change, comment: str | None) -> Submission:
    done = changes.apply(change)
    columns = deleted_values.columns_to_log(done.table, done.action)
    details = {"comment": comment, "effects": done.effects, "columns": columns}
    version = storing.FirstVersion(
        done.key, change.title, done.old or None, done.new or None, details
    )
    [entry] = storing.store_applied(
        change.table.name, change.action, [version], actor=policy.actor, author_id=policy.user_id
    )
    deleted_values.store(entry, done.withheld)
    return storing.submission_of(entry)


def _examine_if_stale(submission: Submission, change: Change) -> None:
    if _is_stale(change):
        exams.send_to_exam(submission, ExamCause.CONFLICT)


def _is_stale(change: Change) -> bool:
    return bool(change.key and change.clashes(change.table.present([change.key])[change.key]))
