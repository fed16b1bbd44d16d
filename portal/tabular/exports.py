"""Writing rows as CSV, JSON or a workbook, a piece at a time."""

import codecs
import csv
import io
import itertools
import json
import re
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from functools import partial
from typing import Any

from peewee import chunked

from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db.columns import NUMBERS, Column, ColumnKind
from portal.policy.policy import Policy
from portal.records.tables import Table
from portal.tabular.cells import SERIAL_EPOCH, escape_formula
from portal.tabular.numbers import number_readings

FORMATS = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "json": "application/json",
}
BATCH = 1000
PIECE = 256 * 1024

PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
WORKBOOK_DIGITS = 15
DATE_FORMATS = {
    ColumnKind.DATE: "yyyy-mm-dd",
    ColumnKind.DATETIME: "yyyy-mm-dd hh:mm:ss",
    ColumnKind.TIME: "hh:mm:ss",
}
FIRST_WORKBOOK_DAY = date(1900, 3, 1)
"""Spreadsheets disagree about earlier days, since Excel has a 29 February 1900."""
KEY_SIGN = "#"
"""Marks a key in a column that otherwise names records by one of their fields."""
UNCHANGED_TYPES = (int, type(None))

Rows = Iterable[Sequence[Any]]
Kinds = Mapping[int, ColumnKind]
Writer = Callable[[Sequence[Any]], Sequence[Any]]
Batches = Iterable[Sequence[Sequence[Any]]]
"""Rows a few at a time, each batch as a list of its columns."""


def export(
    table: Table, query: Any, file_format: str, *, policy: Policy | None = None
) -> Iterator[bytes]:
    """The records of a scoped query, in the order of their keys.

    A reference that has a `by` field is written as that value, if `policy` shows the record.
    """
    names, columns = list(table.with_key), list(table.with_key.values())
    kinds = {place: (named_by(table, c) or c).read_as for place, c in enumerate(columns)}
    writers = [_writer(table, column, file_format, policy) for column in columns]
    batches = (
        [write_column(values) for write_column, values in zip(writers, batch, strict=True)]
        for batch in table.scan_columns(query)
    )
    return _file(names, batches, file_format, kinds)


def named_by(table: Table, column: Column) -> Column | None:
    """The field of the other table by which files name the record of a reference."""
    if column.kind is not ColumnKind.REFERENCE or not column.settings.by:
        return None
    by = table.referenced(column).columns.get(column.settings.by)
    return None if by is None or by.kind is ColumnKind.REFERENCE else by


def with_byte_order_mark(pieces: Iterator[bytes], file_format: str) -> Iterator[bytes]:
    """Excel needs the mark to read a CSV as UTF-8. The other formats have no use for it."""
    return itertools.chain([codecs.BOM_UTF8], pieces) if file_format == "csv" else pieces


def write(
    names: Sequence[str], rows: Rows, file_format: str, *, numbers: Collection[str] = ()
) -> Iterator[bytes]:
    """Rows of JSON values as a file. `numbers` names the columns whose text is a decimal."""
    kinds = {place: ColumnKind.DECIMAL for place, name in enumerate(names) if name in numbers}
    batches = (list(zip(*batch, strict=True)) for batch in chunked(rows, BATCH))
    return _file(names, batches, file_format, kinds)


def _file(
    names: Sequence[str], batches: Batches, file_format: str, kinds: Kinds
) -> Iterator[bytes]:
    if file_format == "csv":
        numbers = {place for place, kind in kinds.items() if kind in NUMBERS}
        return map(str.encode, _csv(names, batches, numbers))
    rows = (row for batch in batches for row in zip(*batch, strict=True))
    if file_format == "xlsx":
        return _workbook(names, rows, kinds)
    return map(str.encode, _json(names, rows))


def _writer(table: Table, column: Column, file_format: str, policy: Policy | None) -> Writer:
    if by := named_by(table, column):
        return partial(_names, table.referenced(column), by, policy)
    if file_format != "csv" or column.kind is not ColumnKind.DECIMAL:
        return lambda values: values
    if not table.made:
        return _padded
    # An import reads a made table's export with a point, unless the field remembers a comma.
    return _padded_until_plain() if column.settings.decimal_mark == "," else lambda values: values


def _names(other: Table, by: Column, policy: Policy | None, keys: Sequence[Any]) -> list[Any]:
    """A record that is hidden, or has no such value, is named by its key."""
    names: dict[str, Any] = {}
    if policy and other.in_use:
        for batch in chunked({key for key in keys if key is not None}, 500):
            found = other.fetch(other.select(policy).where(other.having_keys(batch)))
            names |= {key: record[by.name] for key, record in found if record[by.name] is not None}
    return [None if key is None else names.get(str(key), f"{KEY_SIGN}{key}") for key in keys]


def _padded(values: Sequence[Any]) -> Sequence[Any]:
    """An import would have to ask what `1.234` means, but not `1.2340`."""
    return [text + "0" if text and text[-4:-3] == "." else text for text in values]


def _padded_until_plain() -> Writer:
    """One value that can only have a decimal point, such as `1.5`, settles its whole column."""
    is_settled = False

    def write_column(values: Sequence[Any]) -> Sequence[Any]:
        nonlocal is_settled
        is_settled = is_settled or any(
            text and list(number_readings(text)) == ["."] for text in values
        )
        return values if is_settled else _padded(values)

    return write_column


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


def _workbook(names: Sequence[str], rows: Rows, kinds: Kinds) -> Iterator[bytes]:
    """A workbook is an archive, so it is made on disk first, and can still refuse by then."""
    import xlsxwriter

    with tempfile.TemporaryDirectory(prefix="steward-") as folder:
        file = tempfile.TemporaryFile()  # noqa: SIM115 (closed once it is read)
        try:
            options = {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
            with xlsxwriter.Workbook(file, options) as book:
                _fill(book, names, rows, kinds)
        except BaseException:
            file.close()
            raise
    return _read_chunks(file)


def _fill(book: Any, names: Sequence[str], rows: Rows, kinds: Kinds) -> None:
    sheet, bold = book.add_worksheet(), book.add_format({"bold": True})
    sheet.freeze_panes(1, 0)
    sheet.set_column(0, len(names) - 1, 20)
    for place, name in enumerate(names):
        sheet.write_string(0, place, name, bold)
    numbers = {place for place, kind in kinds.items() if kind in NUMBERS}
    formats = {
        place: book.add_format({"num_format": DATE_FORMATS[kind]})
        for place, kind in kinds.items()
        if kind in DATE_FORMATS
    }
    for line, row in enumerate(rows, start=1):
        for place, value in enumerate(row):
            if value is None:
                continue
            if place in formats and (days := _as_days(value, kinds[place])) is not None:
                failure = sheet.write_number(line, place, days, formats[place])
            else:
                failure = _write_cell(sheet, line, place, value, place in numbers)
            if failure:
                raise Invalid(
                    _(
                        "Row %(line)d, column %(name)s does not fit into a workbook, which holds "
                        "32,767 characters a cell and 1,048,576 rows. Export CSV or JSON.",
                        line=line + 1,
                        name=names[place],
                    )
                )


def _as_days(value: Any, kind: ColumnKind) -> float | None:
    """A date or time as a workbook counts it. None if it would not come back the same."""
    text = str(value)
    if kind is ColumnKind.DATE:
        text = f"{text}T00:00:00"
    elif kind is ColumnKind.TIME:
        text = f"{SERIAL_EPOCH.date()}T{text}"
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    if moment.tzinfo or moment.microsecond or moment.isoformat() != text:
        return None
    is_too_early = kind is not ColumnKind.TIME and moment.date() < FIRST_WORKBOOK_DAY
    return None if is_too_early else (moment - SERIAL_EPOCH) / timedelta(days=1)


def _write_cell(sheet: Any, line: int, place: int, value: Any, is_number: bool) -> Any:
    """Write one cell, never as a formula. Returns XlsxWriter's error code, or 0."""
    if isinstance(value, bool):
        return sheet.write_boolean(line, place, value)
    text = str(value)
    is_number = isinstance(value, int) or (is_number and bool(PLAIN_NUMBER.fullmatch(text)))
    if is_number and len(text.lstrip("-").replace(".", "")) <= WORKBOOK_DIGITS:
        return sheet.write_number(line, place, float(text))
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for markup
        return sheet.write_rich_string(line, place, text[0], text[1:2], text[2:])
    return sheet.write_string(line, place, text)


def _read_chunks(file: Any) -> Iterator[bytes]:
    with file:
        file.seek(0)
        yield from iter(lambda: file.read(PIECE), b"")
