"""A column of an adopted table. It may hold anything, also what Steward would refuse to write."""

import contextlib
import re
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, tzinfo
from decimal import Decimal
from functools import cached_property
from typing import Any

from peewee import fn

from portal import config, labels, storage, values
from portal.columns import LONGEST_TEXT, Column, ColumnKind, one_of
from portal.i18n import _
from portal.records import spellings
from portal.records.schema import ColumnShape

NUMBER = re.compile(r"[-+]?([0-9]{1,400}(\.[0-9]{0,400})?|\.[0-9]{1,400})([eE][-+]?[0-9]{1,3})?")
FLOAT_DIGITS = 15
"""As many as SQLite, which stores decimals as floats, gives back unchanged."""

FLOATS = re.compile("REAL|FLOA|DOUB", re.I)


@dataclass(frozen=True, eq=False, kw_only=True)
class AdoptedColumn(Column):
    """`kind` is what people meet, such as a reference; `shape.kind` is what the column holds."""

    shape: ColumnShape
    is_unique: bool = False
    parent: str = ""

    @cached_property
    def name(self) -> str:
        return self.shape.name

    @property
    def label(self) -> str:
        spoken = labels.spoken(self.name)
        return spoken.removesuffix(" ID") if self.parent else spoken

    @property
    def unique(self) -> bool:
        return self.is_unique

    @property
    def filled_by_database(self) -> bool:
        return self.shape.has_default or self.shape.computed

    @property
    def choices(self) -> Sequence[str]:
        return self.shape.choices

    @property
    def refers_to(self) -> str:
        return self.parent

    @property
    def selected(self) -> Any:
        if self.shape.kind is ColumnKind.BINARY:
            return fn.length(self.field).coerce(False).alias(self.field.name)
        if storage.is_sqlite() or self.shape.kind in (ColumnKind.INTEGER, ColumnKind.BOOLEAN):
            return self.field
        # As text, since Python has no value for much that PostgreSQL holds, such as `infinity`.
        return self.field.cast("text").alias(self.field.name)

    def _parse(self, raw: object, zone: tzinfo | None) -> Any:
        shape, spelled = self.shape, str(raw).strip()
        match shape.kind:
            case ColumnKind.INTEGER:
                limit = 2 ** ((shape.size or 64) - 1)
                return values.integer(raw, least=-limit, most=limit - 1)
            case ColumnKind.DECIMAL:
                return self._decimal(spelled)
            case ColumnKind.BOOLEAN:
                return values.boolean(raw)
            case ColumnKind.DATE:
                with _or_say(_("Enter a date such as 2030-12-31.")):
                    return date.fromisoformat(spelled).isoformat()
            case ColumnKind.DATETIME:
                return self._moment(spelled, zone or config.current().timezone)
            case ColumnKind.TIME:
                with _or_say(_("Enter a time such as 18:00.")):
                    if (parsed := time.fromisoformat(spelled)).tzinfo:
                        raise ValueError(spelled)
                    return parsed.isoformat()
            case ColumnKind.UUID:
                with _or_say(_("Enter a UUID.")):
                    return str(uuid.UUID(spelled))
            case ColumnKind.CHOICE:
                return self._choice(spelled)
            case ColumnKind.JSON:
                with _or_say(_("Enter valid JSON.")):
                    raw = spellings.json_text(raw)
                return values.text(raw, longest=10 * LONGEST_TEXT)
        return values.text(raw, longest=shape.size or 10 * LONGEST_TEXT, lines=True)

    def recall(self, raw: object) -> Any:
        """Text stays as it was seen, padding and all; so does what no rule of ours would pass."""
        if raw is None:
            return None
        if not (isinstance(raw, str) and self.shape.kind is ColumnKind.TEXT):
            with contextlib.suppress(ValueError):
                return self._parse(raw, None)
        if not isinstance(raw, str | int) or not values.is_storable(str(raw)):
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
                return spellings.decimal(Decimal(str(stored)), self.shape.scale)
            case ColumnKind.BOOLEAN if (truth := spellings.truth_of(stored)) is not None:
                return truth
            case ColumnKind.DATE if day := spellings.day_of(stored):
                return day.isoformat()
            case ColumnKind.DATETIME if moment := spellings.moment_of(stored):
                return spellings.iso(moment)
            case ColumnKind.TIME | ColumnKind.JSON:
                with contextlib.suppress(ValueError):
                    return self._parse(str(stored), None)
            case ColumnKind.BINARY:
                return f"{stored} B"
        text = str(stored)
        return text.replace("\0", "\ufffd") if "\0" in text else text

    def load(self, fetched: Sequence[Any]) -> Sequence[Any]:
        return list(map(self.dump, fetched))

    @property
    def has_spellings(self) -> bool:
        kinds = (ColumnKind.DATE, ColumnKind.DATETIME, ColumnKind.BOOLEAN)
        return storage.is_sqlite() and self.shape.kind in kinds

    def store(self, value: Any, like: Any = None) -> Any:
        if value is None or not self.has_spellings:
            return self.field.db_value(value)
        if isinstance(value, bool):
            return spellings.truth_like(value, like)
        try:
            return spellings.moment_like(value, like)
        except (ValueError, TypeError):  # an earlier value that is no date, being put back
            return value

    def spellings_of(self, truth: bool) -> list[Any]:
        if not self.has_spellings:
            return [truth]
        words = [pair[not truth] for pair in spellings.TRUTHS]
        return [int(truth), *words, *map(str.upper, words), *map(str.title, words)]

    def among(self, spellings: Sequence[str]) -> Any:
        wanted = [each for each in spellings if values.is_storable(each)]
        if not self.shape.type or self.shape.kind is ColumnKind.UNKNOWN:
            return self.field.cast("text") << wanted
        if not storage.is_sqlite() and self.shape.kind is not ColumnKind.TEXT:
            wanted = [each for each in wanted if self._is_of_the_type(each)]
        return one_of(self.field, wanted)

    def _is_of_the_type(self, spelled: str) -> bool:
        """PostgreSQL fails on comparing with anything else. Keys come in its own spelling."""
        try:
            parsed = self._parse(spelled, None)
        except ValueError:
            return False
        if self.shape.kind is ColumnKind.DATETIME:
            return bool(spellings.ISO.fullmatch(spelled))
        if self.shape.kind in (ColumnKind.DECIMAL, ColumnKind.BOOLEAN):
            return True
        return str(parsed) == spelled

    def _decimal(self, spelled: str) -> str:
        if not NUMBER.fullmatch(spelled):
            raise ValueError(_("Enter a number such as 12.50."))
        size, scale = self.shape.size, self.shape.scale
        clean = spellings.decimal(Decimal(spelled), scale)
        whole, _point, fraction = clean.lstrip("-").partition(".")
        if scale is not None and len(fraction) > scale:
            raise ValueError(_("Use at most %(most)d decimals.", most=scale))
        if size and scale is not None and len(whole.lstrip("0")) > size - scale:
            raise ValueError(_("Use at most %(most)d digits before the point.", most=size - scale))
        is_float = storage.is_sqlite() or FLOATS.search(self.shape.type)
        if is_float and Decimal(repr(float(clean))) != Decimal(clean):
            raise ValueError(_("Use at most %(most)d digits.", most=FLOAT_DIGITS))
        return clean

    def _moment(self, spelled: str, zone: tzinfo) -> str:
        with _or_say(_("Enter a date and time such as 2030-12-31 18:00.")):
            moment = datetime.fromisoformat(spelled)
            if self.shape.zoned and not moment.tzinfo:
                moment = moment.replace(tzinfo=zone)
            clean = spellings.iso(moment)
        if moment.tzinfo and not self.shape.zoned:
            raise ValueError(_("This field holds no time zone. Leave the offset out."))
        return clean

    def _choice(self, spelled: str) -> str:
        if spelled in self.choices:
            return spelled
        alike = [each for each in self.choices if each.casefold() == spelled.casefold()]
        if len(alike) != 1:
            raise ValueError(_("Choose one of: %(names)s.", names=", ".join(self.choices)))
        return alike[0]


@contextlib.contextmanager
def _or_say(cause: str) -> Any:
    try:
        yield
    except (ValueError, OverflowError, RecursionError):
        raise ValueError(cause) from None
