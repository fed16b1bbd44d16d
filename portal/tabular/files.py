"""Reading a file as people really save it: finding its kind, its delimiter and its headings."""

import csv
import itertools
import json
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import Any, TextIO

from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.core.parsers import Digits
from portal.records.canonical import no_repeats
from portal.tabular import cells, encodings, limits, workbooks
from portal.tabular.cells import printable
from portal.tabular.sheet import ABSENT, Row, Rows, Sheet, is_empty

DELIMITERS = ",;\t|"
SAMPLE = 256 * 1024
SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.I)
BLANKS = re.compile(r"\s*")

__all__ = ["ABSENT", "Row", "Sheet", "is_empty", "read"]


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
    """Open a file of any kind. `expected` helps to find the headings; `folder` is temporary."""
    wanted = {cells.simplified(name) for name in expected} - {""}
    try:
        limits.check_size(path.stat().st_size)
        with path.open("rb") as file:
            start = file.read(8)
    except OSError as error:
        raise Invalid(_("The file cannot be read: %(why)s.", why=error.strerror)) from None
    if start.startswith((workbooks.ZIP, workbooks.COMPOUND)):
        book = workbooks.read(path, folder, sheet, wanted)
        note = _("Of the workbook's sheets, “%(name)s” was read.", name=book.sheet)
        found = _below_headings(book.rows, wanted, [note] * (len(book.sheets) > 1), no_header)
        found.sheets.extend(book.sheets)
        return found

    codec = encodings.detect(path, encoding)
    if not (codec == "utf-8" and not encoding) and (line := encodings.first_bad_line(path, codec)):
        raise Invalid(_("Line %(line)d is not valid %(codec)s.", line=line, codec=codec))
    notes = []
    if codec in encodings.CODE_PAGES and not encoding:
        notes.append(_("The file was read as %(name)s.", name=encodings.CODE_PAGES[codec]))

    def opened() -> TextIO:
        return path.open(encoding=codec, newline="")

    with opened() as text:
        sample = text.read(SAMPLE)
    if re.match(r'\s*(\[\s*([\[{\]"]|$)|\{\s*["}])', sample) or path.suffix.lower() == ".json":
        return _json_sheet(opened, notes)
    if re.match(r"\s*<(\?xml|!doctype|html|table)", sample, re.I):
        raise Invalid(_("This is a web page or XML, not a table. Save it as CSV or XLSX."))
    delimiter = _delimiter(sample, wanted)
    return _below_headings(lambda: _csv_rows(opened, delimiter), wanted, notes, no_header)


def _below_headings(every_row: Rows, wanted: set[str], notes: list[str], no_header: bool) -> Sheet:
    def filled() -> Iterator[Row]:
        return (row for row in every_row() if not all(map(is_empty, row[1])))

    first = list(itertools.islice(filled(), limits.MOST_TITLE_ROWS))
    if not first:
        raise Invalid(_("The file is empty."))
    place = _heading_row([row for _line, row in first], wanted)
    line, headings = first[place]
    if no_header:
        width = max(len(row) for _line, row in first)
        place, headings = -1, [f"Column {number + 1}" for number in range(width)]
    limits.check_width(len(headings))
    if place > 0:
        notes.append(_("The headings are in line %(line)d; what is above was left out.", line=line))

    names, repeated = [], set()
    for number, heading in enumerate(headings, start=1):
        name = " ".join(printable(heading).replace("\ufeff", "").split())
        if name and name in names:
            repeated.add(name)
            name = f"{name} ({number})"
        names.append(name)

    def rows() -> Iterator[Row]:
        return itertools.islice(filled(), place + 1, None)

    count = sum(1 for _row in itertools.islice(rows(), limits.MOST_ROWS + 1))
    limits.check_rows(count)
    return Sheet(names, rows, count, repeated, notes)


def _heading_row(rows: list[list[Any]], wanted: set[str]) -> int:
    """The first row with the most expected names; failing that, the first that is well filled."""
    widths = [sum(not is_empty(cell) for cell in row) for row in rows]
    wide = next(place for place, width in enumerate(widths) if 2 * width > max(widths))
    known = [_recognised(row, wanted) for row in rows]
    best = known.index(max(known))
    is_convincing = known[best] > 1 or (known[best] == 1 and best <= wide and widths[best] > 1)
    # A lone expected name above rows that have too many cells is a heading, not a title.
    return best if is_convincing or (known[best] and len(rows[best]) == 1 == best + 1) else wide


def _recognised(row: list[Any], wanted: set[str]) -> int:
    names = (cells.simplified(str(cell)[:200]) for cell in row[: limits.MOST_COLUMNS])
    return len(wanted.intersection(names))


def _delimiter(sample: str, wanted: set[str]) -> str:
    lines = re.findall(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", sample)
    if lines and (declared := SEP_LINE.fullmatch(lines[0])) and declared[1] not in '"\r':
        return declared[1]

    def fitness(delimiter: str) -> tuple[float, ...]:
        parsed = (row for row in _reader(lines, delimiter, strict=False) if "".join(row).strip())
        if not (rows := list(itertools.islice(parsed, limits.MOST_TITLE_ROWS))):
            return (-1,)
        rows = rows[_heading_row(rows, wanted) :]
        width = len(rows[0])
        even = sum(len(row) == width for row in rows) / len(rows)
        known = _recognised(rows[0], wanted)
        # Without its punctuation, a whole line of headings can pass for one name.
        return known if width > 1 else min(known, 0.5), even * (width > 1 or known), width

    return max(DELIMITERS, key=fitness)


def _reader(lines: Iterable[str], delimiter: str, *, strict: bool) -> Any:
    csv.field_size_limit(max(csv.field_size_limit(), limits.LONGEST_ROW))
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _csv_rows(opened: Callable[[], TextIO], delimiter: str) -> Iterator[Row]:
    line = 1
    pending: list[str] = []
    padded = re.compile(rf'" +(?={re.escape(delimiter)}|\r|\n|$)')

    def lines(file: TextIO) -> Iterator[str]:
        length = 0
        while text := file.readline(limits.LONGEST_ROW + 1):
            length = length * bool(pending) + len(text)
            if length > limits.LONGEST_ROW:
                raise limits.too_long(line)
            pending.append(text)
            yield text

    with opened() as file:
        # The strict reader would refuse the padding in `"Oats" ,`, so its part is done here.
        reader = _reader(lines(file), delimiter, strict=False)
        for row in reader:
            text = "".join(pending)
            if '"' in text:
                try:
                    next(_reader([padded.sub('"', text)], delimiter, strict=True))
                except csv.Error:
                    raise _quoting_error(line) from None
            if '="' in text:  # how a spreadsheet is told to keep leading zeros
                row = [re.sub(r'^="(\d+)"$', r"\1", cell) for cell in row]
            if "'" in text:
                row = [cells.unescape_formula(cell) for cell in row]
            if not (line == 1 and SEP_LINE.fullmatch(text)) and text.strip() != "\x1a":
                yield line, row
            line = reader.line_num + 1
            pending.clear()


def _quoting_error(line: int) -> Invalid:
    return Invalid(
        _(
            "Line %(line)d has a quotation mark that is left open, or stands within a quoted cell "
            'without being doubled ("").',
            line=line,
        )
    )


def _json_sheet(opened: Callable[[], TextIO], notes: list[str]) -> Sheet:
    names: dict[str, None] = {}
    count = 0
    for count, (_line, item) in enumerate(_objects(opened), start=1):
        if not item.keys() <= names.keys():
            names |= dict.fromkeys(item)
            limits.check_width(len(names))
        limits.check_rows(count)

    def rows() -> Iterator[Row]:
        for line, item in _objects(opened):
            if not all(map(is_empty, item.values())):
                yield line, [item.get(name, ABSENT) for name in names]

    return Sheet([printable(name) for name in names], rows, count, notes=notes, is_json=True)


def _objects(opened: Callable[[], TextIO]) -> Iterator[tuple[int, dict[str, Any]]]:
    """The objects of an array one by one, each with its place in it."""
    decoder = json.JSONDecoder(
        parse_float=Digits, parse_int=Digits, parse_constant=str, object_pairs_hook=no_repeats
    )
    with opened() as file:
        text, at, place = "", 0, 0

        def peek() -> str:
            nonlocal text, at
            while (at := BLANKS.match(text, at).end()) == len(text):  # type: ignore[union-attr]
                text, at = file.read(SAMPLE), 0
                if not text:
                    return ""
            return text[at]

        if peek() != "[":
            raise _no_array_error()
        at += 1
        while (sign := peek()) != "]":
            if place and sign != ",":
                raise _json_error(place, _("a comma or the closing bracket is missing"))
            at, place = at + bool(place), place + 1
            peek()
            while True:
                try:
                    item, at = decoder.raw_decode(text, at)
                    break
                except (ValueError, RecursionError) as error:
                    more = isinstance(error, json.JSONDecodeError) and file.read(SAMPLE)
                    if not more or len(text) - at > limits.LONGEST_ROW:
                        raise _json_error(place, getattr(error, "msg", str(error))) from None
                    text, at = text[at:] + more, 0
            if not isinstance(item, dict):
                raise _no_array_error()
            yield place, item
        at += 1
        if peek():
            raise _no_array_error()


def _json_error(place: int, why: str) -> Invalid:
    return Invalid(_("The file is not valid JSON at object %(n)d: %(why)s.", n=place, why=why))


def _no_array_error() -> Invalid:
    return Invalid(_("The file must hold one JSON array of objects."))
