"""What reading a file gives: a sheet of rows, and the kinds of cells in them.

A cell is None, `ABSENT`, a bool, an `ErrorCell` or text. Text is exactly what the file has. A
workbook's dates and times are ISO text, and a number that its format pads with zeros is text too.
`Digits` is a plain number in JSON or a workbook, so it is never a date. A list or an object in
JSON is a list or a dict.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from portal.core.parsers import Digits

ABSENT: Any = object()
"""In place of a cell, where a JSON object lacks a name that others have."""

Row = tuple[int, list[Any]]
Rows = Callable[[], Iterator[Row]]


class Percent(str):
    """A workbook's number as its percent format shows it, unrounded: 0.195 is `19.5%`."""

    __slots__ = ()

    @property
    def number(self) -> Digits:
        return Digits(self.removesuffix("%"))


class CutShort(Digits):
    """A workbook's whole number that has lost what followed its 15th digit: `1.2345e+17`."""

    __slots__ = ()


class LeftOut(NamedTuple):
    """A row below the records."""

    line: int
    kind: Literal["total", "footnote"]
    text: str


@dataclass(frozen=True)
class Sheet:
    """`rows` reads the file anew each time. Each row comes with its line; empty ones are left out.

    `repeated` are headings that stand twice; the later one has a number added in `columns`.
    `left_out` are in neither `rows` nor `count`. `lacks_headings` says that the row taken for the
    headings looks like a record. `notes` tell people of both, and of all else that was inferred.
    `encoding` is the codec of a text file, and `sheet` the name of a workbook's sheet.
    """

    columns: list[str]
    rows: Rows
    count: int
    repeated: Collection[str] = ()
    notes: list[str] = field(default_factory=list)
    sheets: list[str] = field(default_factory=list)
    is_json: bool = False
    sheet: str | None = None
    encoding: str | None = None
    left_out: list[LeftOut] = field(default_factory=list)
    lacks_headings: bool = False


def is_empty(cell: Any) -> bool:
    return cell is None or cell is ABSENT or (isinstance(cell, str) and not cell.strip())
