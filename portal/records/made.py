"""A table that Steward has made. Its columns follow from the settings of its fields."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from datetime import tzinfo
from functools import cached_property, partial
from typing import Any

from portal.core.errors import Conflict
from portal.core.i18n import _
from portal.db import storage
from portal.db.columns import Column
from portal.db.field_settings import FieldSettings
from portal.models import LogEntry, Values, database
from portal.models.table_setups import TargetSetup
from portal.records import (
    bulk_writes,
    field_rules,
    made_sql,
    retypes,
    schema,
    titles,
    value_formats,
)
from portal.records.adopted import AdoptedTable
from portal.records.adopted_columns import AdoptedColumn
from portal.records.made_sql import Definition
from portal.records.schema import ColumnShape
from portal.records.table import Table


@dataclass(frozen=True, eq=False, kw_only=True)
class MadeColumn(AdoptedColumn):
    @property
    def definition(self) -> Definition:
        return Definition.of(self.table, self.shape, self.settings)

    def convert(self, raw: object, zone: tzinfo | None = None, *, verbatim: bool = False) -> Any:
        value = super().convert(raw, zone, verbatim=verbatim)
        if self.has_unique_index and len(str(value).encode()) > made_sql.LONGEST_UNIQUE:
            raise ValueError(_("This is too long for a field whose values must be unique."))
        return value

    def can_hold(self, value: Any) -> bool:
        return not isinstance(value, retypes.Unconverted) and super().can_hold(value)


class MadeTable(AdoptedTable):
    """Like the catalogue's, its generated key is none of its `columns`."""

    made = True

    @property
    def key_name(self) -> str:
        return self.shape.key[0]

    @cached_property
    def retyped(self) -> dict[str, list[retypes.Retype]]:
        """By field, the conversions that its values have been through, oldest first."""
        return retypes.load(self.name)

    def made_column(self, name: str) -> MadeColumn:
        column = self.all_columns[name]
        assert isinstance(column, MadeColumn)  # noqa: S101
        return column

    def _column(
        self, field: Any, shape: ColumnShape, setup: TargetSetup, parent: str | None
    ) -> MadeColumn:
        kind = made_sql.kind_of(shape, FieldSettings.of(setup.fields.get(shape.name, {})))
        column = super()._column(field, replace(shape, kind=kind), setup, parent)
        values = {part.name: getattr(column, part.name) for part in fields(column)}
        values["stored_format"] = value_formats.get(kind) if shape.has_format else None
        return MadeColumn(**values)

    def _shown(self, name: str) -> bool:
        return name not in self.shape.key and super()._shown(name)

    def _title_columns(self) -> list[Column]:
        """Failing a name, the first field that will do, since the key is no value of a record."""
        named = list(filter(titles.can_title, super()._title_columns()))
        others = [c for c in self.columns.values() if titles.can_title(c) and titles.Part(c).is_own]
        return named or others[:1]

    def recall(self, base: Mapping[str, Any], present: Values) -> Values:
        """A form may have been opened before one of its fields was removed."""
        gone = archived_fields(self)
        return super().recall({n: seen for n, seen in base.items() if n not in gone}, present)

    def with_defaults(self, raw: Mapping[str, Any]) -> dict[str, Any]:
        if not self.setup.fields and not self.columns:
            raise Conflict(_("This table has no fields yet."))
        return super().with_defaults(raw)

    def noncanonical_values(self, key: str) -> Values:
        """The log's values are all that a field means, and they outlast a change of its type."""
        return {}

    def insert_many(self, records: Sequence[Values]) -> list[str]:
        if not self.columns.keys() <= self.setup.fields.keys():  # another program's, with defaults
            return super().insert_many(records)
        columns, found = list(self.columns.values()), list[int]()
        names = ", ".join(schema.quoted(column.name) for column in columns)
        row = f"({', '.join([database.param] * len(columns))})"
        most = bulk_writes.MOST_PARAMETERS // len(columns)
        with self.writing({}):
            for batch in (records[start : start + most] for start in range(0, len(records), most)):
                sql = (
                    f"INSERT INTO {schema.quoted(self.shape.name)} ({names}) "  # noqa: S608
                    f"VALUES {', '.join([row] * len(batch))} "
                    f"RETURNING {schema.quoted(self.key_name)}"
                )
                stored = [c.store(record.get(c.name)) for record in batch for c in columns]
                found += sorted(key for (key,) in database.execute_sql(sql, stored).fetchall())
        return list(map(str, found))

    def _stored(self, new: Values) -> Values:
        """PostgreSQL need not be asked, since none of the types that Steward gives it rounds."""
        if storage.is_sqlite() or not new.keys() <= self.setup.fields.keys():
            return super()._stored(new)
        return {name: self.columns[name].store(value) for name, value in new.items()}


def archived_fields(table: Table) -> set[str]:
    return {name for name, column in table.all_columns.items() if column.settings.archived}


def in_present_types(table: Table | None, entry: LogEntry, values: Values) -> Values:
    """Values of a log entry, converted as their fields have been since."""
    if not (isinstance(table, MadeTable) and table.retyped):
        return values
    written = (entry.details or {}).get("restates", entry.id)  # an erasure's copy is younger
    return retypes.converted(table.registry, table.retyped, values, written)


def as_logged(table: Table, entry: LogEntry, stored: Values) -> Values:
    """The `stored` values of fields that were retyped since, as the entry would have them."""
    found = {}
    for name, retyped in table.retyped.items() if isinstance(table, MadeTable) else ():
        if (since := [step for step in retyped if step.entry_id > entry.id]) and name in stored:
            found[name] = field_rules.unbound_column(since[0].before).dump(stored[name])
    return found


def convert_entries(table: Table | None, entries: Iterable[LogEntry]) -> None:
    """Give loaded entries about records the values of `in_present_types`, for reading only."""
    for entry in entries if isinstance(table, MadeTable) and table.retyped else ():
        convert, details = partial(in_present_types, table, entry), dict(entry.details or {})
        if "proposed" in details:
            details["proposed"] = convert(details["proposed"])
        if effects := details.get("effects"):
            old, new = (convert({n: pair[side] for n, pair in effects.items()}) for side in (0, 1))
            details["effects"] = {name: [old[name], new[name]] for name in effects}
        entry.old, entry.new = entry.old and convert(entry.old), entry.new and convert(entry.new)
        entry.details = details or None
