"""Turning the values of a made table's field into those of another type, without loss."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

from portal.core.i18n import _
from portal.db.columns import Column, ColumnKind, stripped_text
from portal.db.field_settings import FILES, FieldSettings, FieldType
from portal.files import store
from portal.models import Values
from portal.records import field_rules, made_sql
from portal.records.table import Table
from portal.records.typed_columns import NUMERIC

TITLE = ""
"""In place of a field's name: records are named by their titles."""

SPELLINGS = {
    FieldType.INTEGER: r"0|-?[1-9][0-9]*",
    FieldType.DECIMAL: r"-?(0|[1-9][0-9]*)(\.[0-9]+)?",
    FieldType.DATE: r"\d{4}-\d\d-\d\d",
    FieldType.DATETIME: r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d.*)?",
    FieldType.TIME: r"\d\d?:\d\d.*",
    FieldType.UUID: r"\w{8}(-\w{4}){3}-\w{12}",
}
"""How a text must be written to become such a value. `02` and `+49` are more than a number."""

DOTTED_DAY = re.compile(r"([0-9]{1,2})\. ?([0-9]{1,2})\. ?([0-9]{4})")
"""With dots the day comes first, as in an import. With slashes it could be the month."""


def typing_of(settings: FieldSettings) -> FieldSettings:
    """The settings that decide which value stands for something."""
    names = ("target", "decimals", "zone")
    kept = {name: getattr(settings, name) for name in names}
    return FieldSettings(type=settings.type or FieldType.TEXT, **kept)


def changes_values(before: FieldSettings, after: FieldSettings) -> bool:
    """Whether values are written differently. Between kinds of text they are not."""
    held = [
        (made_sql.KINDS.get(s.type or FieldType.TEXT), s.target, s.decimals)
        for s in (before, after)
    ]
    return held[0] != held[1]


@dataclass
class Naming:
    """The records of a table and the texts that name them: the values of a `field`, or titles.

    With `many`, all are read once instead of each being looked up.
    """

    table: Table
    field: str
    many: bool = False

    def key_for(self, text: str) -> Any:
        """Raises ValueError unless exactly one record has this name."""
        found = self._keys_for(text)
        if len(found) > 1:
            raise ValueError(
                _("Several records of %(table)s have this name.", table=self.table.label)
            )
        if not found:
            raise ValueError(_("There is no such record."))
        is_number = self.table.key_columns[0].held is ColumnKind.INTEGER
        return int(found[0]) if is_number else found[0]

    def text_for(self, key: object) -> str:
        """Raises ValueError unless the record has a name of its own."""
        if (record := self.table.present([key]).get(str(key))) is None:
            raise ValueError(_("There is no such record."))
        if not (text := self._name(str(key), record)):
            raise ValueError(_("The record that this refers to has no name."))
        self.key_for(text)
        return text

    def _name(self, key: str, record: Values) -> str:
        if self.field == TITLE:
            return stripped_text(self.table.title_of(record))
        is_key = self.field == self.table.key_columns[0].name
        return key if is_key else stripped_text(record.get(self.field))

    def _keys_for(self, text: str) -> list[str]:
        if self.many or (column := self.table.with_key.get(self.field)) is None:
            return self._all.get(text, [])
        found = self.table.fetch(self.table.rows().where(column.among([text])).limit(2))
        return [key for key, record in found if self._name(key, record) == text]

    @cached_property
    def _all(self) -> dict[str, list[str]]:
        keys = defaultdict(list)
        for key, record in self.table.scan(self.table.rows()):
            keys[self._name(key, record)].append(key)
        return keys


def ways_to_name(table: Table, by: str | None, *, as_numbers: bool) -> list[str]:
    """The fields by which values may name the table's records, the likeliest first."""
    key, titles = table.key_columns[0].name, table.title_columns
    title = titles[0].name if len(titles) == 1 else TITLE
    ways = [key, title] if as_numbers else [title, key]
    return list(dict.fromkeys([by, *ways] if by in table.with_key and by else ways))


@dataclass
class Converter:
    """`read_by` names the records that `before` refers to, and `matched_by` those of `after`."""

    registry: Mapping[str, Table]
    before: FieldSettings
    after: FieldSettings
    read_by: str = TITLE
    matched_by: str = TITLE
    many: bool = False

    def __call__(self, value: Any) -> Any:
        """The value in the new type. Raises ValueError with the cause if it has none there."""
        if value is None or (self.before.target and self.before.target == self.after.target):
            return value
        text = self._text(value)
        if self.before.type in FILES and self.after.type not in FILES and store.is_token(text):
            raise ValueError(_("The uploaded file would be lost."))
        if self.after.type in FILES and (self.before.type in made_sql.KINDS or self.before.target):
            raise ValueError(_("Only a text can stand for a file."))
        if self.after.target:
            return self._matching.key_for(stripped_text(text)) if text.strip() else None
        if self.after.type not in made_sql.KINDS:
            if text.strip() and (cause := self._column.breach(text)):
                raise ValueError(cause)
            return text
        converted = self._column.convert(text)
        if converted is not None:
            self._require_nothing_lost(text.strip(), converted)
        return converted

    @cached_property
    def _column(self) -> Column:
        return field_rules.unbound_column(self.after)

    @cached_property
    def _reading(self) -> Naming:
        return Naming(self.registry[str(self.before.target)].with_hidden, self.read_by, self.many)

    @cached_property
    def _matching(self) -> Naming:
        return Naming(self.registry[str(self.after.target)].with_hidden, self.matched_by, self.many)

    def _text(self, value: Any) -> str:
        before, after = self.before.type, self.after.type
        if self.before.target:
            return self._reading.text_for(value)
        if isinstance(value, bool):
            return str(int(value)) if after in NUMERIC else str(value).lower()
        text = str(value)
        if before is FieldType.DECIMAL and after in (*NUMERIC, FieldType.BOOLEAN) and "." in text:
            return text.rstrip("0").rstrip(".")  # the zeros are only padding
        if before is FieldType.DATETIME and after is FieldType.DATE:
            return text.removesuffix("T00:00:00")
        if after is FieldType.DATE and (dotted := DOTTED_DAY.fullmatch(text.strip())):
            day, month, year = dotted.groups()
            return f"{year}-{month:0>2}-{day:0>2}"
        return text

    def _require_nothing_lost(self, text: str, converted: Any) -> None:
        spelling = SPELLINGS.get(self.after.type or FieldType.TEXT)
        is_lost = bool(spelling and not re.fullmatch(spelling, text))
        if self.after.type is FieldType.DECIMAL and not is_lost:
            is_lost = places(converted) < places(text) or (text[0] == "-" and not Decimal(text))
        if is_lost:
            raise ValueError(_("It would become %(value)s.", value=converted))


def places(number: str) -> int:
    return len(number.partition(".")[2])
