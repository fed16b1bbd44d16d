"""A person's terms in the records of governed tables, hidden columns, files and keys included."""

import contextlib
import io
import secrets
from collections.abc import Iterator
from functools import partial
from typing import Any

import peewee

from portal.audit import log
from portal.audit.redacted import BLANK
from portal.core.i18n import _
from portal.db import storage
from portal.db.columns import TEXTS, Column, ColumnKind
from portal.mentions import in_files
from portal.mentions.search import Mention, Place, Removal, Search, mark_secret
from portal.mentions.terms import Blanker, Hit
from portal.models import ActionName, Values, database, labels
from portal.moderation import storing
from portal.policy.policy import Actor
from portal.privacy import rekeying
from portal.records import constraint_errors, tables
from portal.records.adopted import AdoptedTable, VanishedTable
from portal.records.tables import Table

TEXT_KINDS = (*TEXTS, ColumnKind.JSON, ColumnKind.UNKNOWN)


def place_of(target: str, key: str | None, title: str = "") -> Place:
    """A record shares its place with its history, and with its decided submissions."""
    table = tables.find_any(target)
    label = table.label if table else labels.field(target.removeprefix("steward_"))
    return Place(("record", target, key), str(label), title or key or "")


class RecordScanner:
    """Searches the records. Each remedy follows a record to the key that an earlier one gave it."""

    def __init__(self, search: Search) -> None:
        self.search, self.blanker = search, search.blanker
        self.new_keys = rekeying.NewKeys()

    def find(self) -> list[Mention]:
        """Keys come first, so that no entry is logged under one that names the person."""
        keys: list[Mention] = []
        others: list[Mention] = []
        for table in tables.all_tables(in_use=False):
            if isinstance(table, VanishedTable):
                continue
            whole = table.with_hidden
            texts = [name for name, column in whole.columns.items() if _holds_text(column)]
            files = [c for c in whole.columns.values() if c.kind is ColumnKind.BINARY]
            for key, record in whole.scan(whole.rows()) if texts or files else ():
                if self.blanker.may_match("\n".join([key, *(str(record[n]) for n in texts)])):
                    keys += self._in_key(table, key)
                    others += self._in_texts(table, key, record)
                for column in (file for file in files if record[file.name] is not None):
                    others += self._in_file(table, key, column, table.title_of(record))
        return keys + others

    def _in_key(self, table: Table, key: str) -> Iterator[Mention]:
        if isinstance(table, AdoptedTable) and (hits := rekeying.hits(table, key, self.blanker)):
            text = _(
                "%(table)s: give the records that are named after this person new keys, also "
                "where other tables refer to them. The application that owns them may rely on "
                "the old ones.",
                table=table.label,
            )
            removal = Removal(f"keys:{table.name}", text)
            place = Place(("key", table.name, key), str(table.label), key, removal=removal)
            yield Mention(place, hits, partial(self._rekey, table, key))

    def _in_texts(self, table: Table, key: str, record: Values) -> Iterator[Mention]:
        hits: list[Hit] = []
        for name in _text_columns(table):
            here = self.blanker.hits(record[name], name)
            hits += mark_secret(here) if name in table.hidden else here
        if hits:
            place = place_of(table.name, key, table.title_of(record))
            self.search.add_context(place, table.name, record)
            yield Mention(place, hits, partial(self._blank, table, key))

    def _in_file(self, table: Table, key: str, column: Column, title: str) -> Iterator[Mention]:
        content = _content(table, key, column)
        if not (hits := in_files.hits(io.BytesIO(content), self.blanker)):
            return
        place = place_of(table.name, key, title)
        if may_remove := not in_files.can_blank(content, self.blanker):
            names = {"table": table.label, "record": title, "field": column.label}
            text = _("%(table)s: remove the file in “%(field)s” of “%(record)s”.", **names)
            removal = Removal(f"file:{table.name}:{column.name}:{key}", text)
            place = Place((removal.id,), place.table, title, removal=removal)
        shown = mark_secret(hits) if column.name in table.hidden else hits
        yield Mention(place, shown, partial(self._clear, table, key, column, may_remove))

    def _rekey(self, table: AdoptedTable, key: str, blanker: Blanker, actor: Actor) -> bool:
        if new_key := self.new_keys.give(table, key, blanker):
            record = table.present([new_key])[new_key]
            _log_change(table, new_key, record, [], blanker, actor)
        return new_key is not None

    def _blank(self, table: Table, key: str, blanker: Blanker, actor: Actor) -> None:
        key, whole = self.new_keys.present(table, key), table.with_hidden
        before = whole.present([key], lock=True).get(key) or {}
        blanked = {name: blanker.blanked(before.get(name), name) for name in _text_columns(table)}
        written = [
            name
            for name, value in blanked.items()
            if value != before.get(name)
            and any(_try_update(whole, key, {name: v}) for v in _replacements(whole, name, value))
        ]
        if written:
            _log_change(table, key, before, written, blanker, actor)

    def _clear(
        self, table: Table, key: str, column: Column, remove: bool, blanker: Blanker, actor: Actor
    ) -> bool:
        key, whole = self.new_keys.present(table, key), table.with_hidden
        before = whole.present([key], lock=True).get(key)
        content = in_files.blanked(_content(table, key, column), blanker)
        if content is None and not remove:
            return False
        if content is None and not column.field.null:
            content = b""
        value = content if content is None or storage.is_sqlite() else f"\\x{content.hex()}"
        if not before or not _try_update(whole, key, {column.name: value}):
            return False
        _log_change(table, key, before, [column.name], blanker, actor)
        return True


def purge_search_indexes() -> None:
    """FTS5 only marks what is removed. Until its parts are merged, the words can be read back."""
    if storage.is_sqlite():
        ours = "name GLOB 'steward_*' AND sql LIKE 'CREATE VIRTUAL TABLE%fts5%'"
        found = database.execute_sql(f"SELECT name FROM sqlite_master WHERE {ours}")  # noqa: S608
        for (index,) in found.fetchall():
            database.execute_sql(f"INSERT INTO {index} ({index}) VALUES ('optimize')")  # noqa: S608


def _log_change(
    table: Table, key: str, before: Values, written: list[str], blanker: Blanker, actor: Actor
) -> None:
    """Log the change as applied. Its "before" is blanked too, or the log would name the person.

    What is hidden in somebody else's table may be a secret, and stays out.
    """
    source = table if table.adopted else table.with_hidden
    after = source.present([key])[key]
    new = log.pick(after, (name for name in written if name in after))
    effects = {
        name: blanker.blanked([before[name], value], name)
        for name, value in after.items()
        if name not in new and value != before[name]
    }
    title = blanker.blanked(table.title_of(after), "title")
    details = {"comment": _("Personal data was erased."), "effects": effects}
    version = storing.FirstVersion(key, title, new, new, details)
    storing.store_applied(table.name, ActionName.UPDATE, [version], actor=actor, author_id=None)


def _replacements(table: Table, name: str, blanked: str) -> Iterator[str | None]:
    """The values to try in turn. If a constraint refuses the blank mark alone, others follow."""
    yield _fit_to_column(table, name, blanked)
    refers = isinstance(table, AdoptedTable) and rekeying.is_foreign_key(table, name)
    if blanked == BLANK and not refers:
        yield None
        yield _fit_to_column(table, name, f"erased-{secrets.token_hex(4)}@erased.invalid")


def _holds_text(column: Column) -> bool:
    """Also a reference without a foreign key, since no new key cascades to it."""
    return (column.kind if column.has_foreign_key else column.held) in TEXT_KINDS


def _text_columns(table: Table) -> list[str]:
    texts = (column for column in table.all_columns.values() if _holds_text(column))
    return [column.name for column in texts if column not in table.key_columns]


def _content(table: Table, key: str, column: Column) -> bytes:
    query: Any = table.model.select(column.field).where(table.having_keys([key]))
    found = query.scalar() or b""
    return bytes(found) if isinstance(found, bytes | memoryview) else str(found).encode()


def _try_update(table: Table, key: str, new: Values) -> bool:
    """Returns False if a generated column or a constraint refuses."""
    savepoint = contextlib.nullcontext() if table.adopted else database.atomic()
    try:
        with constraint_errors.attempt() as refusals, savepoint:
            table.update(key, new)
    except peewee.IntegrityError:
        return False
    return not refusals


def _fit_to_column(table: Table, name: str, text: str) -> str:
    column = table.columns[name]
    must_differ = any(column in group for group in table.uniques) and "@" not in text
    mark = f" {secrets.token_hex(4)}" if must_differ else ""
    longest = column.shape.size if hasattr(column, "shape") else None
    longest = longest or getattr(column.field, "max_length", None) or len(text + mark)
    return (text[: max(longest - len(mark), 0)] + mark)[-longest:]
