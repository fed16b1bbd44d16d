"""Finding the headings among a file's first rows, and noticing when there are none."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

from portal.tabular import limits
from portal.tabular.books.values import Merged
from portal.tabular.cells import printable, simplified
from portal.tabular.sheet import Row, is_empty

VALUE = re.compile(r"\W{0,3}\d[\d\W]*(T[\d:.+Z-]+)?|[^@\s]+@[^@\s]+\.\w+|https?://\S+")
"""A number, a date, an address or a link: what a record holds, and a heading hardly is."""

YEAR = re.compile(r"(19|20)\d\d")
LONG_LIST = 15


def find(rows: list[list[Any]], wanted: set[str]) -> int:
    """The first row with the most expected names; failing that, the first that is well filled."""
    widths = [_filled(row) for row in rows]
    wide = next(place for place, width in enumerate(widths) if 2 * width > max(widths))
    known = [recognised(row, wanted) for row in rows]
    best = known.index(max(known))
    is_convincing = known[best] > 1 or (known[best] == 1 and best <= wide and widths[best] > 1)
    # A lone expected name above rows that have too many cells is a heading, not a title.
    if is_convincing or (known[best] and len(rows[best]) == 1 == best + 1):
        return best
    if wide and not known[wide] and _has_sparse_headings(rows, wide):
        return 0 if _filled(rows[0]) > 1 and len(rows[0]) >= len(rows[wide]) else wide - 1
    return wide


def recognised(row: list[Any], wanted: set[str]) -> int:
    if not wanted:
        return 0
    names = (simplified(str(cell)[:200]) for cell in row[: limits.MOST_COLUMNS])
    return len(wanted.intersection(names))


def is_record(row: list[Any], below: list[list[Any]]) -> bool:
    """Whether a row has values where the rows below have them. Years can be headings."""
    alike, unlike = 0, 0
    for cell, *column in itertools.zip_longest(row, *below):
        filled = [other for other in column if not is_empty(other)]
        if is_empty(cell) or not all(map(_is_value, filled)):
            continue
        if not _is_value(cell):
            unlike += bool(filled)
        elif not YEAR.fullmatch(str(cell)) or all(YEAR.fullmatch(str(one)) for one in filled):
            alike += 1
    return alike > unlike


def sheet_fitness(top: list[list[Any]], wanted: set[str]) -> tuple[float, ...]:
    """How likely a sheet with these first rows is the one to read. A cover has no table."""
    widths = [width for row in top if (width := _filled(row))]
    if not widths:
        return (-1,)
    height = sum(2 * width > max(widths) for width in widths)
    is_table = height >= LONG_LIST or (height > 1 and max(widths) > 2)
    # Headings may take two rows.
    known = max(recognised(one + other, wanted) for one, other in itertools.pairwise([[], *top]))
    if is_table:
        return known, True
    # Labels with their values have no headings above them.
    is_headed = height > 1 and _stands_above_values(top[-height], top[1 - height :])
    return known, False, is_headed, height * max(widths)


def join_rows(
    rows: list[Row], place: int, merged: Sequence[Merged], wanted: set[str]
) -> tuple[int, int, list[Any]]:
    """Where the headings begin and end, and their texts: `Price` over `net` gives `Price net`."""
    for upper in (place - 1, place):
        if upper >= 0 and upper + 1 < len(rows):
            (line, above), (next_line, below) = rows[upper : upper + 2]
            groups = [m for m in merged if m.top <= line == m.bottom and 0 <= m.left < m.right]
            if next_line == line + 1 and (joined := _joined(above, below, groups, wanted)):
                return upper, upper + 1, joined
    return place, place, rows[place][1]


def names(headings: list[Any]) -> tuple[list[str], set[str]]:
    """The columns' names, and those that stand twice. The later one gets its column's number."""
    found, repeated = [], set()
    for number, heading in enumerate(headings, start=1):
        name = " ".join(printable(heading).replace("\ufeff", "").split())
        if name and name in found:
            repeated.add(name)
            name = f"{name} ({number})"
        found.append(name)
    return found, repeated


def _joined(
    above: list[Any], below: list[Any], groups: list[Merged], wanted: set[str]
) -> list[Any]:
    """The two rows as one, or nothing if the upper one is a title or the lower one a record."""
    width = min(max(len(above), len(below)), limits.MOST_COLUMNS)
    above, below = ([*row, *[""] * (width - len(row))] for row in (above, below))
    is_title = _filled(above) == 1 and not is_empty(above[0])
    groups = [group for group in groups if _filled(below[group.left : group.right + 1]) > 1]
    if is_title or not groups:
        return []
    over = {at: above[g.left] for g in groups for at in range(g.left, min(g.right + 1, width))}
    joined = []
    for place, (upper, lower) in enumerate(zip(above, below, strict=False)):
        upper = over.get(place, upper)
        if is_empty(upper) or is_empty(lower) or upper == lower:
            joined.append(upper if is_empty(lower) else lower)
        elif place not in over:
            return []
        else:
            choices = (f"{upper} {lower}", str(lower))
            is_shared = below.count(lower) > 1
            known = (text for text in choices[: 2 - is_shared] if simplified(text) in wanted)
            joined.append(next(known, choices[0]))
    return joined


def _has_sparse_headings(rows: list[list[Any]], wide: int) -> bool:
    """Whether what stands above the first well-filled row is headings with gaps, not a title."""
    row, below = rows[wide], rows[wide + 1 :]
    if is_record(row, below):
        return True
    return (
        wide == 1
        and is_empty(rows[0][0]) > is_empty(row[0])
        and not _stands_above_values(row, below)
    )


def _stands_above_values(row: list[Any], below: list[list[Any]]) -> bool:
    for cell, *column in itertools.zip_longest(row, *below):
        filled = [other for other in column if not is_empty(other)]
        if filled and not is_empty(cell) and not _is_value(cell) and all(map(_is_value, filled)):
            return True
    return False


def _is_value(cell: Any) -> bool:
    return isinstance(cell, bool) or bool(VALUE.fullmatch(str(cell).strip()[:300]))


def _filled(row: list[Any]) -> int:
    return sum(not is_empty(cell) for cell in row)
