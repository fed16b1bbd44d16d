"""Turning a file's cells into the values of their fields."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from portal.core.errors import Invalid
from portal.core.i18n import _, ngettext
from portal.core.parsers import Digits
from portal.db.columns import NUMBERS, TEXTS, Column, ColumnKind
from portal.imports.references import IN_FILE, References, folded
from portal.imports.reports import DATE_ORDERS, DECIMAL_MARKS, Options, Progress
from portal.imports.spool import Scratch, mark
from portal.models import Values
from portal.policy.policy import Policy
from portal.records.tables import Table
from portal.tabular import cells
from portal.tabular.cells import Broken, Survey
from portal.tabular.exports import PLAIN_NUMBER
from portal.tabular.files import ABSENT, Sheet, is_empty

TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt", "gesamtsumme")
DATES = (ColumnKind.DATE, ColumnKind.DATETIME)
REMEMBERED_CELLS = 1024


@dataclass(slots=True)
class Row:
    """A row on its way. `causes` says by field why it is invalid; None stands for the whole row.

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


class Reader:
    def __init__(
        self,
        policy: Policy,
        table: Table,
        sheet: Sheet,
        places: dict[str, int],
        options: Options,
        scratch: Scratch,
    ) -> None:
        self.table, self.sheet, self.places, self.scratch = table, sheet, places, scratch
        self.zone = policy.zone
        self._count = 0
        columns = {name: table.with_key[name] for name in places}
        self.references = {
            name: References(policy, table, column, scratch, create_missing=options.create_missing)
            for name, column in columns.items()
            if column.kind is ColumnKind.REFERENCE
        }
        self.refers_to_itself = any(each.is_own for each in self.references.values())
        self.surveys: dict[str, Survey] = {}
        for name, column in columns.items():
            if column.kind in NUMBERS:
                self.surveys[name] = Survey(False, DECIMAL_MARKS.get(options.decimal or ""))
            elif column.kind in DATES:
                self.surveys[name] = Survey(True, DATE_ORDERS.get(options.dates or ""))
        self.parsers = [(name, places[name], self._parser(c)) for name, c in columns.items()]

    def survey(self, progress: Progress) -> None:
        """Read the file once for what only a whole column can tell."""
        watchers: dict[str, Survey | References] = {**self.surveys, **self.references}
        watching = [(self.places[name], each.see) for name, each in watchers.items()]
        for number, (line, row) in enumerate(self.sheet.rows() if watching else ()):
            if not self._misfit(row):
                for place, see in watching:
                    if not is_empty(row[place]):
                        see(line, row[place])
                if self.refers_to_itself:
                    self._promise(line, row)
            if not number % 2000:
                progress(number / self.sheet.count)
        # One option settles all columns of its kind, so the first of each kind is named.
        doubts: dict[bool, str] = {}
        for name, survey in self.surveys.items():
            if doubt := self._doubt(name, survey):
                doubts.setdefault(survey.is_date, doubt)
        if doubts:
            raise Invalid(" ".join(doubts.values()))

    def read(self, line: int, row: list[Any]) -> Row:
        found = Row(line)
        self._count += 1
        if misfit := self._misfit(row):
            found.causes[None] = misfit
            return found
        if self._count == self.sheet.count and self._is_total(row):
            found.causes[None] = _("This looks like a row of totals, not like a record.")
            return found
        for name, place, parse in self.parsers:
            if (cell := row[place]) is ABSENT:
                continue
            found.cells[name] = cell
            try:
                if type(cell) is Broken:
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
        is_sum = bool(others) and all(cells.number_readings(str(each)) for each in others)
        is_named = cells.simplified(str(first)) in TOTALS
        return is_named and is_sum and len(others) + 1 < len(row) and not self.sheet.is_json

    def _misfit(self, row: list[Any]) -> str | None:
        width = len(self.sheet.columns)
        if len(row) == width or (len(row) > width and all(map(is_empty, row[width:]))):
            return None
        if len(row) < width and not any(self.sheet.columns[len(row) :]):
            return None
        return ngettext(
            "There is %(num)d cell under %(want)d headings.",
            "There are %(num)d cells under %(want)d headings.",
            len(row),
            want=width,
        )

    def _promise(self, line: int, row: list[Any]) -> None:
        """Note by what other rows of the file may refer to this one."""
        given = {n: row[place] for n, place in self.places.items() if not is_empty(row[place])}
        keys = [str(given[c.name]) for c in self.table.key_columns if c.name in given]
        labels = (self.table.title_of(given), *keys)
        self.scratch.put(IN_FILE, [(mark(folded(label)), line) for label in labels])

    def _doubt(self, name: str, survey: Survey) -> str | None:
        if (doubt := survey.doubt()) is None:
            return None
        is_decimal = self.table.with_key[name].kind is ColumnKind.DECIMAL
        if self.sheet.is_json and is_decimal and survey.either and "," not in survey.either[1]:
            survey.chosen = "."  # JSON has one decimal mark
            return None
        advice = (
            _("Say whether the day or the month comes first (--dates).")
            if survey.is_date
            else _("Say whether the decimal mark is a point or a comma (--decimal).")
        )
        heading = self.sheet.columns[self.places[name]]
        return _("Column %(name)s: %(doubt)s %(advice)s", name=heading, doubt=doubt, advice=advice)

    def _parser(self, column: Column) -> Callable[[Any], Any]:
        if column.kind is ColumnKind.REFERENCE:
            return self.references[column.name].read
        spell: Callable[[Any], Any] = _text
        if column.kind is ColumnKind.DATE:
            read = self.surveys[column.name].read
            spell = lambda cell: str(read(cell)).removesuffix("T00:00:00")  # noqa: E731
        elif column.name in self.surveys:
            spell = self.surveys[column.name].read
        elif column.kind is ColumnKind.BOOLEAN:
            spell = cells.truth
        elif column.kind is ColumnKind.TIME:
            spell = cells.time_of_day
        parse, zone = column.parse, self.zone

        def read_cell(cell: Any) -> Any:
            return parse(spell(cell), zone)

        if column.name not in self.surveys:
            return read_cell
        # Numbers and dates are the slowest to read, and they repeat.
        remembered = lru_cache(REMEMBERED_CELLS)(read_cell)
        return lambda cell: remembered(cell) if type(cell) is str else read_cell(cell)


def _text(cell: Any) -> Any:
    if isinstance(cell, bool):
        return str(cell).lower()
    if type(cell) is Digits and "e+" in cell:
        raise ValueError(_("The spreadsheet has cut this number short. Enter it as text there."))
    return str(cell) if type(cell) is Digits else cell
