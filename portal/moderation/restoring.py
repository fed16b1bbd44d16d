"""Taking a submission's writes back out of a record, without touching what others did since.

Each field is restored if it can be. The plan names those that cannot, beforehand and in the log.
"""

import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from portal.audit import log, redacted
from portal.core.errors import Conflict, Invalid
from portal.db import storage
from portal.db.columns import ColumnKind
from portal.models import ActionName, LogEntry, LogEvent, Submission, Values, labels
from portal.moderation import restore_checks, storing
from portal.moderation.restore_plan import Cause, RestorePlan
from portal.moderation.write_history import WriteHistory, place_of
from portal.policy.policy import Actor
from portal.records import changes, constraint_errors, deleted_values, tables
from portal.records.changes import Change


def plan(submission: Submission, *, dry_run: bool = False) -> RestorePlan:
    """What `restore_old_values` would do now.

    `dry_run` also asks an adopted table's constraints and triggers, by a write that is rolled
    back. That waits for other writes.
    """
    if dry_run and (table := tables.find(submission.target_id)) and table.adopted:
        with contextlib.suppress(constraint_errors.TransactionAborted), storage.write_transaction():
            return _checked_plan(submission, dry_run=True)
    return _checked_plan(submission, dry_run=False)


def plans(submissions: Sequence[Submission]) -> dict[int, RestorePlan]:
    """What undoing all of these would do. Constraints and records in use are not checked yet."""
    records = WriteHistory(submissions)
    returning = {place_of(s) for s in submissions if s.action_id == ActionName.DELETE}
    freed = {(s.target_id, *map(str, item)) for s in submissions for item in s.new.items()}

    def is_freed(target: str, name: str, value: object) -> bool:
        """Whether undoing another of them makes room for this value."""
        column = tables.get(target).columns[name]
        if column.kind is ColumnKind.REFERENCE:
            return (column.refers_to, str(value)) in returning
        return not column.read_only and (target, name, str(value)) in freed

    found = {}
    for submission in submissions:
        planned, target = records.plan(submission), submission.target_id
        if planned.values and submission.action_id != ActionName.CREATE:
            asked = {n: v for n, v in planned.values.items() if not is_freed(target, n, v)}
            planned = _checked(submission, records, planned, asked, dry_run=False)
        found[submission.id] = planned
    return found


def restore_old_values(
    submission: Submission,
    *,
    actor: Actor,
    comment: str | None = None,
    only: Iterable[str] | None = None,
) -> tuple[LogEntry, RestorePlan]:
    """Restore what can be restored, or `only` some fields, and log it with what had to stay."""
    records, names = WriteHistory([submission]), None if only is None else set(only)
    planned, done = records.plan(submission, names), None
    if planned.values and submission.action_id != ActionName.CREATE:
        planned = _checked(submission, records, planned, planned.values, dry_run=True)
    if planned.values:
        with constraint_errors.attempt() as refusals:
            done = _write(submission, planned.values, whole=names is None)
        if refusals:
            planned = RestorePlan(obstacle=labels.error_message(refusals[0]))
    entry = log.submission_event(
        LogEvent.REVERTED,
        submission,
        actor=actor,
        action=done.action if done else None,
        old=(done and done.old) or None,
        new=(done and done.new) or None,
        comment=comment,
        effects=done and done.effects,
        **planned.details,
    )
    if entry.old or entry.new:
        storing.after_record_writes([entry], actor=actor)
    return entry, planned


def logged_plan(submission: Submission) -> RestorePlan:
    """What the latest restore of a submission could not restore, as it was logged."""
    return logged_plans([submission]).get(submission.id, RestorePlan())


def logged_plans(submissions: Sequence[Submission]) -> dict[int, RestorePlan]:
    """`logged_plan` in one query, for those of the submissions that were restored."""
    entries = LogEntry.select().where(
        LogEntry.submission_id << [submission.id for submission in submissions],
        storage.unindexed(LogEntry.event == LogEvent.REVERTED),
    )
    found: list[Any] = sorted(entries, key=lambda entry: entry.id) if submissions else []
    redacted.restore_content(found)
    return {entry.submission_id: RestorePlan.logged_in(entry) for entry in found}


def _checked_plan(submission: Submission, *, dry_run: bool) -> RestorePlan:
    records = WriteHistory([submission])
    planned = records.plan(submission)
    if not planned.values:
        return planned
    return _checked(submission, records, planned, planned.values, dry_run=dry_run)


def _checked(
    submission: Submission,
    records: WriteHistory,
    planned: RestorePlan,
    asked: Values,
    *,
    dry_run: bool,
) -> RestorePlan:
    """The plan without those of the `asked` values that the table would refuse."""
    table, key = tables.get(submission.target_id), str(submission.key)
    present = records.present.get(place_of(submission))
    try:
        if submission.action_id == ActionName.DELETE:
            return _checked_undelete(table, key, planned, asked)
        if present is None:
            return planned
        if submission.action_id == ActionName.CREATE:
            table.check_unused(key)
            if dry_run:
                table.dry_run(key, None)
            return planned
        _before, differing = log.differences(present, asked)
        blocked = restore_checks.blocked_fields(table, key, differing, dry_run=dry_run)
    except constraint_errors.TransactionAborted:
        raise
    except (Conflict, Invalid) as refusal:
        return RestorePlan(obstacle=labels.error_message(refusal))
    values = {name: value for name, value in planned.values.items() if name not in blocked}
    return replace(planned, values=values, blocked=planned.blocked | blocked)


def _checked_undelete(
    table: tables.Table, key: str, planned: RestorePlan, asked: Values
) -> RestorePlan:
    """Restore a deleted record without the optional values that no longer fit, never twice."""
    gone = [
        name
        for name in restore_checks.dangling(table, asked)
        if not table.columns[name].not_null
        and (table.columns[name].refers_to, str(asked[name])) != (table.name, key)
    ]
    blocked = dict.fromkeys(gone, Cause.DELETED.value)
    blocked |= dict.fromkeys(restore_checks.unconverted(planned.values), Cause.TYPE.value)
    table.check(key, asked | dict.fromkeys(blocked))
    return replace(planned, values=planned.values | dict.fromkeys(blocked), blocked=blocked)


def _write(submission: Submission, restored: Values, *, whole: bool) -> Change | None:
    table, key, title = tables.get(submission.target_id), str(submission.key), submission.title
    present = table.present([key]).get(key)
    if submission.action_id == ActionName.DELETE:
        return _undelete(submission, restored) if present is None else None
    if present is None:
        return None
    if whole and submission.action_id == ActionName.CREATE:
        return changes.apply(Change(table, ActionName.DELETE, key, title, present, {}))
    if submission.action_id == ActionName.CREATE:
        blank = table.with_defaults({})
        restored = table.parse({name: blank.get(name) for name in restored}, rules=False)
    old, new = log.differences(present, restored)
    return changes.apply(Change(table, ActionName.UPDATE, key, title, old, new))


def _undelete(submission: Submission, restored: Values) -> Change:
    table = tables.get(submission.target_id)
    deletion = LogEntry.get(submission_id=submission.id, event=LogEvent.CONFIRMED)
    redacted.restore_content([deletion])
    change = Change(table, ActionName.CREATE, submission.key, submission.title, {}, restored)
    done = changes.apply(replace(change, withheld=deleted_values.load(table, deletion)))
    deleted_values.delete(deletion)
    return done
