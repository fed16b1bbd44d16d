"""Finding the records that a file's cells name, by key, by a unique field or by title."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from peewee import chunked

from portal.core.errors import Invalid, Refusal
from portal.core.i18n import _
from portal.db.columns import NUMBERS, Column, ColumnKind, as_text
from portal.imports.schemas import Options
from portal.imports.spool import Spool, digest
from portal.models import ActionName, Level, Values
from portal.moderation import record_changes
from portal.policy.policy import Policy
from portal.records import titles
from portal.records.tables import Table
from portal.tabular import exports

IN_FILE = "in the file"

Identity = tuple[str, str | int]
"""A target, with the folded title of a new record or the line that makes it."""


def folded(label: str) -> str:
    """A name without its case and the kind of its spaces: web pages have no-break ones."""
    return " ".join(as_text(label).casefold().split())


def _digests(title: str) -> tuple[bytes, bytes]:
    return digest("as it is", title), digest(folded(title))


@dataclass(frozen=True)
class PendingRecord:
    """A record that is not there yet: a row of the same file, or one to be created for it."""

    target: str
    label: str
    line: int | None = None
    """The row, where the file has named it by more than its title."""

    def __str__(self) -> str:
        return self.label

    @property
    def identity(self) -> Identity:
        return self.target, self.line or folded(self.label)


class References:
    """The references of one column. `missing` gathers the records to be created.

    `own_ids` gives, for each id that the file's own rows have, the key of the row's record, or
    else the row. None stands for an id that several rows have. `has_foreign_ids` says that the
    file's ids are known not to be the table's.
    """

    def __init__(
        self, policy: Policy, table: Table, column: Column, spool: Spool, options: Options
    ) -> None:
        self.policy, self.column, self.spool = policy, column, spool
        self.other = table.referenced(column)
        self.to_self = self.other is table
        self.by = exports.named_by(table, column)
        self.own_ids: Mapping[str, str | PendingRecord | None] = {}
        self.has_foreign_ids = False
        self.create_missing = options.create_missing
        self.holds_keys = True
        self._names_like_keys = False
        self.missing: dict[PendingRecord, Values] = {}
        self._resolved = lru_cache(10_000)(self._resolve)

    def observe(self, line: int, cell: Any) -> None:
        """A label such as `2024` is no key if the column's other cells cannot be keys."""
        if self.holds_keys and self._as_key(cell) is None:
            self.holds_keys = False

    def read(self, cell: Any) -> Any:
        if not isinstance(cell, str) or not self.other.in_use:
            raise ValueError(_("There is no such record."))
        return self._resolved(cell.strip())

    def unresolved(self, cell: Any) -> str:
        """What a cell that names no visible record is compared with the stored key as."""
        if not self.by:
            return str(cell)
        return str(cell)[1:] if str(cell).startswith(exports.KEY_SIGN) else f"{cell}?"

    def note_row(self, line: int, cells: Values) -> None:
        """Note the value by which other rows of the file may refer to this one."""
        if self.by and self.by.name in cells:
            self.spool.put((IN_FILE, self.by.name), [(digest(cells[self.by.name]), line)])

    def _as_key(self, cell: Any) -> Any:
        try:
            return self.column.convert(cell)
        except ValueError:
            return None

    def _resolve(self, label: str) -> Any:
        key = self._as_key(label)
        if self.by:
            if (named := self._named(self.by, label)) is not None:
                return named
            if label.startswith(exports.KEY_SIGN):
                return self._visible(self._as_key(label[1:]))
            if self._names_like_keys:
                key = None
        is_own = key is not None and str(key) in self.own_ids
        if is_own and self.holds_keys:
            return self.own_record(str(key))
        if key is not None and self.holds_keys and self.has_foreign_ids:
            raise ValueError(_("No row of the file has this id. Give the record's name instead."))
        is_key = key is not None and self.other.find(self.policy, key) is not None
        if is_key and self.holds_keys:
            return key
        if labelled := self._look_up(None, label):
            return self._only(labelled)
        if is_own or is_key:
            return self.own_record(str(key)) if is_own else key
        pending = PendingRecord(self.other.name, label)
        if self.to_self and self.spool.get(IN_FILE, [digest(folded(label))]):
            return pending
        if not self.create_missing:
            if not self.policy.allows(Level.EDITOR, self.other.name, None, ActionName.CREATE):
                raise ValueError(_("There is no such record."))
            raise ValueError(_("There is no such record. It can be created (--create-missing)."))
        self.missing[pending] = self._draft(label)
        return pending

    def own_record(self, own_id: str) -> Any:
        if (record := self.own_ids[own_id]) is None:
            raise ValueError(_("Several rows of the file have this id."))
        return record if type(record) is PendingRecord else self.column.parse(record)

    def _visible(self, key: Any) -> Any:
        if key is None or self.other.find(self.policy, key) is None:
            raise ValueError(_("There is no such record."))
        return key

    def _only(self, keys: list[str]) -> Any:
        if len(keys) > 1:
            raise ValueError(_("Several records have this name. Give the key of one."))
        return self.column.parse(keys[0])

    def _named(self, by: Column, label: str) -> Any:
        """The record, or else the row of the file, that has this value in the field `by`."""
        if keys := self._look_up(by, label):
            return self._only(keys)
        wanted = digest(label)
        if self.to_self and (lines := self.spool.get((IN_FILE, by.name), [wanted])[wanted]):
            return PendingRecord(self.other.name, label, lines[0])
        return None

    def _look_up(self, by: Column | None, label: str) -> list[str]:
        """The keys of the records with this value, or title; case counts only where it has to."""
        name = ("names", self.column.name) if by else ("titles", self.other.name)
        if not self.spool.has(name):
            texts = self._values(by) if by else self._titles()
            self.spool.put(name, ((d, key) for key, text in texts for d in _digests(text)))
        exact, loose = _digests(label)
        found = self.spool.get(name, (exact, loose))
        return found[exact] or found[loose]

    def _values(self, by: Column) -> Iterator[tuple[str, str]]:
        self._names_like_keys = by.kind in NUMBERS
        for key, record in self.other.scan(self.other.select(self.policy)):
            if (value := record[by.name]) is not None:
                self._names_like_keys = self._names_like_keys or self._as_key(value) is not None
                yield key, str(value)

    def _titles(self) -> Iterator[tuple[str, str]]:
        other = self.other
        for batch in chunked(other.scan(other.select(self.policy)), 500):
            yield from ((key, other.title_of(record)) for key, record in batch)
            if titles.depend_on_reader(other):
                yield from titles.of_records(other, self.policy, batch)

    def _draft(self, label: str) -> Values:
        other, create = self.other, ActionName.CREATE
        if not self.policy.allows(Level.EDITOR, other.name, None, create):
            raise ValueError(_("There is no such record, and you may not create one."))
        if not record_changes.applies_at_once(self.policy, other.name, None, create):
            raise ValueError(
                _("There is no such record. Propose it, and import once it has been confirmed.")
            )
        named = [c for c in other.title_columns if c.kind is not ColumnKind.REFERENCE]
        named = [self.by] if self.by else named
        try:
            if len(named) != 1:
                raise Invalid(_("A name alone does not make one."))
            other.require_writable([named[0].name], new=True)
            new = other.parse(other.with_defaults({named[0].name: label}))
            other.check(None, new)
        except Refusal as refusal:
            raise ValueError(_("No such record can be created. %(why)s", why=refusal)) from None
        return {name: value for name, value in new.items() if value is not None}
