"""A governed table. The rest of the portal knows records only through this class."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import tzinfo
from functools import cached_property, partial
from itertools import repeat
from typing import Any

from peewee import IntegrityError, Model, ModelSelect, chunked

from portal.core import parsers
from portal.core.errors import Conflict, Invalid
from portal.core.i18n import _
from portal.db import paging
from portal.db.columns import Column, ColumnKind
from portal.db.conditions import ALWAYS
from portal.db.field_settings import FILES, FieldSettings
from portal.db.paging import By
from portal.db.search import matching
from portal.models import Level, Record, Values, database, labels
from portal.models.base import key_attribute
from portal.models.prepared import CompiledQuery, placeholders
from portal.models.table_setups import TargetSetup
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.records import bulk_writes, constraint_errors, keys, locations, search_index, titles
from portal.records.typed_columns import TypedColumn

BATCH = 500


class Table:
    """`columns` leaves the hidden ones out, so that whatever is built on it cannot show them.

    `registry` holds all tables by name, for references to be followed.
    """

    adopted = False
    made = False

    def __init__(
        self,
        model: Any,
        setup: TargetSetup,
        registry: Mapping[str, Table],
        columns: Sequence[Column],
        key_columns: Sequence[Column],
    ) -> None:
        self.model, self.setup, self.registry = model, setup, registry
        self.name = setup.target_id
        by_name = {column.name: column for column in columns}
        self.all_columns = {n: by_name[n] for n in (*setup.field_order, *by_name) if n in by_name}
        self.hidden = self._hidden()
        self.columns = {n: c for n, c in self.all_columns.items() if self._shown(n)}
        self.key_columns = list(key_columns)
        self.order = [By(column.field) for column in key_columns]
        self.title_parts = titles.parts(self.columns, setup.title_fields)
        own = [part.column for part in self.title_parts if part.is_own]
        self.title_columns = own or self._title_columns()
        self.location = locations.find(self.columns, setup.location)

    @staticmethod
    def from_model(model: type[Record], setup: TargetSetup, registry: Mapping[str, Table]) -> Table:
        columns = [
            _built_in(model, setup, field, FieldSettings.of(setup.fields.get(field.name, {})))
            for field in model._meta.sorted_fields
            if not field.primary_key
        ]
        return Table(model, setup, registry, columns, [Column.from_field(model.id, read_only=True)])

    def column_with(self, name: str, settings: FieldSettings) -> Column:
        """A column as it would be with other settings, and the same structure."""
        return _built_in(self.model, self.setup, self.all_columns[name].field, settings)

    def _hidden(self) -> set[str]:
        return set(self.setup.hidden)

    def _shown(self, name: str) -> bool:
        return name not in self.hidden and not self.all_columns[name].settings.archived

    def _title_columns(self) -> list[Column]:
        return [self.all_columns[self.model.label_field]]

    @property
    def label(self) -> str:
        return self.setup.label or labels.TARGETS.get(self.name) or labels.humanize(self.name)

    @property
    def in_use(self) -> bool:
        return self.setup.enabled and not self.setup.archived

    @property
    def title_field(self) -> Any:
        return (self.title_columns or self.key_columns)[0].field

    @cached_property
    def with_key(self) -> dict[str, Column]:
        """The columns, and before them a generated id that is none of them."""
        extra = {c.name: c for c in self.key_columns if c.name not in self.columns}
        return extra | self.columns

    @cached_property
    def with_hidden(self) -> Table:
        """The table as it would be if it hid nothing. Only an erasure looks there."""
        whole = copy.copy(self)
        for name in vars(self):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(whole, name)
        whole.columns, whole.hidden = self.all_columns, set()
        return whole

    @property
    def uniques(self) -> list[list[Column]]:
        """Each set of columns whose values no two records share."""
        by_rule = (c for c in self.columns.values() if c.unique and not c.has_unique_index)
        return [*self.indexed_uniques, *([column] for column in by_rule)]

    @property
    def indexed_uniques(self) -> list[list[Column]]:
        """The `uniques` that the database enforces."""
        return [[column] for column in self.columns.values() if column.has_unique_index]

    def writable(self, *, new: bool) -> dict[str, Column]:
        """The columns that can be given for a new record, or changed in one that exists."""
        return {
            name: column
            for name, column in self.columns.items()
            if not column.read_only and (new or column not in self.key_columns)
        }

    def key_of(self, row: Model) -> str:
        return keys.join([getattr(row, key_attribute(c.field)) for c in self.key_columns])

    def values_of(self, row: Model) -> Values:
        return {name: column.read(row) for name, column in self.columns.items()}

    def title_of(self, record: Values) -> str:
        """The title that may be stored, since it holds no other record's values. See `titles`."""
        if words := titles.own_words(self.title_columns, record):
            return words[: titles.LONGEST]
        parts = [str(record[c.name]) for c in self.key_columns if record.get(c.name) is not None]
        return f"{self.label} {' / '.join(parts)}".strip()[: titles.LONGEST]

    def referenced(self, column: Column) -> Table:
        return self.registry[column.refers_to]

    # Reading

    def having_keys(self, wanted: Iterable[object]) -> Any:
        return keys.condition(self.key_columns, wanted)

    def rows(self) -> ModelSelect[Any]:
        """Every record, without a permission check."""
        query: ModelSelect[Any] = self.model.select(*(c.selected for c in self.with_key.values()))
        return query

    def select(self, policy: Policy) -> ModelSelect[Any]:
        """The records that the policy lets its actor see."""
        seen = policy.visible_keys(self.name)
        return self.rows().where(ALWAYS if seen is None else self.having_keys(seen))

    @property
    def searched(self) -> list[Column]:
        return [
            c for c in self.columns.values() if c.kind is ColumnKind.TEXT and c.type not in FILES
        ]

    def matching(self, search: str) -> Any:
        """The condition that each word of a search is in some one-line text of the record."""
        exactly = matching([column.field for column in self.searched], search)
        return search_index.prefilter(self.model, search) & exactly

    def find(self, policy: Policy, key: object) -> Any:
        """Rights name a key by its text, so another form of it, such as `01`, finds nothing."""
        if self.adopted:
            found: Any = self.select(policy).where(self.having_keys([key]))
        else:
            number = parsers.as_id(str(key))
            is_seen = number and policy.allows(Level.VIEWER, self.name, str(key))
            found = self._by_ids.fetch([[number]]) if is_seen else ()
        return next((row for row in found if self.key_of(row) == str(key)), None)

    def load(self, policy: Policy, key: object) -> Any:
        if (row := self.find(policy, key)) is None:
            raise scopes.not_found()
        return row

    def present(self, wanted: Iterable[object], *, lock: bool = False) -> dict[str, Values]:
        """The values now stored under these keys, without a permission check.

        `lock` keeps other applications from changing them until this write ends.
        """
        is_locking = lock and database.for_update
        if not (self.adopted or is_locking):
            ids = list(filter(None, map(parsers.as_id, wanted)))
            slices = (ids[start : start + BATCH] for start in range(0, len(ids), BATCH))
            fetched = (self._by_ids.execute([batch]).fetchall() for batch in slices)
            return {key: record for batch in fetched for key, record in self._records(batch)}
        query = self.rows().for_update() if is_locking else self.rows()
        batches = (query.where(self.having_keys(batch)) for batch in chunked(wanted, BATCH))
        return {key: record for batch in batches for key, record in self.fetch(batch)}

    @cached_property
    def _by_ids(self) -> CompiledQuery:
        """Prepared, because nearly every request loads records of a built-in table by id."""
        return CompiledQuery(self.rows().where(self.model.id << placeholders(1)[0]), partial=True)

    def titles(self, policy: Policy, wanted: Iterable[object]) -> dict[str, str]:
        """The titles of those of the records that may be seen."""
        found = self.fetch(self.select(policy).where(self.having_keys(wanted)))
        return dict(titles.of_records(self, policy, found))

    def first_titles(self, policy: Policy, search: str, limit: int) -> list[tuple[str, str]]:
        """The keys and titles of the first records that may be seen and match, by title."""
        if search or self.adopted or not policy.allows(Level.VIEWER, self.name):
            query = self.select(policy).where(titles.matching(self, policy, search))
            found = self.fetch(query.order_by(self.title_field).limit(limit))
        else:
            found = self._records(self._by_title.execute([limit]).fetchall())
        return titles.of_records(self, policy, found)

    @cached_property
    def _by_title(self) -> CompiledQuery:
        return CompiledQuery(self.rows().order_by(self.title_field).limit(placeholders(1)[0]))

    def fetch(self, query: Any) -> list[tuple[str, Values]]:
        """The keys and values of a query made from `rows`, without the cost of models."""
        return self._records(database.execute(query).fetchall())

    def scan(self, query: Any) -> Iterator[tuple[str, Values]]:
        """`fetch` for any number of records, in the order of their keys and in flat memory."""
        for fetched in self._batches(query):
            yield from self._records(fetched)

    def scan_columns(self, query: Any) -> Iterator[list[Sequence[Any]]]:
        """`scan` in batches, each with a list of values for every column of `with_key`."""
        for fetched in self._batches(query):
            pairs = zip(self.with_key.values(), zip(*fetched, strict=True), strict=True)
            yield [column.load(values) for column, values in pairs]

    def _batches(self, query: Any) -> Iterator[list[Any]]:
        places = [list(self.with_key).index(column.name) for column in self.key_columns]
        rest = query = paging.ordered(query, self.order).limit(4 * BATCH)
        while fetched := database.execute(rest).fetchall():
            yield fetched
            last = [fetched[-1][place] for place in places]
            rest = query.where(paging.after_values(self.order, last))

    def _records(self, fetched: list[Any]) -> list[tuple[str, Values]]:
        if not fetched:
            return []
        by_name = dict(zip(self.with_key, zip(*fetched, strict=True), strict=True))
        found = map(keys.join, zip(*(by_name[c.name] for c in self.key_columns), strict=True))
        loaded = zip(*(c.load(by_name[name]) for name, c in self.columns.items()), strict=True)
        return list(zip(found, map(dict, map(zip, repeat(self.columns), loaded)), strict=True))

    # Checking

    def parse(
        self, raw: Mapping[str, Any], zone: tzinfo | None = None, *, rules: bool = True
    ) -> Values:
        field_parsers = {
            name: partial(column.parse, zone=zone, rules=rules)
            for name, column in self.columns.items()
        }
        return parsers.check(field_parsers, raw)

    def recall(self, base: Mapping[str, Any], present: Values) -> Values:
        """Parse the values that an author saw, leaving out columns that are hidden by now."""
        same = {name: now for name, now in present.items() if name in base and base[name] == now}
        others = {n: seen for n, seen in base.items() if n not in self.hidden and n not in same}
        field_parsers = {name: column.recall for name, column in self.columns.items()}
        return same | parsers.check(field_parsers, others)

    def with_defaults(self, raw: Mapping[str, Any]) -> dict[str, Any]:
        """A value for every field of a new record that is not left to the database."""
        defaults = {
            name: column.default
            for name, column in self.writable(new=True).items()
            if not column.filled_by_database
        }
        given = {n: v for n, v in raw.items() if not parsers.is_blank(v) or n not in self.columns}
        return defaults | given

    def require_writable(self, names: Iterable[str], *, new: bool) -> None:
        allowed = self.writable(new=new)
        if fixed := [name for name in names if name in self.columns and name not in allowed]:
            raise Invalid.at(dict.fromkeys(fixed, _("This field cannot be changed.")))

    def check(
        self, key: str | None, new: Values, policy: Policy | None = None, *, rules: bool = False
    ) -> None:
        """Raise Invalid for duplicates and bad references, also to records that `policy` hides.

        What only a field's settings demand counts with `rules`. An old value returns without.
        """
        causes: dict[str, str] = {}
        for group in self.uniques if rules else self.indexed_uniques:
            names = [column.name for column in group if column.name in new]
            if names and self._is_taken(group, key, new):
                causes |= dict.fromkeys(names, self.taken(group))
        for name, value in new.items():
            column = self.columns.get(name)
            if value is None or column is None or column.kind is not ColumnKind.REFERENCE:
                continue
            if rules or column.has_foreign_key:
                other = self.referenced(column)
                is_itself = other is self and str(value) == key  # also while it is being restored
                if not (
                    is_itself or (other.find(policy, value) if policy else other.present([value]))
                ):
                    causes[name] = _("There is no such record.")
                elif other is self and self.makes_cycle(column, value, key):
                    causes[name] = _("A record cannot lie within itself.")
        if causes:
            raise Invalid.at(causes)

    @staticmethod
    def taken(group: Sequence[Column]) -> str:
        if len(group) == 1:
            return _("Another record already has this value.")
        return _("Another record already has this combination.")

    def dry_run(self, key: str | None, new: Values | None) -> None:
        """Refuse what the database would. Steward's own tables have no rule that `check` lacks."""

    def noncanonical_values(self, key: str) -> Values:
        """The stored values that the log's would not bring back exactly. Here there are none."""
        return {}

    def check_unused(self, key: str) -> None:
        """Refuse a deletion that would cascade, or leave other records pointing at nothing."""
        if used := [f"{label}: {count}" for label, count in self._count_dependants(key) if count]:
            raise Conflict(
                _(
                    "This record is still in use (%(dependants)s). Move or delete those first.",
                    dependants=", ".join(used),
                )
            )

    def _count_dependants(self, key: str) -> Iterator[tuple[str, int]]:
        return self._count_references(key, lambda column: True)

    def _count_references(
        self, key: str, counts: Callable[[Column], bool]
    ) -> Iterator[tuple[str, int]]:
        for table in self.registry.values():
            for column in table.all_columns.values():
                refers = column.kind is ColumnKind.REFERENCE and column.refers_to == self.name
                if refers and counts(column):
                    referring = table.rows().where(column.among([key]))
                    if table is self:
                        referring = referring.where(~self.having_keys([key]))
                    yield table.label, referring.count()

    def _is_taken(self, group: Sequence[Column], key: str | None, new: Values) -> bool:
        if key and any(column.name not in new for column in group):
            new = self.present([key]).get(key, {}) | new
        if any(new.get(column.name) is None for column in group):
            return False
        same = self.rows().where(*(column.equal_to(new[column.name]) for column in group))
        return any(other != key for other, _record in self.fetch(same.limit(2)))

    def makes_cycle(self, column: Column, value: Any, key: str | None) -> bool:
        """Whether setting this self-reference would make the record its own ancestor."""
        seen = {key}
        while value is not None and str(value) not in seen:
            seen.add(str(value))
            value = self.present([value]).get(str(value), {}).get(column.name)
        return value is not None

    # Writing, for `portal.records.changes` and `portal.imports.writer` alone

    def insert(self, new: Values) -> str:
        return self.key_of(self.model.create(**new))

    def restore(self, key: str, old: Values, withheld: Values | None = None) -> None:
        """Put a deleted record back under its key. A column that has no value takes its default."""
        self._require_free(key)
        shown = {n: old[n] for n in self.columns if n in old and n not in (withheld or {})}
        self.model.create(id=int(key), **shown)
        if withheld:
            fields = [self.all_columns[name].field for name in withheld]
            try:
                with database.atomic():
                    bulk_writes.update(self.model, fields, list(withheld.values()), int(key))
            except IntegrityError:
                raise constraint_errors.hidden_field_error() from None

    def _require_free(self, key: str) -> None:
        if self.present([key]):
            raise Conflict(_("Another record has this key by now."))

    def insert_many(self, records: Sequence[Values]) -> list[str]:
        """Add records, and return their keys in the same order."""
        by_column = []
        for name, column in self.all_columns.items():
            store, default = column.store, column.store(column.field.default)
            by_column.append([store(new[name]) if name in new else default for new in records])
        stored = list(zip(*by_column, strict=True))
        fields = [column.field for column in self.all_columns.values()]
        return [str(number) for number in bulk_writes.insert(self.model, fields, stored)]

    def update(self, key: str, new: Values) -> None:
        columns = [self.columns[name] for name in new]
        stored = [column.store(new[column.name]) for column in columns]
        bulk_writes.update(self.model, [column.field for column in columns], stored, int(key))

    def delete(self, key: str) -> None:
        self.model.delete().where(self.having_keys([key])).execute()


def _built_in(model: Any, setup: TargetSetup, field: Any, settings: FieldSettings) -> Column:
    return TypedColumn.from_field(
        field,
        not_negative=field.name in model.not_negative,
        read_only=field.name in setup.read_only,
        settings=settings,
        degrees=locations.limit_of(setup.location, field.name),
    )
