"""Planning and making a change of type on a made table."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

from portal.core.i18n import _
from portal.db.field_settings import FILES, FieldSettings, FieldType
from portal.models import database
from portal.records import conversions, field_definitions, made_sql, made_structure
from portal.records.conversions import Converter
from portal.records.made import MadeTable
from portal.records.made_sql import Definition
from portal.records.misfits import Misfit, Misfits
from portal.records.typed_columns import NUMERIC

REMEMBERED = 10_000


class Retyping:
    """A field's way to the `wanted` settings. `settings` adds to them what the values need."""

    def __init__(self, table: MadeTable, name: str, wanted: FieldSettings, limit: int) -> None:
        self.table, self.column = table, table.made_column(name)
        self.before = replace(self.column.settings, type=self.column.type)
        self.settings = self._fitted(wanted)
        # How values name records is decided once for the field: by what matches most of them.
        tried = []
        for converter in self._converters():
            tried.append((self._misfits(converter, limit), converter))
            if not tried[-1][0].total:
                break
        self.misfits, self.converter = min(tried, key=lambda pair: pair[0].total)

    @property
    def changes_values(self) -> bool:
        return conversions.changes_values(self.before, self.settings)

    @property
    def changes_meaning(self) -> bool:
        """Whether logged values must be read anew. In a text, an upload's token is no file."""
        return self.changes_values or (self.before.type in FILES) != (self.settings.type in FILES)

    def apply(self, wanted: Definition) -> Definition:
        """Convert the column if it has to be, inside a write. Returns it as it is then."""
        present = self.column.definition
        if not self.changes_values and present.many_digits == wanted.many_digits:
            return present
        convert = lru_cache(REMEMBERED, typed=True)(self.converter)
        values = ((key, convert(value)) for key, value in self._values())
        return made_structure.convert(self.table.shape.name, self.table.key_name, wanted, values)

    def _fitted(self, wanted: FieldSettings) -> FieldSettings:
        """A number keeps all its digits, and the zeros that end a text such as 12.50."""
        if wanted.type is not FieldType.DECIMAL or self.before.target:
            return wanted
        plain = Converter(
            {}, self.before, replace(wanted, decimals=field_definitions.MOST_DECIMALS)
        )
        padded, many_digits = 0, wanted.many_digits
        for _key, value in self._values():
            try:
                number = plain(value)
            except ValueError:
                continue
            many_digits = many_digits or bool(number and made_sql.needs_many_digits(number))
            if (text := str(value).strip()).endswith("0"):
                padded = max(padded, conversions.places(text))
        if wanted.decimals is None and self.before.type is not FieldType.DECIMAL:
            wanted = replace(wanted, decimals=min(padded, field_definitions.MOST_DECIMALS) or None)
        return replace(wanted, many_digits=many_digits)

    def _converters(self) -> Iterator[Converter]:
        registry, before, after = self.table.registry, self.before, self.settings
        typing = replace(conversions.typing_of(after), choices=after.choices)

        def ways(own: FieldSettings, other: FieldSettings) -> list[str]:
            if not own.target:
                return [conversions.TITLE]
            as_numbers = other.type in NUMERIC
            return conversions.ways_to_name(registry[own.target], own.by, as_numbers=as_numbers)

        # A reference becomes what people know its record by, and never a key in place of that.
        read_by = ways(before, after)[0]
        for matched_by in ways(after, before):
            yield Converter(registry, before, typing, read_by, matched_by, many=True)

    def _misfits(self, converter: Converter, limit: int) -> Misfits:
        convert = lru_cache(REMEMBERED, typed=True)(converter)
        total, first, seen = 0, list[tuple[str, Any, str]](), dict[Any, Any]()
        must_differ = self.settings.unique and self.changes_values
        for key, value in self._values():
            try:
                converted = convert(value)
                if must_differ and seen.setdefault(converted, value) != value:  # as 1.1 and 1.10
                    raise ValueError(_("Another record already has this value."))
            except ValueError as error:
                total += 1
                if len(first) < limit:
                    first.append((str(key), value, str(error)))
        records = self.table.present([key for key, _value, _cause in first])
        titles = {key: self.table.title_of(record) for key, record in records.items()}
        return Misfits(total, [Misfit(key, titles.get(key, key), *rest) for key, *rest in first])

    def _values(self) -> Iterator[tuple[int, Any]]:
        """The field's values by key, a batch at a time."""
        key, column = self.table.key_columns[0].field, self.column
        query = self.table.model.select(key, column.selected).where(column.field.is_null(False))
        rest = query = query.order_by(key).limit(REMEMBERED // 5)
        while batch := database.execute(rest).fetchall():
            yield from ((number, column.dump(stored)) for number, stored in batch)
            rest = query.where(key > batch[-1][0])
