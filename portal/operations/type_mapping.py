"""Choosing a PostgreSQL type for a SQLite column, which may hold anything whatever it declares."""

import re
from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from portal.core import parsers
from portal.db.columns import ColumnKind
from portal.records import canonical, value_formats
from portal.records.schema import ColumnShape

FLOATS = re.compile("REAL|FLOA|DOUB")


class PgType(NamedTuple):
    """`convert` gives a stored value as the type takes it, or None where it would be altered."""

    type: str
    convert: Callable[[Any], Any]
    is_as_declared: bool = True

    def holds(self, stored: Any) -> bool:
        try:
            return self.convert(stored) is not None
        except (ValueError, TypeError, ArithmeticError, RecursionError):
            return False


def candidates(column: ColumnShape, *, is_key: bool) -> list[PgType]:
    """The types to try, the closest first. The last one holds anything."""
    close = _closest_types(column)
    if is_key and column.kind is not ColumnKind.INTEGER:
        close = [_keeping_text(pg_type) for pg_type in close]
    is_loose = column.kind in (ColumnKind.TEXT, ColumnKind.UNKNOWN)
    return [*close, PgType("TEXT", _text, is_loose), PgType("BYTEA", _bytes, not close)]


def _closest_types(column: ColumnShape) -> list[PgType]:
    size, scale = column.size or 0, column.scale or 0
    match column.kind:
        case ColumnKind.INTEGER:
            return [PgType("BIGINT", _only(int))]
        case ColumnKind.DECIMAL if FLOATS.search(column.type):
            return [PgType("DOUBLE PRECISION", _only(int | float))]
        case ColumnKind.DECIMAL if size:
            sized = PgType(f"NUMERIC({size}, {scale})", lambda stored: _number(stored, size, scale))
            return [sized, PgType("NUMERIC", _number, is_as_declared=False)]
        case ColumnKind.DECIMAL:
            return [PgType("NUMERIC", _number)]
        case ColumnKind.TEXT if size:
            return [PgType(f"VARCHAR({size})", lambda s: _text(s) if len(str(s)) <= size else None)]
        case ColumnKind.BOOLEAN | ColumnKind.DATE:
            return [PgType(column.kind.name, value_formats.get(column.kind, column.format).read)]
        case ColumnKind.DATETIME:
            chosen = value_formats.get(column.kind, column.format)
            types = [
                PgType("TIMESTAMP", lambda stored: _moment(chosen.read(stored), zoned=False)),
                PgType("TIMESTAMPTZ", lambda stored: _moment(chosen.read(stored), zoned=True)),
            ]
            return types[::-1] if chosen.zoned else types
        case ColumnKind.TIME:
            return [PgType("TIME", lambda s: value_formats.get(column.kind).read(s) and s)]
        case ColumnKind.JSON:
            return [PgType("JSON", lambda s: canonical.json_text(str(s)) and _text(s))]
        case ColumnKind.BINARY:
            return [PgType("BYTEA", _bytes)]
    return []


def _keeping_text(pg_type: PgType) -> PgType:
    """Rights and the log know a record by the text of its key, which must therefore stay."""

    def convert(stored: Any) -> Any:
        converted = pg_type.convert(stored)
        return converted if pg_type.type == "BYTEA" or str(converted) == str(stored) else None

    return pg_type._replace(convert=convert)


def _only(kind: Any) -> Callable[[Any], Any]:
    return lambda stored: stored if isinstance(stored, kind) else None


def _number(stored: Any, size: int | None = None, scale: int = 0) -> Decimal | None:
    if not isinstance(stored, int | float) or not (number := Decimal(str(stored))).is_finite():
        return None
    if size is None:
        return number
    sized = round(number, scale)
    return sized if sized == number and abs(number) < 10 ** (size - scale) else None


def _moment(value: str | None, *, zoned: bool) -> str | None:
    moment = datetime.fromisoformat(value) if value else None
    return moment.isoformat(" ") if moment and bool(moment.tzinfo) == zoned else None


def _text(stored: Any) -> str | None:
    is_text = not isinstance(stored, bytes) and parsers.is_storable(str(stored))
    return str(stored) if is_text else None


def _bytes(stored: Any) -> bytes:
    return stored if isinstance(stored, bytes) else str(stored).encode()
