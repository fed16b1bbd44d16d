"""Reading the rows of CSV, whatever its delimiter."""

import csv
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TextIO

from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.tabular import cells, headings, limits
from portal.tabular.sheet import Row, Rows

DELIMITERS = ",;\t|"
SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.I)


def read(opened: Callable[[], TextIO], sample: str, wanted: set[str]) -> Rows:
    """Every row of a file that begins with `sample`."""
    delimiter = _delimiter(sample, wanted)
    spaced = _is_spaced(sample, delimiter)
    return lambda: _rows(opened, delimiter, spaced)


def _delimiter(sample: str, wanted: set[str]) -> str:
    lines = re.findall(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", sample)
    if lines and (declared := SEP_LINE.fullmatch(lines[0])) and declared[1] not in '"\r':
        return declared[1]

    def fitness(delimiter: str) -> tuple[float, ...]:
        parsed = (row for row in _reader(lines, delimiter, spaced=True) if "".join(row).strip())
        if not (rows := list(itertools.islice(parsed, limits.MOST_TITLE_ROWS))):
            return (-1,)
        rows = rows[(start := headings.find(rows, wanted)) :]
        width = len(rows[0])
        alike = sum(len(row) == width for row in rows)
        known = headings.recognised(rows[0], wanted)
        if start and alike == 1 and not known:  # a list of one column, in which a cell has the sign
            return (-0.5,)
        even = alike / len(rows)
        # Without its punctuation, a whole line of headings can pass for one name.
        return known if width > 1 else min(known, 0.5), even * (width > 1 or known), width

    return max(DELIMITERS, key=fitness)


def _is_spaced(sample: str, delimiter: str) -> bool:
    """Whether a space after the delimiter is layout: the first rows have one after each."""
    unquoted = re.sub(r'"[^"]*"', "x", sample).splitlines()[: limits.MOST_TITLE_ROWS]
    after = [cell for line in unquoted for cell in line.split(delimiter)[1:] if cell]
    return bool(after) and all(cell.startswith(" ") for cell in after)


def _reader(lines: Iterable[str], delimiter: str, *, spaced: bool, strict: bool = False) -> Any:
    csv.field_size_limit(max(csv.field_size_limit(), limits.LONGEST_ROW))
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=spaced, strict=strict)


def _rows(opened: Callable[[], TextIO], delimiter: str, spaced: bool) -> Iterator[Row]:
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
        reader = _reader(lines(file), delimiter, spaced=spaced)
        for row in reader:
            text = "".join(pending)
            if '"' in text:
                try:
                    next(_reader([padded.sub('"', text)], delimiter, spaced=spaced, strict=True))
                except csv.Error:
                    raise _quoting_error(line) from None
                if not spaced and f'{delimiter} "' in text:  # as in `Oats, "rolled, fine"`
                    row = min(row, next(_reader([text], delimiter, spaced=True)), key=len)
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
