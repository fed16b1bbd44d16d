"""Turning a file's cells into the values of their fields."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from portal.core.errors import Invalid
from portal.core.i18n import _, ngettext
from portal.db.columns import NUMBERS, TEXTS, Column, ColumnKind
from portal.imports.references import IN_FILE, References, folded
from portal.imports.schemas import DATE_ORDERS, DECIMAL_MARKS, Options, Progress
from portal.imports.spool import Spool, digest
from portal.models import Values
from portal.policy.policy import Policy
from portal.records.adopted_columns import DATES
from portal.records.tables import Table
from portal.tabular import cells
from portal.tabular.cells import BooleanDetector, ErrorCell, FormatDetector
from portal.tabular.exports import PLAIN_NUMBER
from portal.tabular.files import ABSENT, Sheet, is_empty

TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt", "gesamtsumme")
CACHED_CELLS = 1024


@dataclass(slots=True)
class Row:
    """A parsed row. `causes` says by field why it is invalid; None stands for the whole row.

    A value that its field refuses stays in `values` as it was written. `verbatim` has the
    cells that would be no change if an adopted record held just that, whatever they are read as.
    """

    line: int
    cells: Values = field(default_factory=dict)
    values: Values = field(default_factory=dict)
    causes: dict[str | None, str] = field(default_factory=dict)
    key: str | None = None
    present: Values = field(default_factory=dict)
    is_stored: bool = False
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
    ) -> None:
        self.table, self.sheet, self.places, self.spool = table, sheet, places, spool
        self.zone = policy.zone
        self._count = 0
        columns = {name: table.with_key[name] for name in places}
        self.references = {
            name: References(policy, table, column, spool, options)
            for name, column in columns.items()
            if column.kind is ColumnKind.REFERENCE
        }
        self.refers_to_itself = any(column.to_self for column in self.references.values())
        self.detectors: dict[str, FormatDetector] = {}
        mark = DECIMAL_MARKS.get(options.decimal or "")
        order = DATE_ORDERS.get(options.dates or "")
        for name, column in columns.items():
            if column.kind in NUMBERS:
                self.detectors[name] = FormatDetector(is_date=False, chosen=mark)
            elif column.kind in DATES:
                self.detectors[name] = FormatDetector(is_date=True, chosen=order)
        self.parsers = [(name, places[name], self._parser(c)) for name, c in columns.items()]

    def survey(self, progress: Progress) -> None:
        """A first pass, for what only a whole column shows: decimal mark, date order, keys."""
        watchers: dict[str, FormatDetector | References] = {**self.detectors, **self.references}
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
        # One option settles all columns of its kind, so the first of each kind is named.
        doubts: dict[bool, str] = {}
        for name, detector in self.detectors.items():
            if doubt := self._ambiguity(name, detector):
                doubts.setdefault(detector.is_date, doubt)
        if doubts:
            raise Invalid(" ".join(doubts.values()))

    def read(self, line: int, row: list[Any]) -> Row:
        found = Row(line)
        self._count += 1
        if cause := width_error(self.sheet, row):
            found.causes[None] = cause
            return found
        if self._count == self.sheet.count and self._is_total(row):
            found.causes[None] = _("This looks like a row of totals, not like a record.")
            return found
        for name, place, parse in self.parsers:
            if (cell := row[place]) is ABSENT:
                continue
            found.cells[name] = cell
            try:
                if type(cell) is ErrorCell:
                    raise ValueError(_("The cell shows an error or a formula without a result."))
                found.values[name] = None if is_empty(cell) else parse(cell)
            except ValueError as error:
                found.values[name], found.causes[name] = str(cell), str(error)
        if self.table.adopted:
            found.verbatim = dict(self._verbatim(found))
        return found

    def _verbatim(self, row: Row) -> Iterator[tuple[str, str]]:
        """An export gives a value that does not fit its column as it is stored."""
        for name, cell in row.cells.items():
            column = self.table.with_key[name]
            if column.kind in NUMBERS and PLAIN_NUMBER.fullmatch(str(cell)):
                if name in row.causes:  # such as too many decimals, which an export pads
                    yield name, column.dump(str(cell))
            elif column.kind is ColumnKind.BOOLEAN and cell in ("true", "false"):
                continue
            elif column.kind not in (*TEXTS, ColumnKind.REFERENCE) and type(cell) is str:
                yield name, cell

    def _is_total(self, row: list[Any]) -> bool:
        """Whether the row is a word for "total", some numbers and some empty cells."""
        first, *others = (cell for cell in row if not is_empty(cell))
        is_sum = bool(others) and all(cells.number_readings(str(cell)) for cell in others)
        is_named = cells.simplified(str(first)) in TOTALS
        return is_named and is_sum and len(others) + 1 < len(row) and not self.sheet.is_json

    def _note_labels(self, line: int, row: list[Any]) -> None:
        """Note the title and key by which other rows of the file may refer to this one."""
        given = {n: row[place] for n, place in self.places.items() if not is_empty(row[place])}
        keys = [str(given[c.name]) for c in self.table.key_columns if c.name in given]
        labels = (self.table.title_of(given), *keys)
        self.spool.put(IN_FILE, [(digest(folded(label)), line) for label in labels])

    def _ambiguity(self, name: str, detector: FormatDetector) -> str | None:
        if (doubt := detector.doubt()) is None:
            return None
        is_decimal = self.table.with_key[name].kind is ColumnKind.DECIMAL
        if self.sheet.is_json and is_decimal and detector.either and "," not in detector.either[1]:
            detector.chosen = "."  # JSON has one decimal mark
            return None
        advice = (
            _("Say whether the day or the month comes first (--dates).")
            if detector.is_date
            else _("Say whether the decimal mark is a point or a comma (--decimal).")
        )
        heading = self.sheet.columns[self.places[name]]
        return _("Column %(name)s: %(doubt)s %(advice)s", name=heading, doubt=doubt, advice=advice)

    def _parser(self, column: Column) -> Callable[[Any], Any]:
        if column.kind is ColumnKind.REFERENCE:
            return self.references[column.name].read
        normalize = normalizer(column.kind, self.detectors.get(column.name))

        def read_cell(cell: Any) -> Any:
            return column.parse(normalize(cell), self.zone)

        if column.name not in self.detectors:
            return read_cell
        # Numbers and dates are the slowest to read, and they repeat.
        cached = lru_cache(CACHED_CELLS)(read_cell)
        return lambda cell: cached(cell) if type(cell) is str else read_cell(cell)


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


def normalizer(
    kind: ColumnKind, detector: FormatDetector | BooleanDetector | None = None
) -> Callable[[Any], Any]:
    """What turns a cell into the canonical text that a field of this kind parses."""
    if detector and kind is ColumnKind.DATE:
        return lambda cell: str(detector.read(cell)).removesuffix("T00:00:00")
    if detector:
        return detector.read
    if kind is ColumnKind.BOOLEAN:
        return cells.boolean
    return cells.time_of_day if kind is ColumnKind.TIME else cells.as_text
