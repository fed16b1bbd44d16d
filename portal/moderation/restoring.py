"""Taking a submission's writes back out of a record, without touching what others did since.

A field's writes lie on top of each other. Those that no longer stand are peeled off from the top.
If the submission's own is among them, the value beneath returns; if not, a later change is kept.
So two spoiling changes in a row give way to the original, in whichever order they are undone.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from peewee import chunked

from portal import hooks, labels
from portal.access.policy import Actor
from portal.audit import history, log
from portal.columns import Column, ColumnKind
from portal.i18n import _
from portal.models import (
    WAITING,
    ActionName,
    Audience,
    Event,
    Kind,
    LogEntry,
    State,
    Submission,
    Values,
)
from portal.records import changes, guard, remnants, tables
from portal.records.changes import Change

ABSENT = object()
"""The value of each field of a record that does not exist."""

BATCH = 500


@dataclass(frozen=True)
class Plan:
    """`values` return, and the `kept` fields have changed since. `obstacle` stops all of it.

    With `unseen`, some values cannot return, because the log lacks them or must not show them.
    """

    values: Values = field(default_factory=dict)
    kept: list[str] = field(default_factory=list)
    obstacle: str | None = None
    unseen: bool = False

    @classmethod
    def logged_in(cls, entry: LogEntry) -> Self:
        """What the entry of a taking back says was not restored."""
        details = entry.details or {}
        return cls(**log.pick(details, details.keys() & {"kept", "obstacle", "unseen"}))

    @property
    def remark(self) -> str | None:
        """Why not everything is taken back, if it is not."""
        remarks = []
        if self.kept:
            remarks.append(_("Changed since, and kept: %(fields)s.", fields=_labels(self.kept)))
        if self.unseen:
            remarks.append(_("Values that are hidden or binary are not restored."))
        return self.obstacle or " ".join(remarks) or None


class Records:
    """The records that some submissions wrote, with all writes to them, in a few queries."""

    def __init__(self, submissions: Sequence[Submission]) -> None:
        self.undone = {each.id for each in submissions}
        self.present: dict[tuple[str, str | None], Values] = {}
        self.writes: dict[tuple[str, str | None], list[Any]] = defaultdict(list)
        self.erased: set[int | None] = set()
        self.kept_whole: set[int] = set()
        keys = defaultdict(set)
        for each in submissions:
            keys[each.target_id].add(each.key)
        for target, wanted in keys.items():
            if table := tables.find(target):
                for batch in chunked(wanted - {None}, BATCH):
                    self._load(table, batch)

    def plan(self, submission: Submission, only: Collection[str] | None = None) -> Plan:
        if submission.kind is not Kind.CHANGE:
            return Plan()
        if (table := tables.find(submission.target_id)) is None:
            return Plan(obstacle=_("The table is no longer there."))
        if submission.id in self.erased:
            return Plan(obstacle=_("The earlier values have been erased from the log."))
        place = (submission.target_id, submission.key)
        own = [entry for entry in self.writes[place] if entry.submission_id == submission.id]
        whole = submission.action_id != ActionName.UPDATE and only is None
        names = [
            name
            for name in table.columns
            if (whole or any(name in (entry.new or {}) for entry in own))
            and (only is None or name in only)
        ]
        if own and not names:
            return Plan(obstacle=_("The fields that it changed are hidden or gone."))
        beneath = {n: self._peel(submission, table.columns[n], whole=whole) for n in names}
        kept = [name for name, (reached, _value) in beneath.items() if not reached]
        if whole and kept:
            return _whole_record_stays(submission, kept, exists=place in self.present)
        restored = {name: value for name, (reached, value) in beneath.items() if reached}
        unseen = any(_has_unseen(table, each) for each in own if each.id not in self.kept_whole)
        return Plan(restored, kept, unseen=unseen)

    def _load(self, table: tables.Table, keys: list[Any]) -> None:
        self.present |= {(table.name, key): row for key, row in table.present(keys).items()}
        query = (
            LogEntry.select(LogEntry, Submission.status, Submission.published, Submission.author)
            .join(Submission, on=LogEntry.submission_id == Submission.id, attr="case")
            .where(LogEntry.target == table.name, LogEntry.key << keys)
            .where(LogEntry.event << history.WRITING_EVENTS)
        )
        entries = sorted(query, key=lambda entry: -entry.id)
        if deletions := [each.id for each in entries if each.action == ActionName.DELETE]:
            self.kept_whole |= remnants.kept_for(deletions)
        for entry in entries:
            if entry.old or entry.new:
                self.writes[table.name, entry.key].append(entry)
            elif entry.salt is None:
                self.erased.add(entry.submission_id)

    def _peel(self, submission: Submission, column: Column, *, whole: bool) -> tuple[bool, Any]:
        """Whether the submission's write of a field was reached, and the value beneath."""
        place, name = (submission.target_id, submission.key), column.name
        has_default = column.filled_by_database or column.default is not None
        value = self.present[place][name] if place in self.present else ABSENT
        reached, beneath = False, None
        for entry in self.writes[place]:
            old, new = history.written(entry)
            if entry.action == ActionName.UPDATE and name not in new:
                continue
            if entry.action == ActionName.DELETE:
                is_on_top = value is ABSENT
            else:  # what a creation leaves out was empty, unless a default has filled it unseen
                left = value if has_default else None
                is_on_top = value is not ABSENT and new.get(name, left) == value
            if not is_on_top or self._stands(entry, submission, whole=whole):
                break
            reached |= entry.submission_id == submission.id
            value = ABSENT if entry.action == ActionName.CREATE else old.get(name)
            if value is not ABSENT:
                beneath = value
        return reached, beneath

    def _stands(self, entry: Any, submission: Submission, *, whole: bool) -> bool:
        case = entry.case
        if entry.submission_id in self.undone:
            return False
        if case.status in WAITING:
            # An author cannot save a doubtful record by editing it before anybody has looked.
            return case.published and not (whole and case.author_id == submission.author_id)
        return case.status is State.CONFIRMED and (case.published or entry.event is Event.CONFIRMED)


def plan(submission: Submission) -> Plan:
    return Records([submission]).plan(submission)


def take_back(
    submission: Submission,
    *,
    actor: Actor,
    comment: str | None = None,
    only: Iterable[str] | None = None,
) -> tuple[LogEntry, Plan]:
    """Restore what can be restored, or `only` some fields, and log it with what had to stay."""
    names = None if only is None else set(only)
    planned, done = Records([submission]).plan(submission, names), None
    if planned.values:
        with guard.attempt() as refusals:
            done = _write(submission, planned.values, whole=names is None)
        if refusals:
            planned = Plan(obstacle=labels.readable(refusals[0]))
    entry = log.write(
        Event.REVERTED,
        submission.target_id,
        submission.key,
        actor=actor,
        audience=Audience.VIEWERS,
        action=done.action if done else submission.action_id,
        about=submission.author_id,
        submission_id=submission.id,
        old=(done and done.old) or None,
        new=(done and done.new) or None,
        details={
            "title": submission.title,
            "comment": comment,
            "effects": done and done.effects,
            "kept": planned.kept,
            "unseen": planned.unseen,
            "obstacle": planned.obstacle,
        },
    )
    if entry.old or entry.new:
        hooks.applied.send(entry, actor=actor)
    return entry, planned


def outcome(submission: Submission) -> Plan:
    """What the last taking back of a submission could not restore."""
    entries = LogEntry.select().where(
        LogEntry.submission_id == submission.id, LogEntry.event == Event.REVERTED
    )
    entry = entries.order_by(LogEntry.id.desc()).get_or_none()
    return Plan.logged_in(entry) if entry else Plan()


def _has_unseen(table: tables.Table, entry: LogEntry) -> bool:
    if entry.action != ActionName.DELETE:
        return not table.hidden.isdisjoint(entry.old or {})
    binary = {name for name, c in table.all_columns.items() if c.kind is ColumnKind.BINARY}
    logged = set(entry.old or {})
    return bool(table.hidden - logged or binary & logged)


def _write(submission: Submission, restored: Values, *, whole: bool) -> Change | None:
    table, key, title = tables.get(submission.target_id), str(submission.key), submission.title
    present = table.present([key]).get(key)
    if submission.action_id == ActionName.DELETE:
        return _bring_back(submission, restored) if present is None else None
    if present is None:
        return None
    if whole and submission.action_id == ActionName.CREATE:
        return changes.apply(Change(table, ActionName.DELETE, key, title, present, {}))
    if submission.action_id == ActionName.CREATE:
        blank = table.with_defaults({})
        restored = table.parse({name: blank.get(name) for name in restored})
    old = log.pick(present, restored)
    return changes.apply(Change(table, ActionName.UPDATE, key, title, old, restored))


def _bring_back(submission: Submission, restored: Values) -> Change:
    table = tables.get(submission.target_id)
    deletion = LogEntry.get(submission_id=submission.id, event=Event.CONFIRMED)
    change = Change(table, ActionName.CREATE, submission.key, submission.title, {}, restored)
    done = changes.apply(replace(change, withheld=remnants.of(table, deletion)))
    remnants.drop(deletion)
    return done


def _whole_record_stays(submission: Submission, kept: list[str], *, exists: bool) -> Plan:
    if submission.action_id == ActionName.DELETE:
        return Plan(obstacle=_("Another record has had this key since."))
    if not exists:
        return Plan()
    names = _labels(kept)
    return Plan(obstacle=_("The record stays: others have changed it (%(fields)s).", fields=names))


def _labels(names: list[str]) -> str:
    return ", ".join(str(labels.field(name)) for name in names)
