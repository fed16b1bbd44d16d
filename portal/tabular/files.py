"""Reading a file as people really save it: finding its kind, and the table in it."""

import re
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.tabular import csv_files, encodings, headings, json_files, limits, totals, workbooks
from portal.tabular.books.values import Merged
from portal.tabular.cells import simplified
from portal.tabular.sheet import ABSENT, LeftOut, Row, Rows, Sheet, is_empty

__all__ = ["ABSENT", "Row", "Sheet", "is_empty", "read"]

SAMPLE = 256 * 1024


def read(
    path: Path,
    folder: Path,
    *,
    expected: Collection[str] = (),
    encoding: str | None = None,
    sheet: str | None = None,
    no_header: bool = False,
    keep_totals: bool = False,
) -> Sheet:
    """Open a file of any kind. Raises Invalid if it cannot be read, or can be in several ways.

    `expected` helps to find the sheet and the headings; `folder` is temporary. With `no_header`
    all rows are records, in "Column 1" and so on. With `keep_totals` the last rows are too.
    """
    wanted = {simplified(name) for name in expected} - {""}
    layout = _Layout(wanted, no_header, keep_totals)
    try:
        limits.check_size(path.stat().st_size)
        with path.open("rb") as file:
            start = file.read(8)
    except OSError as error:
        raise Invalid(_("The file cannot be read: %(why)s.", why=error.strerror)) from None
    if not start.startswith((workbooks.ZIP, workbooks.COMPOUND)):
        return _read_text(path, encoding, sheet, layout)
    book = workbooks.read(path, folder, sheet, wanted)
    found = layout.table(book.rows, book.merged, is_grid=True)
    if len(book.sheets) > 1:
        found.notes.insert(0, _("Of the workbook's sheets, “%(name)s” was read.", name=book.sheet))
    return replace(found, sheets=book.sheets, sheet=book.sheet)


def _read_text(path: Path, encoding: str | None, sheet: str | None, layout: "_Layout") -> Sheet:
    codec = encodings.detect(path, encoding)
    if not (codec == "utf-8" and not encoding) and (line := encodings.first_bad_line(path, codec)):
        raise Invalid(_("Line %(line)d is not valid %(codec)s.", line=line, codec=codec))

    def opened() -> TextIO:
        return path.open(encoding=codec, newline="")

    with opened() as text:
        sample = text.read(SAMPLE)
    if json_files.START.match(sample) or path.suffix.lower() == ".json":
        found = json_files.read(opened, layout.wanted, sheet)
    elif re.match(r"\s*<(\?xml|!doctype|html|table)", sample, re.I):
        raise Invalid(_("This is a web page or XML, not a table. Save it as CSV or XLSX."))
    else:
        found = layout.table(csv_files.read(opened, sample, layout.wanted))
    if codec in encodings.CODE_PAGES and not encoding:
        found.notes.insert(0, _("The file was read as %(name)s.", name=encodings.CODE_PAGES[codec]))
    return replace(found, encoding=codec)


@dataclass(frozen=True)
class _Layout:
    """Finds the records between the titles and headings above, and the totals below."""

    wanted: set[str]
    no_header: bool
    keep_totals: bool

    def table(self, every_row: Rows, merged: Sequence[Merged] = (), is_grid: bool = False) -> Sheet:
        """In a grid, rows that end early have empty cells; in CSV they lack them."""

        def filled() -> Iterator[Row]:
            return (row for row in every_row() if not all(map(is_empty, row[1])))

        first = list(islice(filled(), limits.MOST_TITLE_ROWS))
        if not first:
            raise Invalid(_("The file is empty."))
        top = [row for _line, row in first]
        texts: list[Any] = []
        notes: list[str] = []
        skipped, lacks_headings = 0, False
        if not self.no_header:
            place = headings.find(top, self.wanted)
            start, end, texts = headings.join_rows(first, place, merged, self.wanted)
            skipped = end + 1
            is_known = end > start or headings.recognised(texts, self.wanted)
            lacks_headings = not is_known and headings.is_record(texts, top[skipped:])
            notes += _heading_notes(first[start][0], start > 0, lacks_headings)

        count, width, last = _measure(islice(filled(), skipped, None))
        ending = totals.Ending()
        if not self.keep_totals:
            ending = totals.find(lambda: islice(filled(), skipped, None), last, count)
        notes += _ending_notes(ending)
        count -= len(ending.left_out)
        limits.check_rows(count)
        kept = [row for _line, row in last[: len(last) - len(ending.left_out)]]
        width = max([width, *map(len, kept), len(texts)])
        if not (is_grid or self.no_header):
            width = len(texts)
        limits.check_width(width)
        if self.no_header:
            texts = [f"Column {number + 1}" for number in range(width)]
        names, repeated = headings.names([*texts, *[""] * (width - len(texts))])

        def rows() -> Iterator[Row]:
            records = islice(filled(), skipped, skipped + count)
            if is_grid:
                return ((line, row + [""] * (width - len(row))) for line, row in records)
            return records

        return Sheet(
            names,
            rows,
            count,
            repeated,
            notes,
            left_out=ending.left_out,
            lacks_headings=lacks_headings,
        )


def _measure(rows: Iterator[Row]) -> tuple[int, int, list[Row]]:
    """How many rows there are, the length of the longest before the last ones, and those."""
    count = width = 0
    last: deque[Row] = deque(maxlen=totals.LAST_ROWS)
    for count, row in enumerate(rows, start=1):
        if count > totals.LAST_ROWS:
            width = max(width, len(last[0][1]))
            limits.check_rows(count - totals.LAST_ROWS)
        last.append(row)
    return count, width, list(last)


def _heading_notes(line: int, has_title: bool, lacks_headings: bool) -> Iterator[str]:
    if has_title:
        yield _("The headings are in line %(line)d; what is above was left out.", line=line)
    if lacks_headings:
        yield _(
            "The headings seem to be missing: line %(line)d looks like a record. "
            "If it is one, say that the file has no headings (--no-header).",
            line=line,
        )


def _ending_notes(ending: totals.Ending) -> Iterator[str]:
    yield from map(_left_out_note, ending.left_out)
    if ending.left_out:
        yield _("If that is wrong, read totals and footnotes as records (--keep-totals).")
    if ending.doubtful:
        yield _(
            "Line %(line)d is the sum of the rows above it, and was read as a record. "
            "If it is a total, delete it from the file.",
            line=ending.doubtful,
        )


def _left_out_note(row: LeftOut) -> str:
    if row.kind == "total":
        return _(
            "Line %(line)d looks like a row of totals and was left out: “%(row)s”.",
            line=row.line,
            row=row.text,
        )
    return _(
        "Line %(line)d looks like a footnote and was left out: “%(row)s”.",
        line=row.line,
        row=row.text,
    )
