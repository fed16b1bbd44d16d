"""Where a waiting change collides with the record, or with other waiting changes."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from portal.access.policy import Policy
from portal.models import WAITING, Level, LogEntry, Submission, Values
from portal.moderation import parties
from portal.records import tables
from portal.records.changes import Change


@dataclass(frozen=True)
class FieldConflict:
    """`overtaken`: the record has changed here since. `rivals` propose something else for it."""

    field: str
    seen: Any
    present: Any
    proposed: Any
    overtaken: bool
    rivals: list[Submission]


def of(policy: Policy, submissions: Iterable[Submission]) -> dict[int, list[FieldConflict]]:
    """The conflicts of each submission, in a number of queries that does not grow with them."""
    found: dict[int, list[FieldConflict]] = {}
    by_target = defaultdict(list)
    for each in submissions:
        found[each.id] = []
        is_to_apply = each.is_waiting and not each.published
        if is_to_apply and each.key and parties.holds(policy, Level.VIEWER, each):
            by_target[each.target_id].append(each)

    for target, group in by_target.items():
        keys = {each.key for each in group}
        records = tables.get(target).present(keys)
        waiting = defaultdict(list)
        others = waiting_on(target, keys, besides=[each.id for each in group])
        for other in sorted({*group, *others}, key=lambda each: each.id):
            if not other.published:
                waiting[other.key].append(other)
        for each in group:
            if each.key in records:
                found[each.id] = _between(each, records[str(each.key)], waiting[each.key])
    return found


def waiting_on(
    target: str, keys: Iterable[str | None], besides: Iterable[int] = ()
) -> list[Submission]:
    return list(
        Submission.select(Submission, LogEntry)
        .join(LogEntry, on=Submission.entry)
        .where(Submission.target == target, Submission.key << list(keys))
        .where(Submission.status << WAITING, Submission.id.not_in(list(besides)))
        .order_by(Submission.id)
    )


def _between(
    submission: Submission, present: Values, waiting: list[Submission]
) -> list[FieldConflict]:
    overtaken = Change.of(submission).clashes(present)
    others = [other for other in waiting if other is not submission]
    conflicts = []
    for name in present if overtaken or others else ():
        rivals = [other for other in others if _compete(submission, other, name)]
        if rivals or name in overtaken:
            seen, proposed = submission.old.get(name), submission.new.get(name)
            conflicts.append(
                FieldConflict(name, seen, present[name], proposed, name in overtaken, rivals)
            )
    return conflicts


def _compete(one: Submission, other: Submission, name: str) -> bool:
    """Two updates compete where they differ; a deletion competes with any updated field."""
    if one.new and other.new:
        return name in one.new and name in other.new and one.new[name] != other.new[name]
    return name in one.new or name in other.new
