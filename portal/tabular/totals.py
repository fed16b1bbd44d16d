"""Telling the totals and footnotes below a table from its last records.

A sum is known by its arithmetic. Since a record can happen to be the sum of the others, it also
takes a label, a gap where all records are filled, or numbers too long for a coincidence.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import islice
from typing import Any

from portal.tabular.cells import ErrorCell, number_readings, printable, simplified
from portal.tabular.sheet import LeftOut, Row, Rows, is_empty

LAST_ROWS = 12
"""How many rows from the end are looked at."""

FIRST_ROWS = 1000
"""How many rows show what a record looks like."""

FAR_BELOW = 20

LABELS = """
    total totals totaal totale totali totalt totalen totaux totais totales subtotal grandtotal sum
    summe gesamt gesamtsumme gesamtbetrag insgesamt zusammen zwischensumme endsumme somme somma
    soma suma summa som ialt tilsammen samtals yhteensä kokku kopā viso razem ogółem łącznie
    celkem součet spolu celkom összesen összeg skupaj ukupno toplam jumlah kabuuan jumla cyfanswm
    tổng gjithsej итого всего сумма разом всього усього общо укупно вкупно σύνολο סהכ סך المجموع
    الإجمالي مجموع جمع कुल योग মোট รวม 合計 合计 总计 總計 総計 小計 小计 計
    합계 총계 ընդամենը სულ
"""
NOTE_START = re.compile(r"\s*([*†‡¹²³※]|\(\*+\)|\(?\d\)\s|[^\W\d]+ ?[:：]\s*[^/\s])")
PLAIN = re.compile(r"-?[0-9]{1,15}(\.[0-9]{1,2})?")
MARKS = (".", ",")


@dataclass
class Ending:
    """`doubtful` is the line of a last record that is the sum of the others, perhaps by chance."""

    left_out: list[LeftOut] = field(default_factory=list)
    doubtful: int | None = None


def find(rows: Rows, last: list[Row], count: int) -> Ending:
    """What is no record among the `last` of `count` rows."""
    ending = Ending()
    first = list(islice(rows(), FIRST_ROWS))
    start = len(last)
    # Only rows with little text can be totals or stand below them.
    while start > (count == len(last)) and len(_texts(last[start - 1][1])) <= 2:
        start -= 1
    sums = _sums(rows, last[start:])
    total = len(last)
    for place in reversed(range(start, len(last))):
        line, row = last[place]
        records = [cells for at, cells in first if at < line]
        verdict = _is_total(row, records, sums.get(line, {}))
        if verdict:
            total = place
        elif not _is_sparse(row, records):
            if verdict is None and total == len(last):
                ending.doubtful = line
            break
    end = total
    while end > max(start, 1) and _is_footnote(last[end - 1], last[end - 2][0], first):
        end -= 1
    for place, (line, row) in enumerate(last[end:], start=end):
        text = printable(" ".join(str(cell).strip() for cell in row if not is_empty(cell)), 60)
        is_total = place >= total and _has_figures(row)
        ending.left_out.append(LeftOut(line, "total" if is_total else "footnote", text))
    return ending


@dataclass
class _Sum:
    """A column's running sum, with either decimal mark."""

    by_mark: dict[str, float] = field(default_factory=lambda: dict.fromkeys(MARKS, 0.0))
    addends: int = 0
    falls: bool = False

    def add(self, readings: dict[str, float]) -> None:
        self.addends += any(readings.values())
        for mark, value in readings.items():
            self.by_mark[mark] += value
            self.falls |= value < 0

    def equals(self, readings: dict[str, float]) -> bool:
        # The sum may have been taken before its addends were rounded to cents.
        return any(
            value
            and abs(self.by_mark[mark] - value) <= (0.0101 if value % 1 and value > 10 else 1e-6)
            for mark, value in readings.items()
        )


def _sums(rows: Rows, last: list[Row]) -> dict[int, dict[int, int]]:
    """By line, the columns in which it is the sum of the rows above, and of how many numbers."""
    wanted = {line: numbers for line, row in last if (numbers := _numbers(row))}
    largest: dict[int, float] = {}
    for numbers in wanted.values():
        for place, readings in numbers.items():
            largest[place] = max(largest.get(place, 0), *readings.values())
    sums = {place: _Sum() for place in largest}
    found: dict[int, dict[int, int]] = {}
    for number, (line, row) in enumerate(rows() if sums else (), start=1):
        if line in wanted:
            found[line] = {
                place: sums[place].addends
                for place, readings in wanted[line].items()
                if place in sums and sums[place].equals(readings)
            }
        # Subtotals are no addends.
        if not (_has_label(row) and any(map(is_empty, row))):
            for place, running in sums.items():
                if place < len(row):
                    running.add(_readings(row[place]))
        if not number % FIRST_ROWS:
            sums = {
                place: running
                for place, running in sums.items()
                if running.falls or max(running.by_mark.values()) <= largest[place] + 1
            }
            if not sums:
                break
    return found


def _is_total(row: list[Any], records: list[list[Any]], sums: dict[int, int]) -> bool | None:
    """None where the row is the sum of the records, but nothing else sets it apart."""
    if not _has_figures(row) or not records:
        return False
    numbers, texts = _numbers(row), _texts(row)
    has_gap = next(_gaps(row, records), None) is not None
    if _has_label(row) and not all(map(_has_label, records)):
        return bool(sums) or (has_gap and len(texts) == 1 and _is_label(texts[0]))
    if len(records) == 2 and (texts or not has_gap):  # 1, 2, 3 is a count
        sums = {at: n for at, n in sums.items() if _column(records, at) != ["1", "2"]}
    sums = {place: addends for place, addends in sums.items() if addends > 1}
    if not sums or 2 * len(sums) < len(numbers):
        return False
    if has_gap and not texts:
        return True
    if len(sums) < len(numbers):
        return False
    digits = sum(len(re.sub(r"\D", "", str(row[place])).strip("0")) for place in sums)
    is_no_chance = digits + (max(sums.values()) > 2) + (len(sums) > 1) > 2
    return True if len(texts) <= 1 and (has_gap or is_no_chance) else None


def _is_footnote(row: Row, line_above: int, first: list[Row]) -> bool:
    """Whether the row is one cell that is set apart from the records, or reads like a remark."""
    line, cells = row
    (place, cell), *others = ((at, cell) for at, cell in enumerate(cells) if not is_empty(cell))
    records = [other for at, other in first if at < line and _filled(other) > 1]
    if others or not records:
        return False
    if line - line_above > FAR_BELOW:
        return True
    column = _column(records, place)
    if not _texts([cell]) or any(NOTE_START.match(other) for other in column):
        return False
    last_record = max(at for at, other in first if _filled(other) > 1)
    if any(_filled(other) == 1 for at, other in first if at < last_record):
        return False  # records have only one cell here too
    words = len(str(cell).split())
    is_apart = line > line_above + 1 and (len(first) == FIRST_ROWS or line > last_record + 1)
    most = max((len(other.split()) for other in column), default=0)
    is_wordy = words > 2 and (words > most if is_apart else words > 2 * most)
    return is_wordy or bool(NOTE_START.match(str(cell)))


def _is_sparse(row: list[Any], records: list[list[Any]]) -> bool:
    """Whether the row could be a remark, or a line such as the tax, below a total."""
    return _filled(row) == 1 or (_filled(row) == 2 and any(True for _gap in _gaps(row, records)))


def _gaps(row: list[Any], records: list[list[Any]]) -> Iterator[int]:
    """The columns that the row leaves empty, and nearly all records fill."""
    full = [record for record in records if not _has_label(record)]
    for place in range(max(map(len, full), default=0)):
        is_missing = place >= len(row) or is_empty(row[place])
        if is_missing and len(_column(full, place)) >= 0.75 * len(full):
            yield place


def _has_label(row: list[Any]) -> bool:
    """Whether the first text has a word for "total"."""
    text = next((cell for cell in row if not is_empty(cell)), "")
    if not isinstance(text, str) or len(text) > 40:
        return False
    return _is_label(text) or any(map(_is_label, text.split()))


def _is_label(text: str) -> bool:
    return simplified(text) in _labels()


@cache
def _labels() -> set[str]:
    return set(map(simplified, LABELS.split()))


def _readings(cell: Any) -> dict[str, float]:
    if not isinstance(cell, str):
        return {}
    if PLAIN.fullmatch(cell):
        return dict.fromkeys(MARKS, float(cell))
    return {mark: float(text) for mark, text in number_readings(cell.strip(" %")).items()}


def _numbers(row: list[Any]) -> dict[int, dict[str, float]]:
    return {place: found for place, cell in enumerate(row) if (found := _readings(cell))}


def _has_figures(row: list[Any]) -> bool:
    """A sum may show an error, or have been written by a program that does not calculate."""
    return bool(_numbers(row)) or any(type(cell) is ErrorCell for cell in row)


def _texts(row: list[Any]) -> list[str]:
    """The cells with words in them. A dash stands for nothing."""
    return [
        str(cell)
        for cell in row
        if not (is_empty(cell) or _readings(cell) or type(cell) is ErrorCell)
        and str(cell).strip(" -–—")
    ]


def _column(records: list[list[Any]], place: int) -> list[str]:
    return [str(row[place]) for row in records if place < len(row) and not is_empty(row[place])]


def _filled(row: list[Any]) -> int:
    return sum(not is_empty(cell) for cell in row)
