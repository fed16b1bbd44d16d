"""A field as forms, files and the API meet it: its kind, its checks and its form in JSON."""

from dataclasses import dataclass
from decimal import Decimal
from enum import Enum, auto
from typing import Any

import peewee

from portal import labels, values
from portal.i18n import _
from portal.models.fields import MoneyField

LONGEST_TEXT = 100_000


class ColumnKind(Enum):
    TEXT = auto()
    LONG_TEXT = auto()
    INTEGER = auto()
    MONEY = auto()
    BOOLEAN = auto()
    REFERENCE = auto()


KINDS = (
    (peewee.ForeignKeyField, ColumnKind.REFERENCE),
    (peewee.CharField, ColumnKind.TEXT),
    (peewee.TextField, ColumnKind.LONG_TEXT),
    (peewee.IntegerField, ColumnKind.INTEGER),
    (peewee.BooleanField, ColumnKind.BOOLEAN),
    (MoneyField, ColumnKind.MONEY),
)


@dataclass(frozen=True, eq=False)
class Column:
    field: Any
    kind: ColumnKind
    not_negative: bool = False

    @classmethod
    def of(cls, field: Any, *, not_negative: bool = False) -> "Column":
        for field_type, kind in KINDS:
            if isinstance(field, field_type):
                return cls(field, kind, not_negative)
        raise TypeError(f"{field!r} is of a type that Steward cannot govern.")

    @property
    def name(self) -> str:
        return str(self.field.name)

    @property
    def label(self) -> str:
        return labels.field(self.name)

    @property
    def required(self) -> bool:
        return not self.field.null

    @property
    def unique(self) -> bool:
        return bool(self.field.unique or self.field.primary_key)

    @property
    def default(self) -> Any:
        return self.dump(self.field.default)

    def parse(self, raw: object) -> Any:
        """The value as the log and the API hold it. Equal values come out equal."""
        if values.is_blank(raw):
            if self.required:
                raise ValueError(_("This is required."))
            return None
        match self.kind:
            case ColumnKind.TEXT:
                return values.text(raw, longest=self.field.max_length)
            case ColumnKind.LONG_TEXT:
                return values.text(raw, longest=LONGEST_TEXT, lines=True)
            case ColumnKind.INTEGER:
                return values.integer(raw, least=0) if self.not_negative else values.integer(raw)
            case ColumnKind.MONEY:
                least = Decimal(0) if self.not_negative else -values.LARGEST_AMOUNT
                return self.dump(values.money(raw, least=least))
            case ColumnKind.BOOLEAN:
                return values.boolean(raw)
            case ColumnKind.REFERENCE:
                if (key := values.as_id(str(raw).strip())) is None:
                    raise ValueError(_("There is no such record."))
                return key

    def dump(self, stored: Any) -> Any:
        return str(stored) if isinstance(stored, Decimal) else stored

    def read(self, row: peewee.Model) -> Any:
        return self.dump(row.__data__.get(self.name))
