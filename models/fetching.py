"""Reading many rows at once, for lists. peewee converts and assigns each value on its own."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from types import FunctionType
from typing import Any, ClassVar

import peewee

from portal.models.base import key_attribute

AS_FETCHED = (
    peewee.BigAutoField,
    peewee.BigIntegerField,
    peewee.CharField,
    peewee.IntegerField,
    peewee.TextField,
)
"""The drivers give the values of these fields in their final type."""


class PartialRow:
    """Some fields of a row, for reading only. It passes for an instance of its model.

    Any other field is fetched when it is first read, so leaving one out costs time but never gives
    a wrong value.
    """

    _model: ClassVar[Any]
    _key: ClassVar[str]

    def __init__(self, values: dict[str, Any]) -> None:
        self.__dict__ = values

    def get_id(self) -> Any:
        return vars(self)[self._key]

    def save(self) -> None:
        raise TypeError("A partial row is for reading only.")

    def __eq__(self, other: Any) -> bool:
        return other.__class__ is self._model and bool(self.get_id() == other.get_id())

    def __hash__(self) -> int:
        return hash((self._model, self.get_id()))

    def __getattr__(self, name: str) -> Any:
        declared = getattr(self._model, name)  # raises for a name that the model lacks
        is_reference = isinstance(declared, peewee.ForeignKeyField)
        if is_reference and vars(self).get(declared.object_id_name, ...) is None:
            return None
        return getattr(self._whole, name)

    @cached_property
    def _whole(self) -> Any:
        return self._model.get_by_id(self.get_id())


def partial_rows(fields: Sequence[Any], fetched: Sequence[Any]) -> list[Any]:
    """Make rows of what the driver gives for these fields of one model, its key among them."""
    make, names = _partial_class(fields[0].model), list(map(key_attribute, fields))
    return [make(dict(zip(names, row, strict=True))) for row in tuples(fields, fetched)]


def tuples(selected: Sequence[Any], fetched: Sequence[Any]) -> list[Any]:
    """Convert what the driver gives, a column at a time. Expressions stay unconverted."""
    columns: list[Any] = list(zip(*fetched, strict=True))
    for index, column in enumerate(columns):
        field = selected[index]
        if isinstance(field, peewee.Field) and (convert := converter_for(field)):
            columns[index] = [value if value is None else convert(value) for value in column]
    return list(zip(*columns, strict=True))


def converter_for(field: Any) -> Callable[[Any], Any] | None:
    """The function that converts a fetched non-NULL value, or None if the field needs none."""
    stored_as = field.rel_field if isinstance(field, peewee.ForeignKeyField) else field
    if type(stored_as) in AS_FETCHED:
        return None
    return bool if type(stored_as) is peewee.BooleanField else stored_as.python_value


@cache
def _partial_class(model: Any) -> type[PartialRow]:
    """A subclass of `PartialRow` with the methods and properties that the model adds."""
    own = [base for base in reversed(model.__mro__) if base not in peewee.Model.__mro__]
    members: dict[str, Any] = {
        name: member
        for base in own
        for name, member in vars(base).items()
        if isinstance(member, property | FunctionType)
    }
    members |= {"__class__": model, "_model": model, "_key": key_attribute(model._meta.primary_key)}
    return type(f"Partial{model.__name__}", (PartialRow,), members)
