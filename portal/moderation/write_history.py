"""Working out from the log which values lie beneath a submission's writes.

A field's writes lie on top of each other. Those that no longer stand are peeled off from the top.
If the submission's own is among them, the value beneath returns; if not, a later change is kept.
So two spoiling changes in a row give way to the original, in whichever order they are undone.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from peewee import chunked

from portal.audit import redacted
from portal.core.i18n import _
from portal.db.columns import Column, ColumnKind
from portal.models import WAITING, ActionName, Kind, LogEntry, LogEvent, State, Submission, Values
from portal.moderation.restore_plan import Cause, RestorePlan, field_labels
from portal.records import deleted_values, format_setup, history, made, tables
from portal.records.tables import Table

ABSENT = object()
"""The value of each field of a record that does not exist."""

BATCH = 500

Place = tuple[str, str | None]
"""A target and a key."""


class WriteHistory:
    """The records that some submissions wrote, with all writes to them, in a few queries.

    The plans assume that all of these submissions are undone.
    """

    def __init__(self, submissions: Sequence[Submission]) -> None:
        self.undone = {submission.id for submission in submissions}
        self.present: dict[Place, Values] = {}
        self.writes: dict[Place, list[Any]] = defaultdict(list)
        self._erased: set[int | None] = set()
        self._withheld_columns: dict[int, set[str]] = {}
        self._versions: dict[int, Values] = {}
        self._left_out: dict[int | None, list[str]] = {}
        keys = defaultdict(set)
        for submission in submissions:
            keys[submission.target_id].add(submission.key)
        for target, wanted in keys.items():
            if table := tables.find(target):
                for batch in chunked(wanted - {None}, BATCH):
                    self._load(table, batch)

    def plan(self, submission: Submission, only: Collection[str] | None = None) -> RestorePlan:
        """What the log says should return. Whether the table takes it is not asked here."""
        return replace(self._plan(submission, only), target=submission.target_id)

    def _plan(self, submission: Submission, only: Collection[str] | None) -> RestorePlan:
        if submission.kind is not Kind.CHANGE:
            return RestorePlan()
        if (table := tables.find(submission.target_id)) is None:
            return RestorePlan(obstacle=_("The table is no longer there."))
        if submission.id in self._erased:
            return RestorePlan(obstacle=_("The earlier values have been erased from the log."))
        own = self.own_writes(submission)
        if submission.action_id != ActionName.UPDATE and only is None:
            return self._plan_whole(submission, table, own)

        written = {
            name: None
            for entry in own
            for name in entry.new or {}
            if (only is None or name in only) and self._is_part_of_its_change(entry, name)
        }
        names = [name for name in table.columns if name in written]
        archived = made.archived_fields(table) - table.hidden
        if written and not names and archived.isdisjoint(written):
            return RestorePlan(obstacle=_("The fields that it changed are hidden or gone."))
        restored, kept = self._peel_all(submission, table, names, whole=False)
        present = self.present.get(place_of(submission), {})
        # What somebody has set back already needs nobody's consent.
        kept = [name for name in kept if present.get(name, ABSENT) != submission.old.get(name)]
        unseen = not table.hidden.isdisjoint(written)
        erased = {
            name: Cause.ERASED.value
            for entry in own
            for name in (entry.details or {}).get("erased_fields", ())
            if (only is None or name in only) and name not in self._left_out.get(submission.id, ())
        }
        restored = {name: value for name, value in restored.items() if name not in erased}
        removed = {name: Cause.REMOVED.value for name in written if name in archived}
        lost = _dropped_columns(table, written)
        return RestorePlan(restored, kept, erased | removed, lost, unseen=unseen)

    def own_writes(self, submission: Submission) -> list[Any]:
        """Newest first."""
        writes = self.writes[place_of(submission)]
        return [entry for entry in writes if entry.submission_id == submission.id]

    def _plan_whole(self, submission: Submission, table: Table, own: list[Any]) -> RestorePlan:
        restored, kept = self._peel_all(submission, table, list(table.columns), whole=True)
        if kept:
            return _plan_for_changed_record(submission, kept, place_of(submission) in self.present)
        if submission.action_id != ActionName.DELETE:
            return RestorePlan(restored)
        deletion = own[-1]
        logged, withheld = deletion.old or {}, self._withheld_columns.get(deletion.id, set())
        defaulted = [
            name
            for name in _added_since(table, deletion)
            if restored[name] is None and name not in withheld and _has_default(table.columns[name])
        ]
        return RestorePlan(
            {name: value for name, value in restored.items() if name not in defaulted},
            lost=_dropped_columns(table, logged),
            defaulted=defaulted,
            unseen=_loses_unseen(table, deletion, withheld),
        )

    def _load(self, table: Table, keys: list[Any]) -> None:
        self.present |= {(table.name, key): row for key, row in table.present(keys).items()}
        fields = (Submission.status, Submission.published, Submission.author, Submission.action)
        query = (
            LogEntry.select(LogEntry, *fields)
            .join(Submission, on=LogEntry.submission_id == Submission.id, attr="source")
            .where(LogEntry.target == table.name, LogEntry.key << keys)
            .where(LogEntry.event << history.WRITING_EVENTS)
        )
        entries: list[Any] = sorted(query, key=lambda entry: -entry.id)
        redacted.restore_content(entries, partly=True)
        format_setup.reinterpret_entries(table, entries)
        made.convert_entries(table, entries)
        if deletions := [entry.id for entry in entries if entry.action == ActionName.DELETE]:
            self._withheld_columns |= deleted_values.stored_columns(deletions)
        if any(entry.source.published for entry in entries):
            versions: Any = Submission.select(Submission.id, LogEntry.new).where(
                Submission.target == table.name, Submission.key << keys, Submission.published
            )
            self._versions |= dict(versions.join(LogEntry, on=Submission.entry).tuples())
        for entry in entries:
            if entry.event is LogEvent.CONFIRMED:
                self._left_out[entry.submission_id] = (entry.details or {}).get("left_out", [])
            if entry.old or entry.new:
                self.writes[table.name, entry.key].append(entry)
            elif entry.salt is None and not entry.details:
                self._erased.add(entry.submission_id)

    def _peel_all(
        self, submission: Submission, table: Table, names: list[str], *, whole: bool
    ) -> tuple[Values, list[str]]:
        """The values beneath the submission's writes, and the fields where others lie on top."""
        beneath = {name: self._peel(submission, table, name, whole=whole) for name in names}
        restored = {name: value for name, (reached, value) in beneath.items() if reached}
        return restored, [name for name in names if name not in restored]

    def _peel(
        self, submission: Submission, table: Table, name: str, *, whole: bool
    ) -> tuple[bool, Any]:
        """Whether the submission's write of a field was reached, and the value beneath."""
        place = place_of(submission)
        value = self.present[place][name] if place in self.present else ABSENT
        reached, beneath = False, None
        for entry in self.writes[place]:
            old, new = history.before_and_after(entry)
            if entry.action == ActionName.UPDATE and name not in new:
                continue
            if entry.action == ActionName.DELETE:
                is_on_top = value is ABSENT
            else:
                is_on_top = value is not ABSENT and _accounts_for(new, table, name, value)
            if not is_on_top or self._is_in_force(entry, name, submission, whole=whole):
                break
            reached |= entry.submission_id == submission.id
            value = ABSENT if entry.action == ActionName.CREATE else old.get(name)
            if value is not ABSENT:
                beneath = value
        return reached, beneath

    def _is_in_force(self, entry: Any, name: str, submission: Submission, *, whole: bool) -> bool:
        source = entry.source
        if entry.submission_id in self.undone or not self._is_part_of_its_change(entry, name):
            return False
        if source.status in WAITING:
            # An author cannot save a doubtful record by editing it before anybody has looked.
            return source.published and not (whole and source.author_id == submission.author_id)
        return bool(source.status is State.CONFIRMED)

    def _is_part_of_its_change(self, entry: Any, name: str) -> bool:
        """False once it is unpublished, the field was unticked, or a revision has set it back."""
        source = entry.source
        if not source.published:
            return bool(entry.event is LogEvent.CONFIRMED)
        if source.action_id != ActionName.UPDATE or name not in (entry.new or {}):
            return True
        version = self._versions.get(entry.submission_id) or entry.new
        return name in version and name not in self._left_out.get(entry.submission_id, ())


def place_of(submission: Submission) -> Place:
    return submission.target_id, submission.key


def _has_default(column: Column) -> bool:
    return column.filled_by_database or column.default is not None


def _accounts_for(written: Values, table: Table, name: str, value: Any) -> bool:
    """Whether a write left this value in the field.

    What a creation leaves out was empty, was filled by a default, or had another name then.
    """
    if name in written:
        return bool(written[name] == value)
    renamed = (written[other] for other in written if other not in table.all_columns)
    return value is None or _has_default(table.columns[name]) or value in renamed


def _dropped_columns(table: Table, names: Collection[str]) -> list[str]:
    return [name for name in names if name not in table.all_columns and name not in table.hidden]


def _added_since(table: Table, deletion: LogEntry) -> list[str]:
    """The columns that the table did not have when a record was deleted."""
    if columns := (deletion.details or {}).get("columns"):
        return [name for name in table.columns if name not in columns]
    # An older entry leaves out an empty field as it does one that was not there. New columns come
    # last and are unknown to the table's set-up, and a required one cannot have been empty.
    logged, names = deletion.old or {}, list(table.columns)
    last = max((place for place, name in enumerate(names) if name in logged), default=0)
    unknown = set(names[last:]) - set(table.setup.known) if table.adopted else set()
    return [n for n in names if n not in logged and (n in unknown or table.columns[n].not_null)]


def _loses_unseen(table: Table, deletion: LogEntry, withheld: set[str]) -> bool:
    """Whether a deleted record returns without some of its hidden or binary values."""
    logged = set(deletion.old or {})
    if withheld:
        return not withheld - logged <= table.all_columns.keys()
    binary = {name for name, c in table.all_columns.items() if c.kind is ColumnKind.BINARY}
    hidden = table.hidden.intersection((deletion.details or {}).get("columns", table.hidden))
    return bool(hidden - logged or binary & logged)


def _plan_for_changed_record(submission: Submission, kept: list[str], exists: bool) -> RestorePlan:
    if submission.action_id == ActionName.DELETE:
        return RestorePlan(obstacle=_("Another record has had this key since."))
    if not exists:
        return RestorePlan()
    fields = field_labels(submission.target_id, kept)
    why = _("The record stays: others have changed it (%(fields)s).", fields=fields)
    return RestorePlan(obstacle=why)
