"""Turning a file's cells into the values of their fields."""

from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache, partial
from typing import Any
from zoneinfo import ZoneInfo

from portal.core.i18n import _, ngettext
from portal.db.columns import NUMBERS, TEXTS, BrokenRule, Column, ColumnKind
from portal.db.field_settings import FieldType
from portal.imports import mapping
from portal.imports.column_formats import ColumnFormats, Detector
from portal.imports.references import IN_FILE, References, folded
from portal.imports.schemas import Options, Progress, Report
from portal.imports.spool import Spool, digest
from portal.models import Values
from portal.policy.policy import Policy
from portal.records import field_types
from portal.records.tables import Table
from portal.tabular import cells
from portal.tabular.cells import ErrorCell
from portal.tabular.exports import PLAIN_NUMBER
from portal.tabular.files import ABSENT, Sheet, is_empty

CACHED_CELLS = 1024


@dataclass(slots=True)
class Row:
    """A parsed row. `causes` says by field why it is invalid; None stands for the whole row.

    A value that its field refuses stays in `values` as it was written. `verbatim` has the
    cells that would be no change if an adopted record held just that, whatever they are read as.
    `own_id` is what the file has under the heading of the table's generated id. `equal_key`
    is the key of a record that a row without a key equals.
    """

    line: int
    cells: Values = field(default_factory=dict)
    values: Values = field(default_factory=dict)
    causes: dict[str | None, str] = field(default_factory=dict)
    key: str | None = None
    present: Values = field(default_factory=dict)
    own_id: str | None = None
    is_matched_by_id: bool = False
    equal_key: str | None = None
    is_repeat: bool = False
    verbatim: Values | None = None

    def literal(self, name: str) -> Any:
        return (self.verbatim or {}).get(name, self.values[name])


class RowParser:
    def __init__(
        self,
        policy: Policy,
        table: Table,
        sheet: Sheet,
        places: dict[str, int],
        options: Options,
        spool: Spool,
        report: Report,
    ) -> None:
        self.table, self.sheet, self.places, self.spool = table, sheet, places, spool
        self.options, self.report = options, report
        # A made table's columns refuse what is not of their type.
        self.may_hold_misfits = not table.made and (
            table.adopted or any(c.read_as is not c.kind for c in table.columns.values())
        )
        self.zone = ZoneInfo(options.zone) if options.zone else policy.zone
        self.id_place = mapping.id_place(table, sheet, places, options)
        columns = {name: table.with_key[name] for name in places}
        self.references = {
            name: References(policy, table, column, spool, options)
            for name, column in columns.items()
            if column.kind is ColumnKind.REFERENCE
        }
        self.to_self = {name: found for name, found in self.references.items() if found.to_self}
        self.refers_to_itself = bool(self.to_self)
        self.formats = ColumnFormats(table, sheet, places, options, report)
        self.parsers = [(name, places[name], self._parser(c)) for name, c in columns.items()]

    def survey(self, progress: Progress) -> None:
        """A first pass, for what only a whole column shows: decimal mark, date order, keys."""
        watchers: dict[str, Detector | References] = {**self.formats.detectors, **self.references}
        watching = [(self.places[name], watcher.observe) for name, watcher in watchers.items()]
        for number, (line, row) in enumerate(self.sheet.rows() if watching else ()):
            if not width_error(self.sheet, row):
                for place, observe in watching:
                    if not is_empty(row[place]):
                        observe(line, row[place])
                if self.refers_to_itself:
                    self._note_labels(line, row)
            if not number % 2000:
                progress(number / self.sheet.count)
        self.formats.settle()

    def read(self, line: int, row: list[Any], *, without: Container[str] = ()) -> Row:
        """Parse a row. The fields that are named in `without` only get their `cells`."""
        found = Row(line)
        if cause := width_error(self.sheet, row):
            found.causes[None] = cause
            return found
        for name, place, parse in self.parsers:
            if (cell := row[place]) is ABSENT:
                continue
            found.cells[name] = cell
            if name in without:
                continue
            try:
                if type(cell) is ErrorCell:
                    raise ValueError(_("The cell shows an error or a formula without a result."))
                found.values[name] = None if is_empty(cell) else parse(cell)
            except ValueError as error:
                found.values[name], found.causes[name] = str(cell), str(error)
                if isinstance(error, BrokenRule):
                    found.values[name] = error.value
                elif name in self.references:
                    found.values[name] = self.references[name].unresolved(cell)
        if self.id_place is not None and not is_empty(row[self.id_place]):
            found.own_id = str(row[self.id_place]).strip()
        if self.may_hold_misfits:
            found.verbatim = dict(self._verbatim(found))
        return found

    def _verbatim(self, row: Row) -> Iterator[tuple[str, str]]:
        """An export gives a value that does not fit its column as it is stored."""
        for name, cell in row.cells.items():
            column = self.table.with_key[name]
            if column.kind in NUMBERS and PLAIN_NUMBER.fullmatch(str(cell)):
                # Such as too many decimals, which an export pads, or 1.125 among whole numbers.
                if name in row.causes or (column.kind is ColumnKind.INTEGER and "." in str(cell)):
                    yield name, column.dump(str(cell))
            elif column.kind is ColumnKind.BOOLEAN and cell in ("true", "false"):
                continue
            elif column.read_as not in (*TEXTS, ColumnKind.REFERENCE) and type(cell) is str:
                yield name, cell

    def _note_labels(self, line: int, row: list[Any]) -> None:
        """Note the title and key by which other rows of the file may refer to this one."""
        given = {n: row[place] for n, place in self.places.items() if not is_empty(row[place])}
        keys = [str(given[c.name]) for c in self.table.key_columns if c.name in given]
        labels = (self.table.title_of(given), *keys)
        self.spool.put(IN_FILE, [(digest(folded(label)), line) for label in labels])
        for references in self.to_self.values():
            references.note_row(line, given)

    def _parser(self, column: Column) -> Callable[[Any], Any]:
        if column.kind is ColumnKind.REFERENCE:
            return self.references[column.name].read
        normalize = normalizer(column.read_as, self.formats.detectors.get(column.name))
        if column.read_as is ColumnKind.DATETIME and not column.zoned:
            normalize = partial(self._on_fields_clock, column, normalize)
        elif column.held is ColumnKind.TEXT and column.type is FieldType.TEXT:
            normalize = _trimmed

        def read_cell(cell: Any) -> Any:
            return column.parse(normalize(cell), self.zone)

        if column.name not in self.formats.detectors:
            return read_cell
        # Numbers and dates are the slowest to read, and they repeat.
        cached = lru_cache(CACHED_CELLS)(read_cell)
        return lambda cell: cached(cell) if type(cell) is str else read_cell(cell)

    def _on_fields_clock(self, column: Column, normalize: Callable[[Any], Any], cell: Any) -> Any:
        """A time with an offset, as a clock shows it in the zone of a field that holds none."""
        text = normalize(cell)
        try:
            if not datetime.fromisoformat(str(text).strip()).tzinfo:
                return text
        except ValueError:
            return text
        if not (zone := self.options.zone or column.settings.zone):
            self.report.ask("zone")
            raise ValueError(
                _(
                    "This time has a zone, and the field holds none. "
                    "Say in which zone to store it (--zone)."
                )
            )
        note = _("times with a zone are stored as the time in %(zone)s.", zone=zone)
        self.report.note(self.formats.about(column.name, note))
        return field_types.clock_time(str(text).strip(), ZoneInfo(zone))


def _trimmed(cell: Any) -> Any:
    """Spaces before several lines are their indentation, unless spaces follow them too."""
    text = cells.as_text(cell)
    return text.lstrip() if type(text) is str and text.rstrip("\r\n")[-1:].isspace() else text


def width_error(sheet: Sheet, row: list[Any]) -> str | None:
    width = len(sheet.columns)
    if len(row) == width or (len(row) > width and all(map(is_empty, row[width:]))):
        return None
    if len(row) < width and not any(sheet.columns[len(row) :]):
        return None
    return ngettext(
        "There is %(num)d cell under %(want)d headings.",
        "There are %(num)d cells under %(want)d headings.",
        len(row),
        want=width,
    )


def normalizer(kind: ColumnKind, detector: Detector | None = None) -> Callable[[Any], Any]:
    """What turns a cell into the canonical text that a field of this kind parses."""
    if detector and kind is ColumnKind.DATE:
        return lambda cell: str(detector.read(cell)).removesuffix("T00:00:00")
    if detector:
        return detector.read
    if kind is ColumnKind.BOOLEAN:
        return cells.boolean
    return cells.time_of_day if kind is ColumnKind.TIME else cells.as_text
