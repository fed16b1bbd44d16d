"""Making models of fetched rows, without the work that peewee does for each value."""

from typing import Any, TypeVar, cast

import peewee

_peewee: Any = peewee  # its stubs leave these parts out

Row = TypeVar("Row", bound=peewee.Model)

AS_FETCHED = (
    peewee.BigAutoField,
    peewee.BigIntegerField,
    peewee.CharField,
    peewee.IntegerField,
    peewee.TextField,
)
"""The drivers give the values of these fields in their final type."""


class Select(_peewee.ModelSelect):  # type: ignore[misc]
    def _get_model_cursor_wrapper(self, cursor: Any) -> Any:
        model, fields = self.model, self._returning
        is_own = (isinstance(each, peewee.Field) and each.model is model for each in fields)
        if all(is_own) and not self._joins and len(self._from_list) == 1:
            return _Rows(cursor, model, fields)
        return super()._get_model_cursor_wrapper(cursor)


class _Rows(_peewee.CursorWrapper):  # type: ignore[misc]
    def __init__(self, cursor: Any, model: Any, fields: list[Any]) -> None:
        super().__init__(cursor)
        self.model, self.names = model, [field.name for field in fields]
        self.conversions = {each.name: each.python_value for each in fields if _is_converted(each)}

    def process_row(self, row: tuple[Any, ...]) -> Any:
        values = dict(zip(self.names, row, strict=True))
        for name, convert in self.conversions.items():
            if (value := values[name]) is not None:
                values[name] = convert(value)
        return row_of(self.model, values)


def row_of(model: type[Row], values: dict[str, Any]) -> Row:
    """A row of just these values, with no defaults and nothing to save. References are keys."""
    made: Any = model.__new__(model)
    made.__data__, made.__rel__, made._dirty = values, {}, set()
    return cast(Row, made)


def _is_converted(field: Any) -> bool:
    held = field.rel_field if isinstance(field, peewee.ForeignKeyField) else field
    return bool(field._coerce) and type(held) not in AS_FETCHED
