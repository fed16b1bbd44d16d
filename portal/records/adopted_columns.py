"""A column of an adopted table. It may hold anything, also what Steward would refuse to write."""

import contextlib
import re
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, tzinfo
from decimal import Decimal
from functools import cached_property
from typing import Any

from peewee import SQL, Expression, fn

from portal.core import config, parsers
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db import storage
from portal.db.columns import LONGEST_TEXT, TEXTS, Column, ColumnKind, one_of
from portal.models import Values, database, labels
from portal.records import canonical, format_detection, schema, value_formats
from portal.records.format_detection import FormatVerdict
from portal.records.schema import ColumnShape, Shape
from portal.records.value_formats import Format

NUMBER = re.compile(r"[-+]?([0-9]{1,400}(\.[0-9]{0,400})?|\.[0-9]{1,400})([eE][-+]?[0-9]{1,3})?")
SQLITE_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
FLOAT_DIGITS = 15
"""As many as SQLite, which stores decimals as floats, gives back unchanged."""

BEYOND_MICROSECONDS = re.compile(r"[.,][0-9]{6}0*[1-9]")
DATES = (ColumnKind.DATE, ColumnKind.DATETIME)
MAY_ROUND = (ColumnKind.DECIMAL, ColumnKind.DATETIME, ColumnKind.TIME)
"""PostgreSQL's other types hold a value exactly or refuse it."""


@dataclass(frozen=True, eq=False, kw_only=True)
class AdoptedColumn(Column):
    """`kind` is what users see, such as a reference; `shape.kind` is what the column holds."""

    table: Shape
    shape: ColumnShape
    stored_format: Format | None = None
    unique: bool = False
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

    @property
    def choices(self) -> Sequence[str]:
        return super().choices or self.shape.choices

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

    def parse(self, raw: object, zone: tzinfo | None = None) -> Any:
        value = super().parse(raw, zone)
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
        if shape.kind in (*DATES, ColumnKind.TIME) and BEYOND_MICROSECONDS.search(text):
            raise ValueError(_("Use at most %(most)d decimals.", most=6))
        match shape.kind:
            case ColumnKind.INTEGER:
                limit = 2 ** ((shape.size or 64) - 1)
                return parsers.integer(raw, least=-limit, most=limit - 1)
            case ColumnKind.DECIMAL:
                return self._decimal(text)
            case ColumnKind.BOOLEAN:
                return parsers.boolean(raw)
            case ColumnKind.DATE:
                with _on_error(_("Enter a date such as 2030-12-31.")):
                    return date.fromisoformat(text).isoformat()
            case ColumnKind.DATETIME:
                return self._datetime(text, zone or config.current().timezone)
            case ColumnKind.TIME:
                with _on_error(_("Enter a time such as 18:00.")):
                    if (parsed := time.fromisoformat(text)).tzinfo:
                        raise ValueError(text)
                    return parsed.isoformat()
            case ColumnKind.UUID:
                with _on_error(_("Enter a UUID.")):
                    return str(uuid.UUID(text))
            case ColumnKind.CHOICE:
                return self._choice(text)
            case ColumnKind.JSON:
                with _on_error(_("Enter valid JSON.")):
                    raw = canonical.json_text(raw)
                return parsers.text(raw, longest=10 * LONGEST_TEXT)
        return parsers.text(raw, longest=shape.size or 10 * LONGEST_TEXT, lines=True)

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
                return canonical.decimal(Decimal(str(stored)), self.shape.scale)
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
        if not NUMBER.fullmatch(text):
            raise ValueError(_("Enter a number such as 12.50."))
        size, scale = self.shape.size, self.shape.scale
        clean = canonical.decimal(Decimal(text), scale)
        whole, _point, fraction = clean.lstrip("-").partition(".")
        if scale is not None and len(fraction) > scale:
            raise ValueError(_("Use at most %(most)d decimals.", most=scale))
        if size and scale is not None and len(whole.lstrip("0")) > size - scale:
            raise ValueError(_("Use at most %(most)d digits before the point.", most=size - scale))
        if storage.is_sqlite() and Decimal(str(self.from_text(clean))) != Decimal(clean):
            raise ValueError(_("Use at most %(most)d digits.", most=FLOAT_DIGITS))
        return clean

    def _datetime(self, text: str, zone: tzinfo) -> str:
        with _on_error(_("Enter a date and time such as 2030-12-31 18:00.")):
            typed = moment = datetime.fromisoformat(text)
            if self.zoned and not typed.tzinfo:
                moment = typed.replace(tzinfo=zone).astimezone(UTC).astimezone(zone)
            clean = value_formats.iso(moment)
        if moment.tzinfo and not self.zoned:
            raise ValueError(_("This field holds no time zone. Leave the offset out."))
        if moment.replace(tzinfo=typed.tzinfo) != typed:
            raise ValueError(_("The clocks skip this time in %(zone)s.", zone=zone))
        return clean

    def _choice(self, text: str) -> str:
        if text in self.choices:
            return text
        alike = [choice for choice in self.choices if choice.casefold() == text.casefold()]
        if len(alike) != 1:
            raise ValueError(_("Choose one of: %(names)s.", names=", ".join(self.choices)))
        return alike[0]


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


@contextlib.contextmanager
def _on_error(cause: str) -> Any:
    try:
        yield
    except (ValueError, OverflowError, RecursionError):
        raise ValueError(cause) from None
