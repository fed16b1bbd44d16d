"""Making models of fetched rows, without the work that peewee does for each value."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import groupby, repeat
from typing import Any, TypeVar, cast

import peewee

_peewee: Any = peewee  # its stubs leave these parts out

Row = TypeVar("Row", bound=peewee.Model)
Read = Callable[[Sequence[Any]], list[Any]]

AS_FETCHED = (
    peewee.BigAutoField,
    peewee.BigIntegerField,
    peewee.CharField,
    peewee.IntegerField,
    peewee.TextField,
)
"""The drivers give the values of these fields in their final type."""


class Reader:
    """Reads rows that consist of plain fields, a column at a time."""

    def __init__(self, fields: Sequence[Any]) -> None:
        self.fields = list(fields)
        self.conversions = [
            (place, convert) for place, each in enumerate(fields) if (convert := conversion(each))
        ]
        self.names = [
            (model, [field.name for field in own])
            for model, own in groupby(fields, lambda field: field.model)
        ]

    def tuples(self, fetched: Sequence[Any]) -> list[Any]:
        return list(zip(*self._columns(fetched), strict=True))

    def models(self, fetched: Sequence[Any], references: Sequence[str] = ()) -> list[Any]:
        """Rows of the first model. `references` name where each holds those of the others."""
        columns, made = self._columns(fetched), []
        for model, names in self.names:
            own, columns = zip(*columns[: len(names)], strict=True), columns[len(names) :]
            made.append([row_of(model, each) for each in map(dict, map(zip, repeat(names), own))])
        for name, related in zip(references, made[1:], strict=True):
            for row, other in zip(made[0], related, strict=True):
                row.__rel__[name], row.__data__[name] = other, other.get_id()
        return made[0]

    def _columns(self, fetched: Sequence[Any]) -> list[Any]:
        columns: list[Any] = list(zip(*fetched, strict=True))
        for place, convert in self.conversions if columns else ():
            columns[place] = [each if each is None else convert(each) for each in columns[place]]
        return columns


_readers: dict[tuple[int, ...], Reader] = {}


def reader_of(fields: Sequence[Any]) -> Reader:
    # By identity, because `==` between fields builds a condition. A reader keeps its fields alive.
    key = tuple(map(id, fields))
    return _readers.get(key) or _readers.setdefault(key, Reader(fields))


class Select(_peewee.ModelSelect):  # type: ignore[misc]
    def _get_cursor_wrapper(self, cursor: Any) -> Any:
        read = self.reading()
        return _Rows(cursor, read) if read else super()._get_cursor_wrapper(cursor)

    def reading(self) -> Read | None:
        """What makes this query's rows of those that the driver gives, unless peewee must."""
        if self._returning and all(map(_is_plain, self._returning)):
            reader = reader_of(self._returning)
            if self._row_type == _peewee.ROW.TUPLE:
                return reader.tuples
            if self._row_type is None and (references := self._references(reader)) is not None:
                return partial(reader.models, references=references)
        return None

    def _references(self, reader: Reader) -> list[str] | None:
        """The references to the other selected models. None leaves the rows to peewee."""
        first, *others = (model for model, _names in reader.names)
        joined = {
            model: name
            for model, name, _constructor, kind in self._joins.get(first, ())
            if kind == peewee.JOIN.INNER
            and getattr(first._meta.fields.get(name), "rel_model", None)
        }
        is_known = first is self.model and all(model in joined for model in others)
        is_whole = all(model._meta.primary_key.name in names for model, names in reader.names[1:])
        return [joined[model] for model in others] if is_known and is_whole else None


class _Rows(_peewee.CursorWrapper):  # type: ignore[misc]
    """All rows are read at once, unless `iterator()` asks for them one by one."""

    def __init__(self, cursor: Any, read: Read) -> None:
        super().__init__(cursor)
        self.read = read

    def __iter__(self) -> Iterator[Any]:
        self.fill_cache()
        return iter(cast(list[Any], self.row_cache))

    def fill_cache(self, n: int = 0) -> None:
        if not self.populated:  # type: ignore[has-type]
            self.row_cache += self.read(self.cursor.fetchall())
            self.count, self.populated = len(self.row_cache), True
            self.cursor.close()

    def process_row(self, row: tuple[Any, ...]) -> Any:
        return self.read([row])[0]


def row_of(model: type[Row], values: dict[str, Any]) -> Row:
    """A row of just these values, with no defaults and nothing to save. References are keys."""
    made: Any = model.__new__(model)
    made.__data__, made.__rel__, made._dirty = values, {}, set()
    return made  # type: ignore[no-any-return]


def conversion(field: Any) -> Callable[[Any], Any] | None:
    """What turns a fetched value that is not NULL into the field's own type, if anything must."""
    held = field.rel_field if isinstance(field, peewee.ForeignKeyField) else field
    if not field._coerce or type(held) in AS_FETCHED:
        return None
    return bool if type(held) is peewee.BooleanField else held.python_value


def _is_plain(node: Any) -> bool:
    """Whether it is a model's own field, and no copy such as an alias or `coerce` makes."""
    return isinstance(node, peewee.Field) and node.model._meta.fields.get(node.name) is node
