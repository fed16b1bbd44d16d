"""Giving an adopted record whose key names a person another key, with all that refers to it."""

import secrets
from collections import defaultdict
from typing import Any

from portal.core.errors import Conflict
from portal.db import storage
from portal.db.columns import TEXTS
from portal.mentions.terms import Blanker, Hit
from portal.models import LogEntry, Numbered, database
from portal.records import constraint_errors, keys, schema, tables
from portal.records.adopted import AdoptedTable
from portal.records.schema import ForeignKey
from portal.records.tables import Table


class NewKeys:
    """One value gets one substitute throughout, so that records which shared it still do."""

    def __init__(self) -> None:
        self.substitutes: dict[str, str] = {}
        self._random: dict[str, str] = defaultdict(lambda: secrets.token_hex(5))

    def present(self, table: Table, key: str) -> str:
        """The record's current key, which an earlier call of `give` may have changed."""
        if table.present([key]):
            return key
        parts = keys.split(key, len(table.key_columns))
        moved = keys.join([self.substitutes.get(part, part) for part in parts])
        return moved if table.present([moved]) else key

    def give(self, table: AdoptedTable, key: str, blanker: Blanker) -> str | None:
        """Give a record a new key, inside a write. Returns None if the database allows none.

        A part that is the key of another governed record changes with that record.
        """
        key = self.present(table, key)
        old = dict(zip(table.shape.key, keys.split(key, len(table.shape.key)), strict=True))
        new = {
            name: self._substitute(table, name, part)
            for name, part in old.items()
            if blanker.hits(part, name) and not is_foreign_key(table, name)
        }
        if not new:
            return None
        with constraint_errors.attempt() as refusals, table.writing({}):
            _update(table, key, new)
        if refusals:
            return None
        self.substitutes |= {old[name]: value for name, value in new.items()}
        self._move_references()
        return keys.join(list((old | new).values()))

    def _substitute(self, table: AdoptedTable, name: str, part: str) -> str:
        size = next(column.size for column in table.shape.columns if column.name == name)
        domain = "@erased.invalid" if "@" in part else ""
        candidates = (f"erased-{self._random[part]}{domain}", self._random[part][:size])
        return next(text for text in candidates if len(text) <= (size or len(text)))

    def _move_references(self) -> None:
        """Rights, submissions and invitations follow. The log's keys are sealed."""
        models: list[Any] = Numbered.__subclasses__()
        for model in models:
            if model is LogEntry or not {"target", "key"} <= set(model._meta.fields):
                continue
            named = keys.balanced_or([model.key.contains(_hint(old)) for old in self.substitutes])
            rows = model.select(model.id, model.target, model.key).where(named)
            for row_id, target, key in list(rows.tuples()):
                if (table := tables.find_any(target)) and (
                    moved := self.present(table, key)
                ) != key:
                    model.update(key=moved).where(model.id == row_id).execute()


def hits(table: AdoptedTable, key: str, blanker: Blanker) -> list[Hit]:
    """The terms in the text columns of a key."""
    parts = zip(table.key_columns, keys.split(key, len(table.key_columns)), strict=True)
    return blanker.hits({column.name: part for column, part in parts if column.kind in TEXTS})


def is_foreign_key(table: AdoptedTable, name: str) -> bool:
    return any(name.lower() in map(str.lower, link.columns) for link in table.shape.links)


def _hint(part: str) -> str:
    """The start of a value that appears unescaped in a composite key too."""
    return part.replace("%", ",").partition(",")[0]


def _update(table: AdoptedTable, key: str, new: dict[str, str]) -> None:
    """Update the record and those that refer to it. Foreign keys are checked only after both."""
    links = schema.links_to(table.shape.name)
    steps = [step for link in links if (step := _follow_sql(table, key, link, new))]
    changes = {table.all_columns[name].field: value for name, value in new.items()}
    sql, parameters = table.model.update(changes).where(table.having_keys([key])).sql()
    if storage.is_sqlite():
        database.execute_sql("PRAGMA defer_foreign_keys = 1")
        try:
            for step in steps:
                database.execute_sql(*step)
            count = database.execute_sql(sql, parameters).rowcount
        finally:
            database.execute_sql("PRAGMA defer_foreign_keys = 0")
    else:
        parts = ", ".join(f"step{place} AS ({step[0]})" for place, step in enumerate(steps))
        given = [*(value for step in steps for value in step[1]), *parameters]
        count = database.execute_sql(f"WITH {parts} {sql}" if steps else sql, given).rowcount
    if count != 1:
        raise Conflict("The database passed over the new key.")


def _follow_sql(
    table: AdoptedTable, key: str, link: ForeignKey, new: dict[str, str]
) -> tuple[str, list[Any]] | None:
    """The SQL that updates one foreign key to the new key."""
    names = {name.lower(): name for name in table.all_columns}
    to = [names[name.lower()] for name in link.to or table.shape.key]
    changed = {own: new[name] for own, name in zip(link.columns, to, strict=True) if name in new}
    if not changed:
        return None
    if storage.is_sqlite() and _has_further_links(link, set(map(str.lower, changed))):
        raise Conflict("More depends on this key than one step can carry.")
    fields = (table.all_columns[name].field for name in to)
    record, parameters = table.model.select(*fields).where(table.having_keys([key])).sql()
    source = ".".join(schema.quoted(name) for name in (link.namespace, link.table) if name)
    sets = ", ".join(f"{schema.quoted(name)} = {database.param}" for name in changed)
    columns = ", ".join(map(schema.quoted, link.columns))
    sql = f"UPDATE {source} SET {sets} WHERE ({columns}) IN ({record})"  # noqa: S608
    return sql, [*changed.values(), *parameters]


def _has_further_links(link: ForeignKey, changed: set[str]) -> bool:
    """Whether another foreign key uses these columns. SQLite would not check it once deferred."""
    shape = schema.shape_of(link.table)
    tied = [other.columns for other in shape.links if other != link]
    tied += [other.to or shape.key for other in schema.links_to(link.table) if other != link]
    return any(name.lower() in changed for names in tied for name in names)
