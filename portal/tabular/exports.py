"""Writing rows as CSV, JSON or a workbook, a piece at a time."""

import csv
import io
import json
import re
import tempfile
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

from peewee import chunked

from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db.columns import NUMBERS, Column, ColumnKind
from portal.records.tables import Table
from portal.tabular.cells import escape_formula

FORMATS = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "json": "application/json",
}
BATCH = 1000
PIECE = 256 * 1024

PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
WORKBOOK_DIGITS = 15
UNCHANGED_TYPES = (int, type(None))

Rows = Iterable[Sequence[Any]]
Batches = Iterable[Sequence[Sequence[Any]]]
"""Rows a few at a time, each batch as a list of its columns."""


def export(table: Table, query: Any, file_format: str) -> Iterator[bytes]:
    """The records of a scoped query, in the order of their keys."""
    names, columns = list(table.with_key), list(table.with_key.values())
    numbers = {place for place, column in enumerate(columns) if column.kind in NUMBERS}
    batches = table.scan_columns(query)
    if file_format == "csv":
        batches = (list(map(_unambiguous, columns, batch)) for batch in batches)
    return _file(names, batches, file_format, numbers)


def write(
    names: Sequence[str], rows: Rows, file_format: str, *, numbers: Collection[str] = ()
) -> Iterator[bytes]:
    """Rows of JSON values as a file. `numbers` names the columns whose text is a decimal."""
    places = {place for place, name in enumerate(names) if name in numbers}
    batches = (list(zip(*batch, strict=True)) for batch in chunked(rows, BATCH))
    return _file(names, batches, file_format, places)


def _file(
    names: Sequence[str], batches: Batches, file_format: str, numbers: set[int]
) -> Iterator[bytes]:
    if file_format == "csv":
        return map(str.encode, _csv(names, batches, numbers))
    rows = (row for batch in batches for row in zip(*batch, strict=True))
    if file_format == "xlsx":
        return _workbook(names, rows, numbers)
    return map(str.encode, _json(names, rows))


def _unambiguous(column: Column, values: Sequence[Any]) -> Sequence[Any]:
    """An import would have to ask what `1.234` means, but not `1.2340`."""
    if column.kind is not ColumnKind.DECIMAL:
        return values
    return [text + "0" if text and text[-4:-3] == "." else text for text in values]


def _json(names: Sequence[str], rows: Rows) -> Iterator[str]:
    encode, before = json.JSONEncoder(ensure_ascii=False).encode, "\n"
    yield "["
    for batch in chunked(rows, BATCH):
        yield before + ",\n".join(encode(dict(zip(names, row, strict=True))) for row in batch)
        before = ",\n"
    yield "\n]\n"


def _csv(names: Sequence[str], batches: Batches, numbers: set[int]) -> Iterator[str]:
    def cell(value: Any, place: int) -> Any:
        if isinstance(value, bool):
            return "true" if value else "false"
        if not isinstance(value, str) or (place in numbers and PLAIN_NUMBER.fullmatch(value)):
            return value
        return escape_formula(value)

    def column(values: Sequence[Any], place: int) -> list[Any]:
        """Most values need nothing done, and a call for each would be felt."""
        return [
            value
            if (kind := type(value)) in UNCHANGED_TYPES or (kind is str and value[:1].isalnum())
            else cell(value, place)
            for value in values
        ]

    yield _lines([map(escape_formula, names)])
    for batch in batches:
        columns = map(column, batch, range(len(names)))
        yield _lines(zip(*columns, strict=True))


def _lines(rows: Iterable[Iterable[Any]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerows(rows)
    return buffer.getvalue()


def _workbook(names: Sequence[str], rows: Rows, numbers: set[int]) -> Iterator[bytes]:
    """A workbook is an archive, so it is made on disk first, and can still refuse by then."""
    import xlsxwriter

    with tempfile.TemporaryDirectory(prefix="steward-") as folder:
        file = tempfile.TemporaryFile()  # noqa: SIM115 (closed once it is read)
        try:
            options = {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
            with xlsxwriter.Workbook(file, options) as book:
                _fill(book, names, rows, numbers)
        except BaseException:
            file.close()
            raise
    return _read_chunks(file)


def _fill(book: Any, names: Sequence[str], rows: Rows, numbers: set[int]) -> None:
    sheet, bold = book.add_worksheet(), book.add_format({"bold": True})
    sheet.freeze_panes(1, 0)
    sheet.set_column(0, len(names) - 1, 18)
    for place, name in enumerate(names):
        sheet.write_string(0, place, name, bold)
    for line, row in enumerate(rows, start=1):
        for place, value in enumerate(row):
            if value is not None and _write_cell(sheet, line, place, value, place in numbers):
                raise Invalid(
                    _(
                        "Row %(line)d, column %(name)s does not fit into a workbook, which holds "
                        "32,767 characters a cell and 1,048,576 rows. Export CSV or JSON.",
                        line=line + 1,
                        name=names[place],
                    )
                )


def _write_cell(sheet: Any, line: int, place: int, value: Any, is_number: bool) -> Any:
    """Write one cell, never as a formula. Returns XlsxWriter's error code, or 0."""
    if isinstance(value, bool):
        return sheet.write_boolean(line, place, value)
    text = str(value)
    is_number = isinstance(value, int) or (is_number and bool(PLAIN_NUMBER.fullmatch(text)))
    if is_number and len(text) <= WORKBOOK_DIGITS:
        return sheet.write_number(line, place, float(text))
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for markup
        return sheet.write_rich_string(line, place, text[0], text[1:2], text[2:])
    return sheet.write_string(line, place, text)


def _read_chunks(file: Any) -> Iterator[bytes]:
    with file:
        file.seek(0)
        yield from iter(lambda: file.read(PIECE), b"")
