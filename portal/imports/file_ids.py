"""A file's column of ids, where the table generates its own: are they ours, or another system's?"""

import contextlib
import graphlib
import itertools
from collections import Counter
from collections.abc import Iterable
from enum import Enum, auto

from peewee import chunked

from portal.core.i18n import _
from portal.db.columns import ColumnKind, stripped_text
from portal.imports.matcher import Matcher, has_all
from portal.imports.references import PendingRecord, folded
from portal.imports.row_parser import Row, RowParser
from portal.records.tables import Table
from portal.tabular.sheet import is_empty

SAMPLE = 500
LARGELY = 0.6
"""The share of rows that must agree with their records for the ids to be ours."""
BY_CHANCE = 0.1
"""The share of rows that may have something in common with the record of a foreign id."""
FEWEST_TO_TELL = 3
"""A row that differs from its record in so many values, and equals it in none, is another's."""


class IdVerdict(Enum):
    OURS = auto()
    FOREIGN = auto()
    UNCLEAR = auto()
    UNKNOWN = auto()
    """No record has any of the ids."""


def judge(parser: RowParser, matcher: Matcher) -> IdVerdict:
    """Compare the first rows with the records of their ids."""
    table = parser.table
    rows = _read(parser, itertools.islice(parser.sheet.rows(), SAMPLE))
    matcher.match_ids(rows)
    if not (known := [row for row in rows if row.key]):
        return IdVerdict.UNKNOWN
    if _keys_name_others(matcher, known):
        return IdVerdict.UNCLEAR
    # Only a value that sets its record apart from the others says that a row is about it.
    holders = Counter((n, stripped_text(v)) for row in known for n, v in row.present.items())
    titles = {column.name for column in table.title_columns}
    agreeing = related = 0
    for row in known:
        same = _compare(table, row)
        telling = {
            name: is_same
            for name, is_same in same.items()
            if row.present[name] is not None
            and holders[name, stripped_text(row.present[name])] == 1
        }
        agrees = (
            (all(same.values()) if same else _is_equal(row))
            or (bool(titles) and all(map(telling.get, titles)))
            or 2 * sum(telling.values()) > len(telling)
        )
        agreeing += agrees
        related += agrees or any(telling.values())
    if agreeing >= LARGELY * len(known):
        return IdVerdict.OURS
    # A list of ids and new prices agrees in nothing, but would not make new records either.
    is_nameless = titles and titles.isdisjoint(parser.places)
    is_foreign = related <= BY_CHANCE * len(known) and not is_nameless
    return IdVerdict.FOREIGN if is_foreign else IdVerdict.UNCLEAR


def refuse_strangers(table: Table, rows: list[Row]) -> None:
    """Somebody may have numbered a new row by hand, with an id that has been given out since."""
    for row in rows:
        if row.is_matched_by_id and not row.causes:
            same = [s for n, s in _compare(table, row).items() if row.present[n] is not None]
            if len(same) >= FEWEST_TO_TELL and not any(same):
                row.causes[None] = _(
                    "The row has nothing in common with the record of its id. Empty the id to add "
                    "the row, or say that rows match on it (--key)."
                )


def follow(parser: RowParser, matcher: Matcher, *, are_foreign: bool) -> None:
    """Let references to the same table lead to the row of the file that has that id."""
    own_ids: dict[str, str | PendingRecord | None] = {}
    equal: dict[str, Row] = {}
    for batch in chunked(parser.sheet.rows(), SAMPLE):
        rows = [row for row in _read(parser, batch) if row.own_id]
        matcher.match(rows)
        for row in rows:
            own_id = str(row.own_id)
            record = row.key or row.equal_key or _pending(parser.table, row)
            own_ids[own_id] = None if own_id in own_ids else record
            if row.equal_key:
                equal[own_id] = row
    for references in parser.to_self.values():
        references.own_ids, references.has_foreign_ids = own_ids, are_foreign

    # A row without a key is its record's equal only if what it refers to is the same, too.
    needs = {
        own_id: [str(row.cells.get(name)).strip() for name in parser.to_self]
        for own_id, row in equal.items()
    }
    for own_id in _in_order(needs):
        if own_id in equal and own_ids[own_id]:
            _match_with_references(parser, matcher, row := equal[own_id])
            own_ids[own_id] = row.equal_key or _pending(parser.table, row)


def _read(parser: RowParser, rows: Iterable[tuple[int, list[object]]]) -> list[Row]:
    """Parse rows without their references to the table itself, which depend on the ids."""
    parsed = (parser.read(line, cells, without=parser.to_self) for line, cells in rows)
    return [row for row in parsed if None not in row.causes]


def _compare(table: Table, row: Row) -> dict[str, bool]:
    """By field, whether the row's record has its value. Empty cells, yes and no say too little."""
    return {
        name: value == (stored := row.present[name])
        or folded(stripped_text(stored)) in (folded(str(value)), folded(str(row.literal(name))))
        for name, value in row.values.items()
        if value is not None
        and name in row.present
        and table.columns[name].kind is not ColumnKind.BOOLEAN
        and table.columns[name] not in table.key_columns
    }


def _is_equal(row: Row) -> bool:
    shared = row.values.keys() & row.present.keys()
    return all(stripped_text(row.values[n]) == stripped_text(row.present[n]) for n in shared)


def _keys_name_others(matcher: Matcher, rows: list[Row]) -> bool:
    """Whether a row's unique value belongs to another record than its id does."""
    if not matcher.key or matcher.key not in matcher.table.uniques:
        return False
    keyed = [row for row in rows if has_all(row.values, matcher.key)]
    matches = matcher.keys_having(matcher.key, [(row.values, row.cells) for row in keyed])
    return any(keys and row.key not in keys for row, keys in zip(keyed, matches, strict=True))


def _pending(table: Table, row: Row) -> PendingRecord:
    return PendingRecord(table.name, table.title_of(row.values), row.line)


def _in_order(needs: dict[str, list[str]]) -> Iterable[str]:
    """Each id after those that it needs. Those in a ring are left out."""
    sorter = graphlib.TopologicalSorter(needs)
    with contextlib.suppress(graphlib.CycleError):
        sorter.prepare()
    while ready := sorter.get_ready():
        yield from ready
        sorter.done(*ready)


def _match_with_references(parser: RowParser, matcher: Matcher, row: Row) -> None:
    row.equal_key = None
    for name in parser.to_self.keys() & row.cells.keys():
        references, cell = parser.to_self[name], row.cells[name]
        try:
            row.values[name] = None if is_empty(cell) else references.read(cell)
        except ValueError:
            row.values[name] = references.unresolved(cell)
    row.values = {name: row.values[name] for name in row.cells}
    matcher.match_whole([row])
