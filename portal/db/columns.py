"""A field's definition for forms, files and the API: its kind, its checks and its JSON value."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from decimal import Decimal
from enum import Enum, auto
from functools import cached_property
from typing import Any

import peewee

from portal.core import parsers
from portal.core.i18n import _
from portal.db import storage
from portal.db.field_settings import FieldSettings, FieldType
from portal.models import database, labels
from portal.models.base import key_attribute
from portal.models.fetching import converter_for
from portal.models.fields import MoneyField

LONGEST_TEXT = 100_000


class ColumnKind(Enum):
    TEXT = auto()
    LONG_TEXT = auto()
    INTEGER = auto()
    MONEY = auto()
    DECIMAL = auto()
    BOOLEAN = auto()
    REFERENCE = auto()
    DATE = auto()
    DATETIME = auto()
    TIME = auto()
    UUID = auto()
    CHOICE = auto()
    JSON = auto()
    BINARY = auto()
    UNKNOWN = auto()


TEXTS = (ColumnKind.TEXT, ColumnKind.LONG_TEXT)
NUMBERS = (ColumnKind.INTEGER, ColumnKind.MONEY, ColumnKind.DECIMAL)

KINDS = (
    (peewee.ForeignKeyField, ColumnKind.REFERENCE),
    (peewee.CharField, ColumnKind.TEXT),
    (peewee.TextField, ColumnKind.LONG_TEXT),
    (peewee.IntegerField, ColumnKind.INTEGER),
    (peewee.BooleanField, ColumnKind.BOOLEAN),
    (MoneyField, ColumnKind.MONEY),
)
TYPES = {
    ColumnKind.MONEY: FieldType.DECIMAL,
    ColumnKind.BINARY: FieldType.TEXT,
    ColumnKind.UNKNOWN: FieldType.TEXT,
}
"""The types of the kinds that have no type of their own name."""

READ_AS = {
    FieldType.INTEGER: ColumnKind.INTEGER,
    FieldType.DECIMAL: ColumnKind.DECIMAL,
    FieldType.BOOLEAN: ColumnKind.BOOLEAN,
    FieldType.DATE: ColumnKind.DATE,
    FieldType.DATETIME: ColumnKind.DATETIME,
    FieldType.TIME: ColumnKind.TIME,
    FieldType.UUID: ColumnKind.UUID,
    FieldType.JSON: ColumnKind.JSON,
    FieldType.CHOICE: ColumnKind.CHOICE,
    FieldType.TEXT: ColumnKind.TEXT,
    FieldType.LONG_TEXT: ColumnKind.LONG_TEXT,
    FieldType.REFERENCE: ColumnKind.REFERENCE,
}

NOT_SET = FieldSettings()


class BrokenRule(ValueError):
    """A value of the right type that a field's settings refuse. `value` is its canonical form."""

    def __init__(self, cause: str, value: Any) -> None:
        super().__init__(cause)
        self.value = value


class ForeignField(peewee.Field):
    """A column of somebody else's table, whose values pass as they are.

    PostgreSQL is sent text, which it reads as whatever type the column has.
    """

    def db_value(self, value: Any) -> Any:
        return value if value is None or storage.is_sqlite() else str(value)


@dataclass(frozen=True, eq=False)
class Column:
    """`type` is what people see, and `held` what the database holds.

    `kind` says which canonical value it has: that of `held`, or another record's key.
    """

    field: Any
    kind: ColumnKind
    not_negative: bool = False
    read_only: bool = False
    settings: FieldSettings = NOT_SET

    @classmethod
    def from_field(cls, field: Any, **options: Any) -> "Column":
        refers = options.get("settings", NOT_SET).target
        return cls(field, ColumnKind.REFERENCE if refers else _kind_of(field), **options)

    @cached_property
    def name(self) -> str:
        return str(self.field.name)

    @cached_property
    def attribute(self) -> str:
        return key_attribute(self.field)

    @property
    def label(self) -> str:
        return self.settings.label or labels.field(self.name)

    @property
    def help(self) -> str:
        return self.settings.help or ""

    @cached_property
    def type(self) -> FieldType:
        return self.settings.type or TYPES.get(self.kind) or FieldType[self.kind.name]

    @cached_property
    def held(self) -> ColumnKind:
        return _kind_of(self.field)

    @cached_property
    def read_as(self) -> ColumnKind:
        """The kind by which people write its values, such as DATE for dates in a text column."""
        if self.settings.type is None or self.type is TYPES.get(self.kind):
            return self.kind
        return READ_AS.get(self.type, ColumnKind.TEXT)

    @property
    def required(self) -> bool:
        return self.settings.required or not self.field.null

    @property
    def not_null(self) -> bool:
        """Whether the database itself requires a value."""
        return not self.field.null

    @property
    def unique(self) -> bool:
        return self.settings.unique or self.has_unique_index

    @property
    def has_unique_index(self) -> bool:
        return bool(self.field.unique or self.field.primary_key)

    @property
    def has_foreign_key(self) -> bool:
        return self.held is ColumnKind.REFERENCE

    @property
    def longest(self) -> int | None:
        """The most characters that the database holds here, if it has a limit."""
        return getattr(self.field, "max_length", None)

    @property
    def default(self) -> Any:
        return self.dump(self.field.default)

    @property
    def filled_by_database(self) -> bool:
        """Whether a new record gets a value here that is not known beforehand."""
        return isinstance(self.field, peewee.AutoField)

    @property
    def zoned(self) -> bool:
        """Whether its times are instants, which each person sees on their own clock."""
        return False

    @cached_property
    def choices(self) -> Sequence[str]:
        return [choice.value for choice in self.settings.choices]

    @cached_property
    def choice_labels(self) -> dict[str, str]:
        """What people read for each of the `choices`."""
        given = {choice.value: choice.label for choice in self.settings.choices}
        return {value: given.get(value) or value for value in self.choices}

    @property
    def is_number_text(self) -> bool:
        """Whether the database holds its numbers as text, and so would sort 10 before 9."""
        return self.held in TEXTS and self.read_as in NUMBERS

    def rule_hints(self) -> list[str]:
        """What a form says beforehand about the values that are taken."""
        return []

    @property
    def refers_to(self) -> str:
        """The name of the target that a reference points into."""
        return self.settings.target or str(self.field.rel_model.target_name)

    @property
    def selected(self) -> Any:
        """What a query selects for this column."""
        return self.field

    def parse(
        self, raw: object, zone: tzinfo | None = None, *, verbatim: bool = False, rules: bool = True
    ) -> Any:
        """`convert`, and then the field's rules. Raises BrokenRule for those of its settings.

        Without `rules` only what the database demands counts.
        """
        value = self.convert(raw, zone, verbatim=verbatim)
        if value is None and self.not_null:
            raise ValueError(_("This is required."))
        if rules and (cause := self.breach(value)):
            raise BrokenRule(cause, value)
        return value

    def convert(self, raw: object, zone: tzinfo | None = None, *, verbatim: bool = False) -> Any:
        """The value as the log and the API hold it. Equal values come out equal.

        `zone` is where a time without an offset is meant. With `verbatim`, a text keeps its
        padding and its line ends. Raises ValueError for what is not of the field's type.
        """
        return None if parsers.is_blank(raw) else self._parse(raw, zone)

    def breach(self, value: Any) -> str | None:
        """Why a stored or converted value does not fit the field's settings, if it does not.

        Whether it is unique, or refers to a record, is for the table to tell.
        """
        return None

    def _text(self, raw: object, longest: int, *, lines: bool) -> str:
        """Trimmed text, except that the first of several lines keeps its indentation."""
        clean = parsers.text(raw, longest=longest, lines=lines)
        is_long = "\n" in clean or self.settings.type is FieldType.LONG_TEXT
        if not (is_long and isinstance(raw, str) and raw[:1].isspace()):
            return clean
        before = as_text(raw[: len(raw) - len(raw.lstrip())])
        indented = before.rpartition("\n")[2] + clean
        parsers.require_length(indented, longest)
        return indented

    def _parse(self, raw: object, zone: tzinfo | None) -> Any:
        match self.held:
            case ColumnKind.TEXT:
                lines = self.type is FieldType.LONG_TEXT
                return self._text(raw, self.field.max_length, lines=lines)
            case ColumnKind.LONG_TEXT:
                return self._text(raw, LONGEST_TEXT, lines=True)
            case ColumnKind.INTEGER:
                return parsers.integer(raw, least=0) if self.not_negative else parsers.integer(raw)
            case ColumnKind.MONEY:
                least = Decimal(0) if self.not_negative else -parsers.LARGEST_AMOUNT
                return self.dump(parsers.money(raw, least=least))
            case ColumnKind.BOOLEAN:
                return parsers.boolean(raw)
            case ColumnKind.REFERENCE:
                if (key := parsers.as_id(str(raw).strip())) is None:
                    raise ValueError(_("There is no such record."))
                return key

    def recall(self, raw: object) -> Any:
        """Parse the value that a client claims to have seen here, for detecting conflicts."""
        return None if parsers.is_blank(raw) else self._parse(raw, None)

    def dump(self, stored: Any) -> Any:
        return str(stored) if isinstance(stored, Decimal) else stored

    def read(self, row: peewee.Model) -> Any:
        return self.dump(getattr(row, self.attribute))

    def load(self, fetched: Sequence[Any]) -> Sequence[Any]:
        """`read` for many values straight from the database's driver."""
        if (convert := converter_for(self.field)) is None:
            return fetched
        if self.kind is ColumnKind.MONEY:
            convert = MoneyField.format_minor
        return [value if value is None else convert(value) for value in fetched]

    def can_hold(self, value: Any) -> bool:
        """Whether a value that was parsed earlier fits the column's present format."""
        return True

    def store(self, value: Any) -> Any:
        """A parsed value for the database's driver."""
        return self.field.db_value(value)

    def from_text(self, value: Any) -> Any:
        """A stored value that was kept as text, for the database's driver."""
        return value

    def boolean_values(self, truth: bool) -> list[Any]:
        """All stored values that mean true, or all that mean false."""
        return [truth]

    def equal_to(self, value: Any) -> Any:
        """The condition that the column holds a parsed value, in any Unicode form of a text."""
        if self.kind in TEXTS:
            return self.field << parsers.unicode_forms(str(value))
        return self.field == value

    def among(self, keys: Sequence[str]) -> Any:
        """The condition that the column holds one of these key values. They may be invalid."""
        if self.held in TEXTS:
            return one_of(self.field, [key for key in keys if parsers.is_storable(key)])
        return one_of(self.field, list(filter(None, map(parsers.as_id, keys))))


def _kind_of(field: Any) -> ColumnKind:
    for field_type, kind in KINDS:
        if isinstance(field, field_type):
            return kind
    raise TypeError(f"{field!r} is of a type that Steward cannot govern.")


def one_of(field: Any, stored: Sequence[object]) -> Any:
    """`field << stored` without peewee's work on each value, which would slow imports."""
    if not stored:
        return field << []
    return field << peewee.SQL(f"({', '.join([database.param] * len(stored))})", stored)


def as_text(value: object) -> str:
    """A value as text for comparing, with line ends and Unicode form normalized."""
    if value is None:
        return ""
    text = unicodedata.normalize("NFC", str(value))
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def stripped_text(value: object) -> str:
    """`as_text` without surrounding whitespace, which files do not preserve."""
    return as_text(value).strip()
