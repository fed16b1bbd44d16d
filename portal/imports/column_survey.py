"""A first pass over a file, which learns what each of its columns holds."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from portal.db.field_settings import FieldType
from portal.imports.row_parser import width_error
from portal.imports.schemas import DATE_ORDERS, DECIMAL_MARKS, Options, Progress
from portal.imports.spool import Spool, digest
from portal.imports.type_fits import BooleanFit, DateFit, ExactFit, Fit, NumberFit, TimeFit
from portal.tabular import cells
from portal.tabular.cells import ErrorCell
from portal.tabular.sheet import Row, Sheet, is_empty

CELLS_IN_BATCH = 20_000
CHARACTERS_IN_BATCH = 4_000_000
MOST_MISFITS = 300
"""With more, a type is no near miss, and is not tried on the remaining cells."""
MOST_VALUES, MOST_CHOICES = 50, 1000
"""How many different values are counted: of any column, and of one that is to be a choice."""
LONGEST_VALUE = 200
SAMPLES = 20

Cells = list[tuple[int, Any]]
"""A column's cells that hold something, each with its line."""


class ColumnSurvey:
    """`values` counts the different cells, and is None if there are too many or they are long.

    While `is_distinct`, the spool has each cell's line under the column's `index`.
    """

    def __init__(
        self, place: int, heading: str, chosen: FieldType | None, options: Options, spool: Spool
    ) -> None:
        self.place, self.heading, self.chosen, self.spool = place, heading, chosen, spool
        self.index = ("column", place)
        self.filled = self.longest = self.with_spaces = 0
        self.has_lines = False
        self.is_distinct = True
        self.values: Counter[str] | None = Counter()
        self.samples: dict[str, None] = {}
        self.number = NumberFit(
            DECIMAL_MARKS.get(options.decimal or ""),
            options.percent or "number",
            whole=chosen is FieldType.INTEGER,
        )
        self.date = DateFit(DATE_ORDERS.get(options.dates or ""))
        self.boolean = BooleanFit()
        self.fits: list[Fit] = [
            self.number,
            self.date,
            self.boolean,
            TimeFit(),
            ExactFit(FieldType.URL, r"\s*https?://"),
            ExactFit(FieldType.EMAIL, r"\s*[^\s@]+@[^\s@]+\s*$"),
            ExactFit(FieldType.UUID, r"\s*[0-9a-f]{8}-"),
            ExactFit(FieldType.JSON, r"\s*[\[{]"),
        ]

    def observe(self, batch: Cells) -> None:
        self.filled += len(batch)
        alike: dict[tuple[type, str], list[int]] = defaultdict(list)
        originals = {}
        for line, cell in batch:
            alike[key := (type(cell), text_of(cell))].append(line)
            originals[key] = cell
        for key, lines in alike.items():
            for fit in self.fits:
                fit.observe(lines, originals[key])
            self._measure(key[1], len(lines))
        self.fits = [f for f in self.fits if f.misfits.count <= MOST_MISFITS or self._is_needed(f)]
        # Measurements and prose tell no rows apart, however different they happen to be.
        is_measured = self.number in self.fits and self.number.places.most > 2
        if len(alike) < len(batch) or is_measured or self.longest > LONGEST_VALUE:
            self.is_distinct = False
        if self.is_distinct:
            digests = {digest(text): lines[0] for (_kind, text), lines in alike.items()}
            self.is_distinct = len(digests) == len(batch) and not self.spool.get(
                self.index, digests
            )
            self.spool.put(self.index, digests.items())

    def _is_needed(self, fit: Fit) -> bool:
        """A type that was chosen is read by the notation of the whole column."""
        if fit is self.boolean:
            return bool(self.boolean.detector.pair) or self.chosen is FieldType.BOOLEAN
        if fit is self.number:
            return self.chosen in (FieldType.INTEGER, FieldType.DECIMAL)
        return fit is self.date and self.chosen in (FieldType.DATE, FieldType.DATETIME)

    def _measure(self, text: str, count: int) -> None:
        if len(text) > self.longest:
            self.longest = len(text)
        if " " in text:
            self.with_spaces += count
        if "\n" in text or "\r" in text:
            self.has_lines = True
        if len(self.samples) < SAMPLES and len(text) <= LONGEST_VALUE:
            self.samples[text.strip()] = None
        if self.values is not None:
            self.values[text] += count
            most = MOST_CHOICES if self.chosen is FieldType.CHOICE else MOST_VALUES
            if len(self.values) > most or len(text) > LONGEST_VALUE:
                self.values = None


def survey(
    sheet: Sheet,
    chosen: Mapping[int, FieldType],
    options: Options,
    spool: Spool,
    progress: Progress,
) -> list[ColumnSurvey]:
    """`chosen` has the types that the administrator has set, by the column's place."""
    columns = [
        ColumnSurvey(place, heading, chosen.get(place), options, spool)
        for place, heading in enumerate(sheet.columns)
    ]
    for rows in whole_rows(sheet, progress):
        for column in columns:
            column.observe(filled_cells(rows, column.place))
    for column in columns:
        column.number.conclude(is_json=sheet.is_json)
    return columns


def batches(sheet: Sheet, progress: Progress) -> Iterator[list[Row]]:
    """The rows, so many at a time that neither a wide sheet nor long texts fill the memory."""
    batch: list[Row] = []
    size, most = 0, max(1, CELLS_IN_BATCH // max(10, len(sheet.columns)))
    for done, row in enumerate(sheet.rows(), start=1):
        batch.append(row)
        size += sum([len(cell) for cell in row[1] if type(cell) is str])
        if len(batch) == most or size > CHARACTERS_IN_BATCH:
            yield batch
            batch, size = [], 0
            progress(done / sheet.count)
    if batch:
        yield batch
    progress(1)


def whole_rows(sheet: Sheet, progress: Progress) -> Iterator[list[Row]]:
    """`batches` without the rows that have too many or too few cells."""
    for batch in batches(sheet, progress):
        yield [row for row in batch if not width_error(sheet, row[1])]


def filled_cells(rows: Sequence[Row], place: int) -> Cells:
    """A cell that shows an error makes its row invalid whatever the type, so it is left out."""
    return [
        (line, cell)
        for line, row in rows
        if place < len(row) and not is_empty(cell := row[place]) and type(cell) is not ErrorCell
    ]


def text_of(cell: Any) -> str:
    return str(cell if isinstance(cell, str | ErrorCell) else cells.as_text(cell))
