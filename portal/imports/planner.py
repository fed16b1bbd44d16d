"""Working out what a file's rows would change, a batch at a time and without writing."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from peewee import chunked

from portal.core.errors import Invalid, Refusal
from portal.core.i18n import _
from portal.db import storage
from portal.db.columns import as_text, stripped_text
from portal.imports import file_ids, mapping
from portal.imports.file_ids import IdVerdict
from portal.imports.matcher import Matcher, has_all
from portal.imports.references import Identity, PendingRecord
from portal.imports.row_parser import Row, RowParser
from portal.imports.schemas import Options, Progress, Report
from portal.imports.spool import Spool
from portal.models import ActionName, Level, Submission, Target, Values
from portal.moderation import intake
from portal.policy.policy import Policy
from portal.records import constraint_errors, file_values, plain_writes
from portal.records.tables import Table
from portal.tabular.files import Sheet

BATCH = 500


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
    """The steps are kept in `spool`. `missing` are the records to be created before them.

    `fields` are the settings by which the rows were checked.
    """

    target: str
    report: Report
    spool: Spool
    missing: dict[Identity, Values] = field(default_factory=dict)
    refers_to_itself: bool = False
    fields: dict[str, Values] = field(default_factory=dict)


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
        self.options, self.places = options, mapping.places(table, sheet, options)
        self.parser = RowParser(policy, table, sheet, self.places, options, plan.spool, self.report)
        self._report_columns()
        if sheet.columns and not self.places:
            if sheet.lacks_headings:
                self.report.ask("no_header")
            raise mapping.no_match_error(table, sheet)
        self.key = mapping.key_columns(table, self.places, options)
        self.report.key = [column.name for column in self.key]
        self.matcher = Matcher(policy, table, self.key, plan.spool)
        self.plain = plain_writes.plain(table)
        self.is_held = hold_checker(policy, table.name)
        self.for_new, self.for_change = table.writable(new=True), table.writable(new=False)
        self.defaults = table.with_defaults({})
        self.refusal = lru_cache(16)(self._refusal)
        plan.refers_to_itself, plan.fields = self.parser.refers_to_itself, table.setup.fields

    def run(self, progress: Progress) -> None:
        self.parser.survey(lambda share: progress(share / 5))
        if self.parser.id_place is not None:
            self._settle_ids(self.parser.id_place)
        for number, batch in enumerate(chunked(self.sheet.rows(), BATCH), start=1):
            self._plan_batch([self.parser.read(line, cells) for line, cells in batch])
            progress(0.2 + 0.8 * min(1, number * BATCH / self.sheet.count))

    def _report_columns(self) -> None:
        report, headings = self.report, self.sheet.columns
        report.mapping = {headings[p] or str(p + 1): name for name, p in self.places.items()}
        report.unused_columns = [text for text in headings if text and text not in report.mapping]
        id_heading = None if self.parser.id_place is None else headings[self.parser.id_place]
        unused = sum(heading != id_heading for heading in report.unused_columns)
        if unused > len(self.places) and not (self.sheet.lacks_headings and not self.places):
            report.mostly_unused = True
            report.warnings.append(self._unused_warning(unused))
        if self.options.no_header and self.places:
            pairs = sorted((place + 1, name) for name, place in self.places.items())
            shown = ", ".join(f"{n}: {self.table.with_key[name].label}" for n, name in pairs)
            report.note(_("The columns go into these fields (--map): %(fields)s.", fields=shown))

    def _unused_warning(self, unused: int) -> str:
        fact = _(
            "Most of the file's columns (%(unused)d of %(all)d) match no field of %(table)s, "
            "so their values are not imported.",
            unused=unused,
            all=unused + len(self.places),
            table=self.table.label,
        )
        if self.table.made:
            ways = _("An administrator can add them as fields, or make a new table from the file.")
        else:
            ways = _("An administrator can make a new table from the file instead.")
        return f"{fact} {ways}"

    def _settle_ids(self, place: int) -> None:
        """Decide whether the file's ids are the table's, and follow them within the file."""
        report, [column], heading = self.report, self.table.key_columns, self.sheet.columns[place]
        if self.key == [column]:
            return
        is_left_out = self.options.mapping.get(heading) == ""
        verdict = IdVerdict.FOREIGN if self.options.no_key else IdVerdict.UNKNOWN
        if not (self.options.key or self.options.no_key):
            verdict = file_ids.judge(self.parser, self.matcher)
        if verdict is IdVerdict.OURS and not is_left_out:
            self.matcher.by_id, report.key = True, [column.name]
            report.mapping[heading] = report.inferred["key"] = column.name
            report.unused_columns = [text for text in report.unused_columns if text != heading]
            report.note(
                _(
                    "Rows are matched on %(name)s, since they largely agree with the records of "
                    "those ids (--no-key).",
                    name=column.name,
                )
            )
        elif verdict is IdVerdict.UNCLEAR and not (self.key or is_left_out):
            report.ask("key")
            raise Invalid(
                _(
                    "The column %(name)s holds ids of records, but it is not clear that the rows "
                    "are about those. To change these records, match rows on it (--key). "
                    "To add the rows, say that the ids are another system's (--no-key).",
                    name=heading,
                )
            )
        elif not (self.key or self.options.no_key):
            report.note(
                _(
                    "Rows that differ from every record are added. To change records instead, "
                    "match rows on %(name)s (--key).",
                    name=column.name,
                )
            )
        if self.parser.to_self:
            file_ids.follow(self.parser, self.matcher, are_foreign=verdict is IdVerdict.FOREIGN)

    def _plan_batch(self, rows: list[Row]) -> None:
        whole = [row for row in rows if None not in row.causes]
        self.matcher.refuse_repeats(self.key, self.matcher.match(whole))
        if self.matcher.by_id:
            self.matcher.refuse_same_record(whole)
            file_ids.refuse_strangers(self.table, whole)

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

    def _step(self, row: Row) -> PlanStep | None:
        if row.equal_key:
            return None
        step = self._change(row, row.key) if row.key else self._addition(row)
        for name, cause in file_values.refusals(self.policy, self.table, step.new).items():
            row.causes.setdefault(name, cause)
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
            if value == stored or _says_the_same(row, name, stored):
                if not row.is_repeat:  # an adopted table may hold what we would refuse
                    row.causes.pop(name, None)
            elif value is None and name in self.matcher.defaulted:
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

    def _refuse_taken(self, steps: list[tuple[Row, PlanStep]]) -> None:
        for group in self.table.uniques:
            if group == self.key and not self.matcher.by_id:
                continue
            asked = [
                (row, whole)
                for row, step in steps
                if (group != self.key or row.is_matched_by_id)
                and any(column.name in step.new for column in group)
                and has_all(whole := row.present | step.new, group)
            ]
            self.matcher.refuse_repeats(group, [row for row, _whole in asked])
            matches = self.matcher.keys_having(group, [(whole, {}) for _row, whole in asked])
            for (row, _whole), found in zip(asked, matches, strict=True):
                if set(found) - {row.key}:
                    row.causes[group[0].name] = self.table.taken(group)

    def _dry_run(self, steps: list[tuple[Row, PlanStep]]) -> None:
        """Test the table's constraints and triggers in a short write that is rolled back."""
        ready = [(row, step) for row, step in steps if not row.causes and not step.pending]
        if not ready:
            return
        with storage.write_transaction():
            changes = [(step.key, step.new) for _row, step in ready]
            if self.plain and plain_writes.would_pass(self.plain, changes):
                return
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


def _says_the_same(row: Row, name: str, stored: Any) -> bool:
    """Padding does not count, but the indentation of a text of several lines does."""
    value, text = row.values[name], stripped_text(stored)
    if "\n" in text and _indent(stored) not in (_indent(value), _indent(row.cells[name])):
        return False
    return text in (stripped_text(value), stripped_text(row.literal(name)))


def _indent(value: Any) -> str:
    text = as_text(value)
    return text.removesuffix(text.lstrip()).rpartition("\n")[2]


def at_line(line: int, why: Refusal | str) -> str:
    return _("Line %(line)d: %(why)s", line=line, why=why)
