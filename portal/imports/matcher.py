"""Finding the records that a file's rows stand for: by id, by a key, or by all their values."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from peewee import fn

from portal.core.i18n import _
from portal.core.parsers import unicode_forms
from portal.db.columns import TEXTS, Column, ColumnKind
from portal.imports.row_parser import Row
from portal.imports.spool import Spool, digest
from portal.models import Level, Values
from portal.policy.policy import Policy
from portal.records.tables import Table

INDEXED = (*TEXTS, ColumnKind.REFERENCE, ColumnKind.UUID)
"""The kinds whose values can be looked up in the database by their text."""


class Matcher:
    """With `by_id`, the file's ids come first, and `key` is for the rows whose id finds nothing."""

    def __init__(self, policy: Policy, table: Table, key: list[Column], spool: Spool) -> None:
        self.policy, self.table, self.key, self.spool = policy, table, key, spool
        self.by_id = False
        # An empty cell cannot empty a field that must have a value and has a default.
        self.defaulted = {
            name
            for name, column in table.with_key.items()
            if column.required and (column.default is not None or column.filled_by_database)
        }

    def match(self, rows: list[Row]) -> list[Row]:
        """Give each row the record that it stands for, and return those that have the key."""
        if self.by_id:
            self.match_ids(rows)
            rows = [row for row in rows if not row.key]
        keyed = [row for row in rows if self.key and has_all(row.values, self.key)]
        self._match(keyed)
        lines = {row.line for row in keyed}
        self.match_whole([row for row in rows if row.line not in lines])
        return keyed

    def match_ids(self, rows: list[Row]) -> None:
        records = self.table.present({row.own_id for row in rows if row.own_id})
        for row in rows:
            if row.own_id and row.own_id in records and self._is_visible(row.own_id):
                row.key, row.present, row.is_matched_by_id = row.own_id, records[row.own_id], True

    def refuse_same_record(self, rows: list[Row]) -> None:
        pairs = ((digest(row.key), row.line) for row in rows if row.key)
        firsts = self.spool.repeats("records", pairs)
        for row in rows:
            if row.line in firsts and not row.is_repeat:
                row.causes[None] = _("Line %(n)d is about the same record.", n=firsts[row.line])
                row.is_repeat = True

    def _match(self, rows: list[Row]) -> None:
        """Find each row's record by the key."""
        matches = self.keys_having(self.key, [(row.values, row.cells) for row in rows])
        if self.table.adopted and len(self.key) == 1 and self.key[0].kind in TEXTS:
            matches = self._match_padded(rows, matches)
        records = self.table.present({key for found in matches for key in found})
        for row, found in zip(rows, matches, strict=True):
            seen = [key for key in found if key in records and self._is_visible(key)]
            if len(seen) > 1:  # they may differ in padding, or in how an accent is saved
                seen = [key for key in seen if self._matches_exactly(row, records[key])] or seen
            if len(seen) > 1:
                row.causes[self.key[0].name] = _("Several records have this value.")
            elif seen:
                row.key, row.present = seen[0], records[seen[0]]

    def _matches_exactly(self, row: Row, record: Values) -> bool:
        return all(record.get(column.name) == row.cells[column.name] for column in self.key)

    def _match_padded(self, rows: list[Row], matches: list[list[str]]) -> list[list[str]]:
        """A record may hold its value with spaces that the file has lost."""
        if all(matches):
            return matches
        [column] = self.key
        digests = [digest(row.values[column.name]) for row in rows]
        padded = self.table.rows().where(column.field != fn.TRIM(column.field))
        found = self.look_up((column.name,), digests, padded, "padded")
        return [keys or found.get(d, []) for keys, d in zip(matches, digests, strict=True)]

    def match_whole(self, rows: list[Row]) -> None:
        """A row without a key is unchanged if a record equals it in all the row's fields."""
        groups = defaultdict(list)
        for row in rows:
            groups[self._compared(row)].append(row)
        for names, group in groups.items():
            digests = [digest(*(row.values[name] for name in names)) for row in group]
            literal = digests
            if group[0].verbatim is not None:
                literal = [digest(*(row.literal(name) for name in names)) for row in group]
            found = self.look_up(names, digests + literal, self.table.select(self.policy))
            for row, *both in zip(group, digests, literal, strict=True):
                if names and (keys := found.get(both[0]) or found.get(both[1])):
                    row.equal_key = keys[0]
                    row.causes.clear()

    def _compared(self, row: Row) -> tuple[str, ...]:
        given = (n for n, v in row.values.items() if v is not None or n not in self.defaulted)
        return tuple(name for name in given if name in self.table.columns)

    def _is_visible(self, key: str) -> bool:
        return self.policy.allows(Level.VIEWER, self.table.name, key)

    def refuse_repeats(self, group: Sequence[Column], rows: list[Row]) -> None:
        names = tuple(column.name for column in group)
        digests = [
            # Rows that have matched two records are no repeats, however alike those are.
            digest(row.key, *names)
            if row.key and group == self.key and not row.is_matched_by_id
            else digest(*(row.values.get(n, row.present.get(n)) for n in names))
            for row in rows
        ]
        lines = [row.line for row in rows]
        firsts = self.spool.repeats(("lines", names), zip(digests, lines, strict=True))
        for row in rows:
            if row.line in firsts:
                row.causes[names[0]] = _("Line %(n)d has this too.", n=firsts[row.line])
                row.is_repeat = True

    def keys_having(
        self, group: Sequence[Column], wanted: list[tuple[Values, Values]]
    ) -> list[list[str]]:
        """For each pair of values and their cells, the keys of the records that have them."""
        if not wanted:
            return []
        names = tuple(column.name for column in group)
        digests = [digest(*(values[name] for name in names)) for values, _cells in wanted]
        found: dict[bytes, list[str]]
        is_id = group[0] in self.table.key_columns and group[0].kind is ColumnKind.INTEGER
        if len(group) == 1 and (is_id or group[0].kind in INDEXED):
            [column], [name], found = group, names, defaultdict(list)
            texts = {str(values[name]) for values, _cells in wanted}
            texts |= {form for text in texts for form in unicode_forms(text)}
            if column.kind in TEXTS and self.table.adopted:  # it may be stored with its padding
                texts |= {str(cells[name]) for _values, cells in wanted if cells}
            query = self.table.rows().where(column.among(list(texts)))
            for key, record in self.table.fetch(query):
                found[digest(record.get(name, key))].append(key)
        else:
            found = self.look_up(names, digests, self.table.rows(), "every")
        return [found.get(wanted, []) for wanted in digests]

    def look_up(
        self, names: tuple[str, ...], digests: Iterable[bytes], query: Any, scope: str = "seen"
    ) -> dict[bytes, list[str]]:
        """Look digests up among those of the records, which are read once for these names."""
        if not self.spool.has((scope, names)):
            records = self.table.scan(query)
            pairs = ((digest(*(record[name] for name in names)), key) for key, record in records)
            self.spool.put((scope, names), pairs)
        return self.spool.get((scope, names), digests)


def has_all(values: Values, group: Sequence[Column]) -> bool:
    return all(values.get(column.name) is not None for column in group)
