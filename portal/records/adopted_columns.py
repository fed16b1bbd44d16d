"""A column of an adopted table. It may hold anything, also what Steward would refuse to write."""

import contextlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from decimal import Decimal
from functools import cached_property
from typing import Any

from peewee import SQL, Expression, fn

from portal.core import config, parsers
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db import storage
from portal.db.columns import LONGEST_TEXT, NUMBERS, TEXTS, Column, ColumnKind, one_of
from portal.models import Values, database, labels
from portal.records import canonical, field_types, format_detection, schema, value_formats
from portal.records.field_types import NUMBER
from portal.records.format_detection import FormatVerdict
from portal.records.schema import ColumnShape, Shape
from portal.records.typed_columns import TypedColumn
from portal.records.value_formats import Format

SQLITE_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
FLOAT_DIGITS = 15
"""As many as SQLite, which stores decimals as floats, gives back unchanged."""

DATES = (ColumnKind.DATE, ColumnKind.DATETIME)
MAY_ROUND = (ColumnKind.DECIMAL, ColumnKind.DATETIME, ColumnKind.TIME)
"""PostgreSQL's other types hold a value exactly or refuse it."""


@dataclass(frozen=True, eq=False, kw_only=True)
class AdoptedColumn(TypedColumn):
    table: Shape
    shape: ColumnShape
    stored_format: Format | None = None
    refers_to: str = ""

    @cached_property
    def name(self) -> str:
        return self.shape.name

    @property
    def label(self) -> str:
        label = labels.humanize(self.name)
        return self.settings.label or (label.removesuffix(" ID") if self.refers_to else label)

    @property
    def filled_by_database(self) -> bool:
        return self.shape.has_default or self.shape.computed

    @cached_property
    def held(self) -> ColumnKind:
        return self.shape.kind

    @property
    def has_unique_index(self) -> bool:
        return (self.name,) in (self.table.key, *self.table.uniques)

    @property
    def has_foreign_key(self) -> bool:
        return any(link.columns == (self.name,) for link in self.table.links)

    @property
    def longest(self) -> int | None:
        return self.shape.size if self.held is ColumnKind.TEXT else None

    @property
    def is_number_text(self) -> bool:
        return self.read_as in NUMBERS and (self.held in TEXTS or self._affinity == "TEXT")

    @cached_property
    def places(self) -> int | None:
        """How many decimals a number is padded to."""
        return self.settings.decimals if self.shape.scale is None else self.shape.scale

    @cached_property
    def choices(self) -> Sequence[str]:
        return [choice.value for choice in self.settings.choices] or self.shape.choices

    @property
    def has_format(self) -> bool:
        return self.shape.has_format

    def verdict(self, *, has_values: bool = False) -> FormatVerdict:
        """The stored format, or until one is stored, the one detected from the values."""
        if self.stored_format:
            return FormatVerdict(self.stored_format, is_decided=True)
        return format_detection.verdict(self.table, self.shape, has_values=has_values)

    @property
    def format(self) -> Format:
        return self.stored_format or self.verdict().format

    @property
    def zoned(self) -> bool:
        return self.format.zoned if self.has_format else self.shape.zoned

    @property
    def selected(self) -> Any:
        if self.shape.kind is ColumnKind.BINARY:
            return fn.length(self.field).coerce(False).alias(self.field.name)
        if storage.is_sqlite() or self.shape.kind in (ColumnKind.INTEGER, ColumnKind.BOOLEAN):
            return self.field
        if self.shape.kind in DATES and self.name not in self.table.key:
            # In JSON a date is ISO 8601, whatever the server's DateStyle.
            return Expression(fn.to_json(self.field), "#>>", SQL("'{}'")).alias(self.field.name)
        # As text, since Python has no value for much that PostgreSQL holds, such as `infinity`.
        return self.field.cast("text").alias(self.field.name)

    def convert(self, raw: object, zone: tzinfo | None = None, *, verbatim: bool = False) -> Any:
        value = super().convert(raw, zone, verbatim=verbatim)
        if value is not None and self.has_format and self.verdict().is_ambiguous:
            raise ValueError(
                _("An administrator must first say whether this column has the day or month first.")
            )
        if not self.can_hold(value):
            raise ValueError(
                _("The column's format, %(format)s, cannot hold this.", format=self.format.name)
            )
        return value

    def can_hold(self, value: Any) -> bool:
        return value is None or not self.has_format or self.format.holds(value)

    def _parse(self, raw: object, zone: tzinfo | None) -> Any:
        shape, text = self.shape, str(raw).strip()
        match shape.kind:
            case ColumnKind.INTEGER:
                limit = 2 ** ((shape.size or 64) - 1)
                return parsers.integer(raw, least=-limit, most=limit - 1)
            case ColumnKind.DECIMAL:
                return self._decimal(text)
            case ColumnKind.BOOLEAN:
                return parsers.boolean(raw)
            case ColumnKind.DATE:
                return field_types.day(text)
            case ColumnKind.DATETIME if self.zoned:
                return field_types.instant(text, zone or config.current().timezone)
            case ColumnKind.DATETIME:
                return field_types.clock_time(text, self.clock)
            case ColumnKind.TIME:
                return field_types.time_of_day(text)
            case ColumnKind.UUID:
                return field_types.identifier(text)
            case ColumnKind.CHOICE:
                if text not in shape.choices:
                    raise ValueError(field_types.no_such_choice(self.choices))
                return text
            case ColumnKind.JSON:
                return field_types.json_text(raw)
        return self._text(raw, shape.size or 10 * LONGEST_TEXT, lines=True)

    def recall(self, raw: object) -> Any:
        """Parse a value that the author saw. Text and invalid values stay exactly as they are."""
        if raw is None:
            return None
        is_time = self.shape.kind is ColumnKind.DATETIME and self.dump(raw) == raw
        if not (isinstance(raw, str) and (self.shape.kind is ColumnKind.TEXT or is_time)):
            with contextlib.suppress(ValueError):
                return self._parse(raw, None)
        if not isinstance(raw, str | int) or not parsers.is_storable(str(raw)):
            raise ValueError(_("Enter text."))
        return raw

    def dump(self, stored: Any) -> Any:
        if stored is None:
            return None
        if isinstance(stored, bytes):
            return "\\x" + stored.hex()
        match self.shape.kind:
            case ColumnKind.INTEGER if isinstance(stored, int):
                return stored
            case ColumnKind.DECIMAL if NUMBER.fullmatch(str(stored)):
                return canonical.decimal(Decimal(str(stored)), self.places)
            case ColumnKind.BOOLEAN | ColumnKind.DATE | ColumnKind.DATETIME | ColumnKind.TIME:
                if stored != "" and (value := self._read_format().read(stored)) is not None:
                    return value
            case ColumnKind.JSON:
                with contextlib.suppress(ValueError):
                    return self._parse(str(stored), None)
            case ColumnKind.BINARY:
                return f"{stored} B"
        text = str(stored)
        return text.replace("\0", "\ufffd") if "\0" in text else text

    def load(self, fetched: Sequence[Any]) -> Sequence[Any]:
        return list(map(self.dump, fetched))

    def _read_format(self) -> Format:
        if not self.has_format:  # PostgreSQL gives ISO 8601, which every format reads
            return value_formats.get(self.shape.kind)
        return self.stored_format or self.verdict(has_values=True).format

    def store(self, value: Any) -> Any:
        """A value that the format cannot hold comes from a revert, and is stored unchanged."""
        if value is None or not storage.is_sqlite():
            return self.field.db_value(value)
        if self.has_format:
            with contextlib.suppress(ValueError):
                value = self.format.write(value)
        return self.from_text(value)

    def from_text(self, value: Any) -> Any:
        """The number that SQLite would make of a text. Its own conversion can miss the nearest."""
        if not storage.is_sqlite() or self._affinity in ("TEXT", "NONE"):
            return value
        if not (isinstance(value, str) and SQLITE_NUMBER.fullmatch(value)):
            return value
        number: Any = Decimal(value) if parsers.WHOLE.fullmatch(value) else float(value)
        is_integer = self._affinity != "REAL" and abs(number) < 2**63 and number == int(number)
        return int(number) if is_integer else float(number)

    @cached_property
    def _affinity(self) -> str:
        return schema.affinity(self.shape.type)

    def boolean_values(self, truth: bool) -> list[Any]:
        if not self.has_format:
            return [truth]
        return [int(truth), *(name.split("/")[not truth] for name in value_formats.BOOLEANS)]

    def equal_to(self, value: Any) -> Any:
        return super().equal_to(value if self.kind in TEXTS else self.store(value))

    def among(self, texts: Sequence[str]) -> Any:
        wanted: list[Any] = [text for text in texts if parsers.is_storable(text)]
        if not self.shape.type or self.shape.kind is ColumnKind.UNKNOWN:
            return self.field.cast("text") << wanted
        if not storage.is_sqlite() and self.shape.kind is not ColumnKind.TEXT:
            wanted = [text for text in wanted if self._is_valid_literal(text)]
        if self.shape.kind is ColumnKind.DECIMAL:
            wanted = list(map(self.from_text, wanted))
        return one_of(self.field, wanted)

    def _is_valid_literal(self, text: str) -> bool:
        """PostgreSQL fails on comparing with anything else. Keys come in its own text format."""
        try:
            parsed = self._parse(text, None)
        except ValueError:
            return False
        if self.shape.kind is ColumnKind.DATETIME:
            return bool(value_formats.PATTERNS[value_formats.ISO_LAYOUT].fullmatch(text))
        if self.shape.kind in (ColumnKind.DECIMAL, ColumnKind.BOOLEAN):
            return True
        return str(parsed) == text

    def _decimal(self, text: str) -> str:
        size, scale = self.shape.size, self.shape.scale
        clean = canonical.decimal(field_types.number(text), self.places)
        whole, _point, fraction = clean.lstrip("-").partition(".")
        if scale is not None and len(fraction) > scale:
            raise ValueError(_("Use at most %(most)d decimals.", most=scale))
        if size and scale is not None and len(whole.lstrip("0")) > size - scale:
            raise ValueError(_("Use at most %(most)d digits before the point.", most=size - scale))
        if storage.is_sqlite() and Decimal(str(self.from_text(clean))) != Decimal(clean):
            raise ValueError(_("Use at most %(most)d digits.", most=FLOAT_DIGITS))
        return clean


def require_exact(columns: Mapping[str, Column], new: Values, stored: Values) -> None:
    """Raise Invalid if a column's type would round or convert one of the `new` values.

    This checks against the type, not against the written row, which a trigger may have changed.
    """
    asked = [
        column
        for name, value in stored.items()
        if value is not None and isinstance(column := columns[name], AdoptedColumn)
    ]
    held = stored if storage.is_sqlite() else _cast(asked, stored)
    causes = {
        column.name: _(
            "The database would turn this into %(value)s. Enter a value that the column can hold.",
            value=column.dump(held[column.name]),
        )
        for column in asked
        if column.name in held and not _is_same(column, held[column.name], new[column.name])
    }
    if causes:
        raise Invalid.at(causes)


def _is_same(column: AdoptedColumn, held: Any, value: Any) -> bool:
    """A value from the log may be text for a number, or have fewer zeros than today's scale."""
    read = column.dump(held)
    return str(read) == str(value) or read == column.dump(value)


def _cast(columns: list[AdoptedColumn], stored: Values) -> dict[str, Any]:
    columns = [column for column in columns if column.shape.kind in MAY_ROUND]
    if not columns:
        return {}
    casts = ", ".join(f"to_json(CAST(%s AS {c.shape.declared})) #>> '{{}}'" for c in columns)
    found = database.execute_sql(f"SELECT {casts}", [stored[c.name] for c in columns]).fetchone()
    return {column.name: text for column, text in zip(columns, found, strict=True)}
