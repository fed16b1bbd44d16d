"""Working out what a file's rows would change, a batch at a time and without writing."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from peewee import chunked, fn

from portal.core.errors import Invalid, Refusal
from portal.core.i18n import _
from portal.core.parsers import unicode_forms
from portal.db import storage
from portal.db.columns import TEXTS, Column, ColumnKind, stripped_text
from portal.imports import mapping
from portal.imports.references import PendingRecord
from portal.imports.row_parser import Row, RowParser
from portal.imports.schemas import Options, Progress, Report
from portal.imports.spool import Spool, digest
from portal.models import ActionName, Level, Submission, Target, Values
from portal.moderation import intake
from portal.policy.policy import Policy
from portal.records import constraint_errors
from portal.records.tables import Table
from portal.tabular.files import Sheet

BATCH = 500
INDEXED = (*TEXTS, ColumnKind.REFERENCE, ColumnKind.UUID)
"""The kinds whose values can be looked up in the database by their text."""


class PlanStep(NamedTuple):
    """What one row does. Without a key it adds a record."""

    line: int
    key: str | None
    title: str
    old: Values
    new: Values
    effects: Values | None = None

    @property
    def action(self) -> ActionName:
        return ActionName.UPDATE if self.key else ActionName.CREATE

    @property
    def pending(self) -> list[PendingRecord]:
        return [value for value in self.new.values() if type(value) is PendingRecord]


@dataclass
class Plan:
    """The steps are kept in `spool`. `missing` are the records to be created before them."""

    target: str
    report: Report
    spool: Spool
    missing: dict[tuple[str, str], Values] = field(default_factory=dict)
    refers_to_itself: bool = False


def hold_checker(policy: Policy, target: str) -> Callable[[str | None], bool]:
    """Whether the importer's change to a record, or without a key a new one, must wait."""
    four_eyes = Target.get_by_id(target).four_eyes

    @lru_cache(16)
    def is_held(key: str | None) -> bool:
        action = ActionName.UPDATE if key else ActionName.CREATE
        moderates = policy.allows(Level.MODERATOR, target, key, action)
        return policy.user is not None and (four_eyes or not moderates)

    return is_held


class Planner:
    def __init__(self, policy: Policy, table: Table, sheet: Sheet, options: Options, plan: Plan):
        self.policy, self.table, self.sheet, self.plan = policy, table, sheet, plan
        self.report, self.spool = plan.report, plan.spool
        self.places = mapping.places(table, sheet, options)
        self.key = mapping.key_columns(table, self.places, options)
        self.parser = RowParser(policy, table, sheet, self.places, options, plan.spool)
        self.is_held = hold_checker(policy, table.name)
        self.for_new, self.for_change = table.writable(new=True), table.writable(new=False)
        self.defaults = table.with_defaults({})
        # An empty cell cannot empty a field that must have a value and has a default.
        self.defaulted = {
            name
            for name, column in table.with_key.items()
            if column.required and (column.default is not None or column.filled_by_database)
        }
        self.refusal = lru_cache(16)(self._refusal)
        plan.refers_to_itself = self.parser.refers_to_itself
        self._report_mapping()

    def run(self, progress: Progress) -> None:
        self.parser.survey(lambda share: progress(share / 5))
        for number, batch in enumerate(chunked(self.sheet.rows(), BATCH), start=1):
            self._plan_batch([self.parser.read(line, cells) for line, cells in batch])
            progress(0.2 + 0.8 * min(1, number * BATCH / self.sheet.count))

    def _report_mapping(self) -> None:
        report, headings = self.report, self.sheet.columns
        report.mapping = {headings[place]: name for name, place in self.places.items()}
        report.unused_columns = [text for text in headings if text and text not in report.mapping]
        report.key = [column.name for column in self.key]
        ids = [c.name for c in self.table.key_columns if c.name in report.unused_columns]
        if ids and not self.key:
            report.notes.append(
                _(
                    "Rows that differ from every record are added. To change records instead, "
                    "match rows on %(name)s (--key).",
                    name=ids[0],
                )
            )

    def _plan_batch(self, rows: list[Row]) -> None:
        whole = [row for row in rows if None not in row.causes]
        keyed = [row for row in whole if self.key and _has(row.values, self.key)]
        self._match(keyed)
        self._refuse_repeats(self.key, keyed)
        lines = {row.line for row in keyed}
        self._match_whole([row for row in whole if row.line not in lines])

        steps = [(row, step) for row in whole if (step := self._step(row))]
        self._refuse_taken(steps)
        if self.table.adopted:
            self._dry_run(steps)
        taken = [step for row, step in steps if not row.causes and self._count(step)]
        self.spool.add_batch(taken)
        for row in rows:
            self.report.invalid += bool(row.causes)
            for name, cause in row.causes.items():
                place = self.places.get(name or "")
                column = name if place is None else self.sheet.columns[place]
                self.report.error(row.line, column, row.cells.get(name or ""), cause)
        self.report.unchanged += sum(not row.causes for row in rows) - len(taken)

    def _match(self, rows: list[Row]) -> None:
        """Find each row's record by the key."""
        matches = self._keys_having(self.key, [(row.values, row.cells) for row in rows])
        if self.table.adopted and len(self.key) == 1 and self.key[0].kind in TEXTS:
            matches = self._match_padded(rows, matches)
        records = self.table.present({key for found in matches for key in found})
        for row, found in zip(rows, matches, strict=True):
            seen = [key for key in found if key in records and self._is_visible(key)]
            if len(seen) > 1:  # they may differ in padding, or in how an accent is saved
                seen = [key for key in seen if self._matches_exactly(row, records[key])] or seen
            if len(seen) > 1:
                row.causes[self.key[0].name] = _("Several records have this value.")
            elif seen:
                row.key, row.present = seen[0], records[seen[0]]

    def _matches_exactly(self, row: Row, record: Values) -> bool:
        return all(record.get(column.name) == row.cells[column.name] for column in self.key)

    def _match_padded(self, rows: list[Row], matches: list[list[str]]) -> list[list[str]]:
        """A record may hold its value with spaces that the file has lost."""
        if all(matches):
            return matches
        [column] = self.key
        digests = [digest(row.values[column.name]) for row in rows]
        padded = self.table.rows().where(column.field != fn.TRIM(column.field))
        found = self._look_up((column.name,), digests, padded, "padded")
        return [keys or found.get(d, []) for keys, d in zip(matches, digests, strict=True)]

    def _match_whole(self, rows: list[Row]) -> None:
        """A row without a key is unchanged if a record equals it in all the row's fields."""
        groups = defaultdict(list)
        for row in rows:
            given = (n for n, v in row.values.items() if v is not None or n not in self.defaulted)
            groups[tuple(name for name in given if name in self.table.columns)].append(row)
        for names, group in groups.items():
            digests = [digest(*(row.values[name] for name in names)) for row in group]
            literal = digests
            if self.table.adopted:
                literal = [digest(*(row.literal(name) for name in names)) for row in group]
            found = self._look_up(names, digests + literal, self.table.select(self.policy))
            for row, *both in zip(group, digests, literal, strict=True):
                if names and any(map(found.get, both)):
                    row.is_stored = True
                    row.causes.clear()

    def _step(self, row: Row) -> PlanStep | None:
        if row.is_stored:
            return None
        step = self._change(row, row.key) if row.key else self._addition(row)
        if row.causes or not step.new:
            return None
        if refusal := self.refusal(step.key if self.policy.user else None, step.action):
            row.causes[None] = refusal
        elif step.pending and self.is_held(step.key):
            row.causes[None] = _(
                "This refers to a record that is not there yet, so it cannot wait for a decision."
            )
        return None if row.causes else step

    def _addition(self, row: Row) -> PlanStep:
        given = {name: value for name, value in row.values.items() if value is not None}
        new = {n: v for n, v in (self.defaults | given).items() if v is not None}
        for name in given.keys() - self.for_new.keys():
            row.causes.setdefault(name, _("There is no such record."))
        for name in self.defaults:
            if name in new or not self.for_new[name].required:
                continue
            if name in self.places:
                row.causes.setdefault(name, _("This is required."))
            else:
                row.causes[None] = _(
                    "A new record needs %(name)s, and the file has no column for it (--map).",
                    name=name,
                )
        if not new and not row.causes:
            row.causes[None] = _("The row has no value for any field.")
        return PlanStep(row.line, None, self.table.title_of(new), {}, new)

    def _change(self, row: Row, key: str) -> PlanStep:
        new, present = {}, row.present
        for name, value in row.values.items():
            stored = present.get(name, key)
            if value == stored or stripped_text(stored) in (
                stripped_text(value),
                stripped_text(row.literal(name)),
            ):
                if not row.is_repeat:  # an adopted table may hold what we would refuse
                    row.causes.pop(name, None)
            elif value is None and name in self.defaulted:
                continue
            elif name not in self.for_change:
                row.causes.setdefault(name, _("This field cannot be changed."))
            elif value is None and self.for_change[name].required:
                row.causes.setdefault(name, _("This is required."))
            else:
                new[name] = value
        old = {name: present[name] for name in new}
        for name, references in self.parser.references.items():
            value = new.get(name)
            is_known = references.to_self and value is not None and type(value) is not PendingRecord
            is_sound = is_known and name not in row.causes
            if is_sound and self.table.makes_cycle(references.column, value, key):
                row.causes[name] = _("A record cannot lie within itself.")
        return PlanStep(row.line, key, self.table.title_of(present), old, new)

    def _refusal(self, key: str | None, action: ActionName) -> str | None:
        try:
            self.policy.require(Level.EDITOR, self.table.name, key, action)
        except Refusal as refusal:
            return str(refusal)
        return None

    def _is_visible(self, key: str) -> bool:
        return self.policy.allows(Level.VIEWER, self.table.name, key)

    def _refuse_repeats(self, group: Sequence[Column], rows: list[Row]) -> None:
        names = tuple(column.name for column in group)
        digests = [
            # Rows that have matched two records are no repeats, however alike those are.
            digest(row.key, *names)
            if row.key and group == self.key
            else digest(*(row.values.get(n, row.present.get(n)) for n in names))
            for row in rows
        ]
        lines = [row.line for row in rows]
        firsts = self.spool.repeats(("lines", names), zip(digests, lines, strict=True))
        for row in rows:
            if row.line in firsts:
                row.causes[names[0]] = _("Line %(n)d has this too.", n=firsts[row.line])
                row.is_repeat = True

    def _refuse_taken(self, steps: list[tuple[Row, PlanStep]]) -> None:
        for group in self.table.uniques:
            if group == self.key:
                continue
            asked = [
                (row, whole)
                for row, step in steps
                if any(column.name in step.new for column in group)
                and _has(whole := row.present | step.new, group)
            ]
            self._refuse_repeats(group, [row for row, _whole in asked])
            matches = self._keys_having(group, [(whole, {}) for _row, whole in asked])
            for (row, _whole), found in zip(asked, matches, strict=True):
                if set(found) - {row.key}:
                    row.causes[group[0].name] = self.table.taken(group)

    def _keys_having(
        self, group: Sequence[Column], wanted: list[tuple[Values, Values]]
    ) -> list[list[str]]:
        """For each pair of values and their cells, the keys of the records that have them."""
        if not wanted:
            return []
        names = tuple(column.name for column in group)
        digests = [digest(*(values[name] for name in names)) for values, _cells in wanted]
        found: dict[bytes, list[str]]
        is_id = group[0] in self.table.key_columns and group[0].kind is ColumnKind.INTEGER
        if len(group) == 1 and (is_id or group[0].kind in INDEXED):
            [column], [name], found = group, names, defaultdict(list)
            texts = {str(values[name]) for values, _cells in wanted}
            texts |= {form for text in texts for form in unicode_forms(text)}
            if column.kind in TEXTS and self.table.adopted:  # it may be stored with its padding
                texts |= {str(cells[name]) for _values, cells in wanted if cells}
            query = self.table.rows().where(column.among(list(texts)))
            for key, record in self.table.fetch(query):
                found[digest(record.get(name, key))].append(key)
        else:
            found = self._look_up(names, digests, self.table.rows(), "every")
        return [found.get(wanted, []) for wanted in digests]

    def _look_up(
        self, names: tuple[str, ...], digests: Iterable[bytes], query: Any, scope: str = "seen"
    ) -> dict[bytes, list[str]]:
        """Look digests up among those of the records, which are read once for these names."""
        if not self.spool.has((scope, names)):
            records = self.table.scan(query)
            pairs = ((digest(*(record[name] for name in names)), key) for key, record in records)
            self.spool.put((scope, names), pairs)
        return self.spool.get((scope, names), digests)

    def _dry_run(self, steps: list[tuple[Row, PlanStep]]) -> None:
        """Test the table's constraints and triggers in a short write that is rolled back."""
        ready = [(row, step) for row, step in steps if not row.causes and not step.pending]
        if not ready:
            return
        with storage.write_transaction():
            for row, step in ready:
                try:
                    self.table.dry_run(step.key, step.new)
                except constraint_errors.TransactionAborted as refusal:
                    raise Invalid(at_line(row.line, refusal)) from None
                except Refusal as refusal:
                    row.causes |= getattr(refusal, "fields", None) or {None: str(refusal)}

    def _count(self, step: PlanStep) -> bool:
        """Put a step into the report, unless the importer has proposed just that already."""
        report, target = self.report, self.table.name
        if self.is_held(step.key):
            draft = Submission(target=target, key=step.key, action=step.action)
            draft.author = self.policy.user
            if intake.find_duplicate(draft, step.new):
                return False
            report.held += 1
        report.changed += bool(step.key)
        report.new += not step.key
        shown = step.new
        if pending := step.pending:
            shown = {n: {"new": v.label} if v in pending else v for n, v in step.new.items()}
            for references in self.parser.references.values():
                for record in references.missing.keys() & pending:
                    if record.identity not in self.plan.missing:
                        self.plan.missing[record.identity] = references.missing[record]
                        report.created[record.target] = report.created.get(record.target, 0) + 1
        report.difference(step.line, step.title, step.old, shown)
        return True


def at_line(line: int, why: Refusal | str) -> str:
    return _("Line %(line)d: %(why)s", line=line, why=why)


def _has(values: Values, group: Sequence[Column]) -> bool:
    return all(values.get(column.name) is not None for column in group)
