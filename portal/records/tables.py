"""A governed table. The rest of the portal knows records only through this class."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

from peewee import Model, ModelSelect

from portal import labels, values
from portal.access import visible
from portal.access.policy import ALWAYS, Policy
from portal.columns import Column, ColumnKind
from portal.errors import Conflict, Invalid
from portal.i18n import _
from portal.models import Level, Record, Values
from portal.paging import By
from portal.search import matching


class Table:
    def __init__(self, model: type[Record]) -> None:
        self.model = model
        self.name = model.target_name
        self.columns = {
            field.name: Column.of(field, not_negative=field.name in model.not_negative)
            for field in model._meta.sorted_fields
            if not field.primary_key
        }
        self.order = [By(model.id)]
        self.title_field = self.columns[model.label_field].field

    @property
    def label(self) -> str:
        return labels.target(self.name)

    def key_of(self, row: Model) -> str:
        return str(row.get_id())

    def values_of(self, row: Model) -> Values:
        return {name: column.read(row) for name, column in self.columns.items()}

    def title_of(self, record: Values) -> str:
        return str(record[self.model.label_field])

    def referenced(self, column: Column) -> Table:
        return get(column.field.rel_model.target_name)

    # Reading

    def having_keys(self, keys: Iterable[object]) -> Any:
        return self.model.id << [number for key in keys if (number := values.as_id(key))]

    def select(self, policy: Policy) -> ModelSelect[Record]:
        """The records that the policy lets its actor see."""
        keys = policy.visible_keys(self.name)
        return self.model.select().where(ALWAYS if keys is None else self.having_keys(keys))

    def matching(self, search: str) -> Any:
        """The condition that each word of a search is in some one-line text of the record."""
        fields = [each.field for each in self.columns.values() if each.kind is ColumnKind.TEXT]
        return matching(fields, search)

    def find(self, policy: Policy, key: object) -> Record | None:
        return self.select(policy).where(self.having_keys([key])).get_or_none()

    def load(self, policy: Policy, key: object) -> Record:
        if (row := self.find(policy, key)) is None:
            raise visible.not_found()
        return row

    def present(self, keys: Iterable[object]) -> dict[str, Values]:
        """The values now stored under these keys, whoever asks."""
        rows = self.model.select().where(self.having_keys(keys))
        return {self.key_of(row): self.values_of(row) for row in rows}

    def titles(self, policy: Policy, keys: Iterable[object]) -> dict[str, str]:
        """The titles of those of the records that may be seen."""
        rows = self.select(policy).where(self.having_keys(keys))
        return {self.key_of(row): self.title_of(self.values_of(row)) for row in rows}

    # Checking

    def parse(self, raw: Mapping[str, Any]) -> Values:
        return values.check({name: column.parse for name, column in self.columns.items()}, raw)

    def with_defaults(self, raw: Mapping[str, Any]) -> dict[str, Any]:
        """A value for every field of a new record."""
        given = {name: value for name, value in raw.items() if not values.is_blank(value)}
        return {**raw, **{name: column.default for name, column in self.columns.items()}, **given}

    def check(self, key: str | None, new: Values, policy: Policy | None = None) -> None:
        """Refuse values that clash with other records. With a policy, hidden ones are absent."""
        causes = {}
        for name, value in new.items():
            column = self.columns[name]
            if value is None:
                continue
            if column.unique and self._is_taken(column, value, key):
                causes[name] = _("Another record already has this value.")
            elif column.kind is ColumnKind.REFERENCE:
                other = self.referenced(column)
                if not (other.find(policy, value) if policy else other.present([value])):
                    causes[name] = _("There is no such record.")
                elif other is self and self._leads_back(column, value, key):
                    causes[name] = _("A record cannot lie within itself.")
        if causes:
            raise Invalid.at(causes)

    def check_unused(self, key: str) -> None:
        """Refuse a deletion that would leave other records pointing at nothing."""
        for table in every():
            for column in table.columns.values():
                if column.kind is not ColumnKind.REFERENCE or table.referenced(column) is not self:
                    continue
                if count := table.model.select().where(column.field == key).count():
                    raise Conflict(
                        _(
                            "This record is still in use (%(target)s: %(count)d). "
                            "Move or delete those first.",
                            target=table.label,
                            count=count,
                        )
                    )

    def _is_taken(self, column: Column, value: Any, key: str | None) -> bool:
        others = self.model.select().where(~self.having_keys([key]))
        return bool(others.where(column.field == value).exists())

    def _leads_back(self, column: Column, value: Any, key: str | None) -> bool:
        seen = {key}
        while value is not None and str(value) not in seen:
            seen.add(str(value))
            value = self.present([value])[str(value)][column.name]
        return value is not None

    # Writing, for `portal.records.changes` alone

    def insert(self, new: Values) -> str:
        return self.key_of(self.model.create(**new))

    def update(self, key: str, new: Values) -> None:
        self.model.update(**new).where(self.having_keys([key])).execute()

    def delete(self, key: str) -> None:
        self.model.delete().where(self.having_keys([key])).execute()


@cache
def _of(model: type[Record]) -> Table:
    return Table(model)


def every() -> list[Table]:
    return [_of(model) for model in Record.__subclasses__()]


def find(name: str) -> Table | None:
    return next((table for table in every() if table.name == name), None)


def get(name: str) -> Table:
    if (table := find(name)) is None:
        raise visible.not_found()
    return table


def open_to(policy: Policy, name: str) -> Table:
    """A table of which the actor may see something. Any other is as if it were not there."""
    if not policy.holds_anywhere(Level.VIEWER, name):
        raise visible.not_found()
    return get(name)
