"""Finding the records that a file's cells name, by key or by label."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from portal.core.errors import Invalid, Refusal
from portal.core.i18n import _
from portal.db.columns import Column, ColumnKind, as_text
from portal.imports.schemas import Options
from portal.imports.spool import Spool, digest
from portal.models import ActionName, Level, Values
from portal.moderation import record_changes
from portal.policy.policy import Policy
from portal.records.tables import Table

IN_FILE = "in the file"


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

    def __str__(self) -> str:
        return self.label

    @property
    def identity(self) -> tuple[str, str]:
        return self.target, folded(self.label)


class References:
    """The references of one column. `missing` gathers the records to be created."""

    def __init__(
        self, policy: Policy, table: Table, column: Column, spool: Spool, options: Options
    ) -> None:
        self.policy, self.column, self.spool = policy, column, spool
        self.other = table.referenced(column)
        self.to_self = self.other is table
        self.create_missing = options.create_missing
        self.holds_keys = True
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

    def _as_key(self, cell: Any) -> Any:
        try:
            return self.column.parse(cell)
        except ValueError:
            return None

    def _resolve(self, label: str) -> Any:
        key = self._as_key(label)
        is_key = key is not None and self.other.find(self.policy, key) is not None
        if is_key and self.holds_keys:
            return key
        if labelled := self._labelled(label):
            if len(labelled) > 1:
                raise ValueError(_("Several records have this name. Give the key of one."))
            return self.column.parse(labelled[0])
        if is_key:
            return key
        pending = PendingRecord(self.other.name, label)
        if self.to_self and self.spool.get(IN_FILE, [digest(folded(label))]):
            return pending
        if not self.create_missing:
            raise ValueError(_("There is no such record. It can be created (--create-missing)."))
        self.missing[pending] = self._draft(label)
        return pending

    def _labelled(self, label: str) -> list[str]:
        """The keys of the records with this title; its case counts only where it has to."""
        other, name = self.other, ("titles", self.other.name)
        if not self.spool.has(name):
            titles = ((other.title_of(r), key) for key, r in other.scan(other.select(self.policy)))
            self.spool.put(name, ((d, key) for title, key in titles for d in _digests(title)))
        exact, loose = _digests(label)
        found = self.spool.get(name, (exact, loose))
        return found[exact] or found[loose]

    def _draft(self, label: str) -> Values:
        other, create = self.other, ActionName.CREATE
        if not self.policy.allows(Level.EDITOR, other.name, None, create):
            raise ValueError(_("There is no such record, and you may not create one."))
        if not record_changes.applies_at_once(self.policy, other.name, None, create):
            raise ValueError(
                _("There is no such record. Propose it, and import once it has been confirmed.")
            )
        titles = [c for c in other.title_columns if c.kind is not ColumnKind.REFERENCE]
        try:
            if len(titles) != 1:
                raise Invalid(_("A name alone does not make one."))
            other.require_writable([titles[0].name], new=True)
            new = other.parse(other.with_defaults({titles[0].name: label}))
            other.check(None, new)
        except Refusal as refusal:
            raise ValueError(_("No such record can be created. %(why)s", why=refusal)) from None
        return {name: value for name, value in new.items() if value is not None}
