"""An adopted table: another application created it, has constraints on it, and writes to it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import peewee
from peewee import CompositeKey, ModelSelect, fn

from portal.core.errors import Conflict
from portal.core.i18n import _
from portal.db import storage
from portal.db.columns import TEXTS, Column, ColumnKind, ForeignField
from portal.db.conditions import NEVER
from portal.db.field_settings import FILES, FieldSettings, FieldType
from portal.models import Target, Values, database, labels
from portal.models.table_setups import TargetSetup
from portal.records import (
    constraint_errors,
    format_setup,
    keys,
    locations,
    schema,
    titles,
    value_formats,
)
from portal.records.adopted_columns import DATES, AdoptedColumn, require_exact
from portal.records.schema import ColumnShape, Shape
from portal.records.table import Table

SECRET = re.compile(
    r"passw(or)?[dt]|passphrase|kennwort|secret|credential|(api|private|access|auth|session) ?key"
    r"|card ?number|\b(pass|pwd?|tokens?|salt|hash|digest|t?otp|pin|cv[vc]|ssn)\b",
    re.I,
)
PROSE = re.compile(r"descr|notes?\b|comment|body|content|bio\b|summary|remark|message", re.I)
TITLES = (r"(name|title|label)", r".* (name|title)", r".*(name|title|subject|label|descr?\w*)")
LONGEST_LINE = 255
UNWRITABLE = (ColumnKind.BINARY, ColumnKind.UNKNOWN)
CANONICALIZED = (ColumnKind.JSON, ColumnKind.DECIMAL)


def looks_secret(name: str) -> bool:
    return bool(SECRET.search(labels.humanize(name)))


def obstacle(shape: Shape) -> str | None:
    """Why a table of this shape cannot be governed, if it cannot."""
    if not shape.columns:
        return _("The table is not in the database.")
    if not shape.key:
        return _("It has no primary key, so its rows cannot be told apart.")
    for column in shape.columns:
        if column.name in shape.key and column.kind in (ColumnKind.BINARY, ColumnKind.JSON):
            return _("Its key is of the type %(type)s, which cannot be a name.", type=column.type)
    return None


class AdoptedTable(Table):
    adopted = True

    def __init__(
        self,
        setup: TargetSetup,
        registry: Mapping[str, Table],
        shape: Shape,
        parents: Mapping[str, str],
    ) -> None:
        """`parents` gives the target that each referring column points into."""
        self.shape = shape
        # A column may be called anything, `save` and `select` too, so fields get names of our own.
        fields = {
            f"c{place}": ForeignField(column_name=schema.escaped(column.name), null=column.null)
            for place, column in enumerate(shape.columns)
        }
        names = dict(zip(shape.names, fields, strict=True))
        meta = {
            "database": database,
            "table_name": schema.escaped(shape.name),
            "primary_key": CompositeKey(*(names[name] for name in shape.key)),
        }
        model: Any = type("Adopted", (peewee.Model,), {**fields, "Meta": type("Meta", (), meta)})
        columns = {
            c.name: self._column(fields[names[c.name]], c, setup, parents.get(c.name))
            for c in shape.columns
        }
        key_columns = [columns[name] for name in shape.key]
        super().__init__(model, setup, registry, list(columns.values()), key_columns)

    def _column(
        self, field: Any, shape: ColumnShape, setup: TargetSetup, parent: str | None
    ) -> AdoptedColumn:
        settings = FieldSettings.of(setup.fields.get(shape.name, {}))
        kind = ColumnKind.REFERENCE if parent or settings.target else shape.kind
        is_wide = (shape.size or LONGEST_LINE + 1) > LONGEST_LINE
        is_prose = is_wide and PROSE.search(labels.humanize(shape.name))
        is_long = settings.type is FieldType.LONG_TEXT if settings.type else is_prose
        if kind is ColumnKind.TEXT and is_long:
            kind = ColumnKind.LONG_TEXT
        if parent and shape.auto_increment:  # a key that is another record's key is not generated
            shape = replace(shape, auto_increment=False, has_default=False)
        # A number given by hand would later collide with PostgreSQL's sequence.
        is_fixed = shape.computed or (shape.auto_increment and not storage.is_sqlite())
        is_opaque = shape.kind in UNWRITABLE and shape.name not in self.shape.key
        return AdoptedColumn(
            field,
            kind,
            read_only=is_fixed or is_opaque or shape.name in setup.read_only,
            settings=settings,
            table=self.shape,
            shape=shape,
            stored_format=value_formats.named(shape.kind, setup.formats.get(shape.name, "")),
            degrees=locations.limit_of(setup.location, shape.name),
            refers_to=parent or settings.target or "",
        )

    def column_with(self, name: str, settings: FieldSettings) -> Column:
        column = self.all_columns[name]
        setup = TargetSetup(
            **{n: getattr(self.setup, n) for n in ("read_only", "formats", "location")},
            fields={name: settings.as_json()},
        )
        shape = self.shape.columns[self.shape.names.index(name)]
        is_linked = column.kind is ColumnKind.REFERENCE and column.has_foreign_key
        return self._column(column.field, shape, setup, column.refers_to if is_linked else None)

    def _hidden(self) -> set[str]:
        added = set(self.all_columns) - set(self.setup.known)
        return {*self.setup.hidden, *filter(looks_secret, added)} - set(self.shape.key)

    def _title_columns(self) -> list[Column]:
        words = (c for c in self.columns.values() if c.kind in TEXTS and titles.can_title(c))
        texts = {labels.humanize(column.name).lower(): column for column in words}
        if "name" not in texts and {"first name", "last name"} <= set(texts):
            return [texts["first name"], texts["last name"]]
        for pattern in TITLES:
            if found := [column for name, column in texts.items() if re.fullmatch(pattern, name)]:
                return found[:1]
        lines = [c for c in texts.values() if c.kind is ColumnKind.TEXT]
        return [column for column in lines if column.unique][:1]

    @property
    def indexed_uniques(self) -> list[list[Column]]:
        groups = dict.fromkeys([self.shape.key, *self.shape.uniques])
        shown = (group for group in groups if all(name in self.columns for name in group))
        return [[self.columns[name] for name in group] for group in shown]

    @property
    def searched(self) -> list[Column]:
        worded = (column for column in self.columns.values() if column.type not in FILES)
        return [column for column in worded if column.kind in TEXTS or column in self.key_columns]

    def rows(self) -> ModelSelect[Any]:
        """A row whose key is NULL, as SQLite allows, or empty cannot be named and is left out."""
        query = super().rows()
        if storage.is_sqlite():
            query = query.where(*(column.field.is_null(False) for column in self.key_columns))
        if len(self.key_columns) == 1 and self.key_columns[0].kind in TEXTS:
            query = query.where(self.key_columns[0].field != "")
        return query

    def makes_cycle(self, column: Column, value: Any, key: str | None) -> bool:
        """Whether records may form a cycle, as spouses do, is left to the table's constraints."""
        return False

    def _count_dependants(self, key: str) -> Iterator[tuple[str, int]]:
        columns = {name.lower(): column for name, column in self.all_columns.items()}
        labelled = {table.setup.source: table.label for table in self.registry.values()}
        for link in schema.links_to(self.shape.name):
            to = [columns[name.lower()].field for name in link.to or self.shape.key]
            sql, parameters = self.model.select(*to).where(self.having_keys([key])).sql()
            source = ".".join(schema.quoted(part) for part in (link.namespace, link.table) if part)
            names = ", ".join(map(schema.quoted, link.columns))
            counted = f"SELECT count(*) FROM {source} WHERE ({names}) IN ({sql})"  # noqa: S608
            [count] = database.execute_sql(counted, parameters).fetchone()
            if link.table == self.shape.name:  # a record that points at itself can still be deleted
                own = [columns[name.lower()].field for name in link.columns]
                same = (a == b for a, b in zip(own, to, strict=True))
                count -= self.rows().where(self.having_keys([key]), *same).count()
            yield labelled.get(link.table, link.table), count
        yield from self._count_references(key, lambda column: not column.has_foreign_key)

    def writing(self, new: Values, *, keep: bool = True) -> AbstractContextManager[None]:
        return constraint_errors.writing(self.shape, self.hidden, new, keep=keep)

    def dry_run(self, key: str | None, new: Values | None) -> None:
        """Make the write, roll it back, and raise what constraints and triggers object to.

        No key stands for a new record, and no values for a deletion.
        """
        with self.writing(new or {}, keep=False):
            if key is None:
                self._insert(self._stored(new or {}) | self._unused_ids(new or {}))
            elif new is None:
                self._require_one(self.model.delete().where(self.having_keys([key])))
            else:
                self._update(key, new)

    def insert(self, new: Values) -> str:
        self._store_formats(new)
        with self.writing(new):
            return self._insert(self._stored(new))

    def restore(self, key: str, old: Values, withheld: Values | None = None) -> None:
        """`withheld` is stored as it is. Of a binary value, `old` holds only the size."""
        self._require_free(key)
        shown = {
            name: old[name]
            for name, column in self.columns.items()
            if name in old and column.kind is not ColumnKind.BINARY
        }
        parts = zip(self.shape.key, keys.split(key, len(self.shape.key)), strict=True)
        exact = {
            name: self.all_columns[name].from_text(value)
            for name, value in ((withheld or {}) | dict(parts)).items()
            # A date's stored format from before a move to PostgreSQL means nothing there.
            if storage.is_sqlite() or name not in shown or self.columns[name].kind not in DATES
        }
        computed = {column.name for column in self.shape.columns if column.computed}
        self._store_formats(shown)
        with self.writing(shown | exact):
            rest = {n: value for n, value in shown.items() if n not in {*exact, *computed}}
            whole = self._stored(rest) | exact
            self._insert({name: value for name, value in whole.items() if name not in computed})

    def noncanonical_values(self, key: str) -> Values:
        """The stored values that would be stored differently if they were read and written back."""
        kinds = CANONICALIZED + schema.FORMATTED * storage.is_sqlite()
        columns = [c for c in self.columns.values() if c.kind in kinds]
        query = self.model.select(*(c.selected for c in columns)).where(self.having_keys([key]))
        found = database.execute(query).fetchone() if columns else ()
        return {
            column.name: stored
            for column, stored in zip(columns, found, strict=True)
            if column.store(column.dump(stored)) != stored
        }

    def insert_many(self, records: Sequence[Values]) -> list[str]:
        self._store_formats(*records)
        with self.writing({}):
            return [self._insert(self._stored(record)) for record in records]

    def update(self, key: str, new: Values) -> None:
        self._store_formats(new)
        with self.writing(new):
            self._update(key, new)

    def delete(self, key: str) -> None:
        self._store_formats()
        with self.writing({}):
            self._require_one(self.model.delete().where(self.having_keys([key])))

    def _insert(self, stored: Values) -> str:
        what = "DEFAULT VALUES"
        if stored:
            names = ", ".join(map(schema.quoted, stored))
            overriding = "" if storage.is_sqlite() else "OVERRIDING SYSTEM VALUE"
            what = f"({names}) {overriding} VALUES ({', '.join([database.param] * len(stored))})"
        # Integers and booleans come back as they are, as in every query; see `selected`.
        key = ", ".join(
            schema.quoted(c.name) + ("" if c.selected is c.field else "::text")
            for c in self.key_columns
        )
        sql = f"INSERT INTO {schema.quoted(self.shape.name)} {what} RETURNING {key}"
        found = database.execute_sql(sql, list(stored.values())).fetchall()
        if not found or None in found[0]:
            raise _ignored_write()
        return keys.join(found[0])

    def _update(self, key: str, new: Values) -> None:
        changes = {self.columns[name].field: value for name, value in self._stored(new).items()}
        self._require_one(self.model.update(changes).where(self.having_keys([key])))

    def _require_one(self, query: Any) -> None:
        if query.execute() != 1:
            raise _ignored_write()

    def _stored(self, new: Values) -> Values:
        stored = {name: self.columns[name].store(value) for name, value in new.items()}
        require_exact(self.columns, new, stored)
        return stored

    def _store_formats(self, *records: Values) -> None:
        written = {name for new in records for name, value in new.items() if value is not None}
        format_setup.store_detected(self, written)

    def _unused_ids(self, new: Values) -> Values:
        """Unused ids for a dry run, because PostgreSQL does not roll a sequence back."""
        if storage.is_sqlite():
            return {}
        names = [c.name for c in self.shape.columns if c.auto_increment and c.name not in new]
        highest = {name: fn.COALESCE(fn.MAX(self.all_columns[name].field), 0) for name in names}
        return {name: self.model.select(highest[name] + 1).scalar() for name in names}


class VanishedTable(Table):
    """Stands in for a table or package that is gone, so that its history and submissions load."""

    adopted = True

    def __init__(self, setup: TargetSetup, registry: Mapping[str, Table], why: str | None) -> None:
        self.why = why
        super().__init__(Target, setup, registry, [], [Column.from_field(Target.name)])

    def _title_columns(self) -> list[Column]:
        return []

    @property
    def in_use(self) -> bool:
        return False

    def rows(self) -> ModelSelect[Any]:
        return super().rows().where(NEVER)

    def having_keys(self, wanted: object) -> Any:
        return NEVER


def _ignored_write() -> Conflict:
    return Conflict(_("The database passed over this change, by a trigger or a rule of its own."))
