"""Where a waiting change collides with the record, or with other waiting changes."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import Any

from portal.models import ActionName, Level, LogEntry, Values, preload
from portal.models.moderation import WAITING, ExamCause, Submission
from portal.models.prepared import prepared
from portal.moderation import exams, permissions
from portal.policy.policy import Policy
from portal.records import changes, tables


@dataclass(frozen=True)
class FieldConflict:
    """`overtaken`: the record has changed here since. `rivals` propose something else for it."""

    field: str
    seen: Any
    present: Any
    proposed: Any
    overtaken: bool
    rivals: list[Submission]


def find(policy: Policy, submissions: Sequence[Submission]) -> dict[int, list[FieldConflict]]:
    """The conflicts of each submission by its id, in a number of queries that stays the same."""
    found: dict[int, list[FieldConflict]] = {submission.id: [] for submission in submissions}
    by_target = defaultdict(list)
    for submission in submissions:
        if submission.is_waiting and not submission.published and submission.key:
            by_target[submission.target_id].append(submission)

    for target, group in by_target.items():
        if not policy.allows(Level.VIEWER, target):
            group = [own for own in group if permissions.has_level(policy, Level.VIEWER, own)]
        others = waiting_on(target, {own.key for own in group}, [own.id for own in group])
        waiting = defaultdict(list)
        for other in (*group, *others):
            if not other.published:
                waiting[other.key].append(other)
        for key, present in tables.get(target).present(waiting).items():
            for submission in waiting.get(key, ()):
                if submission.id in found:
                    found[submission.id] = _field_conflicts(submission, present, waiting[key])
    return found


def examine_overtaken(entries: Sequence[LogEntry]) -> None:
    """After writes to records, send the waiting changes that no longer apply to exam."""
    written = [entry for entry in entries if entry.action != ActionName.CREATE]
    for target in {entry.target for entry in written}:
        keys = {entry.key for entry in written if entry.target == target}
        waiting = [other for other in waiting_on(target, keys) if not other.published]
        records = tables.get(target).present({other.key for other in waiting}) if waiting else {}
        for submission in waiting:
            present = records.get(str(submission.key))
            if present is None or changes.Change.of(submission).clashes(present):
                exams.send_to_exam(Submission.get_by_id(submission.id), ExamCause.CONFLICT)


def waiting_on(
    target: str, keys: Iterable[str | None], besides: Iterable[int] = ()
) -> list[Submission]:
    """The waiting changes to these records, oldest first and for reading only."""
    wanted = [key for key in keys if key is not None]
    waiting = _waiting_on(target, wanted, [0, *besides]) if wanted else []
    waiting.sort(key=attrgetter("id"))
    preload(waiting, Submission.entry, only=(LogEntry.old, LogEntry.new, LogEntry.details))
    return waiting


@partial(prepared, partial=True)
def _waiting_on(target: str, keys: list[str], besides: list[int]) -> Any:
    on_records = Submission.select().where(Submission.target == target, Submission.key << keys)
    is_waiting = (Submission.status << WAITING) & Submission.entry.is_null(False)
    return on_records.where(is_waiting, Submission.id.not_in(besides))


def _field_conflicts(
    submission: Submission, present: Values, waiting: list[Submission]
) -> list[FieldConflict]:
    old, new = submission.old, submission.new
    overtaken = changes.clashes(submission.action_id, old, new, present)
    if not overtaken and len(waiting) == 1:
        return []
    others = sorted((other for other in waiting if other is not submission), key=attrgetter("id"))
    conflicts = []
    for name in present:
        rivals = [other for other in others if _compete(submission, other, name)]
        if rivals or name in overtaken:
            seen, proposed = old.get(name), new.get(name)
            conflicts.append(
                FieldConflict(name, seen, present[name], proposed, name in overtaken, rivals)
            )
    return conflicts


def _compete(one: Submission, other: Submission, name: str) -> bool:
    """Two updates compete where they differ; a deletion competes with any updated field."""
    if one.new and other.new:
        return name in one.new and name in other.new and one.new[name] != other.new[name]
    return name in one.new or name in other.new
