"""The SQL that defines a made table, for either database, and its values as each stores them."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from portal import migrations
from portal.db.columns import READ_AS, TEXTS, ColumnKind
from portal.db.field_settings import FieldSettings, FieldType
from portal.db.rows import quoted
from portal.records import schema
from portal.records.schema import ColumnShape, Shape

PREFIX = "steward_made_"
"""Of the indexes and foreign keys that Steward gives to made tables."""

LONGEST_UNIQUE = 2000
"""In bytes. PostgreSQL cannot index a much longer text."""

KINDS: dict[FieldType, ColumnKind] = {
    field_type: kind
    for field_type, kind in READ_AS.items()
    if kind not in (*TEXTS, ColumnKind.CHOICE, ColumnKind.REFERENCE)
}
"""What a column holds for each type of field. For the other types that is text."""


class SqlType(NamedTuple):
    """SQLite takes any value for any type, so a `check` on the column `{0}` has to refuse it."""

    postgresql: str
    sqlite: str
    check: str


TEXT = SqlType("TEXT", "TEXT", "typeof({0}) = 'text'")
LONG_NUMBER = SqlType("NUMERIC", "TEXT", "{0} GLOB '*[0-9]' AND {0} NOT GLOB '*[^0-9.-]*'")
TYPES = {
    ColumnKind.INTEGER: SqlType("BIGINT", "INTEGER", "typeof({0}) = 'integer'"),
    ColumnKind.DECIMAL: SqlType("NUMERIC", "NUMERIC", "typeof({0}) IN ('integer', 'real')"),
    ColumnKind.BOOLEAN: SqlType("BOOLEAN", "BOOLEAN", "{0} IN (0, 1)"),
    ColumnKind.DATE: SqlType("DATE", "DATE", "date({0}) IS {0}"),
    ColumnKind.DATETIME: SqlType(
        "TIMESTAMP",
        "DATETIME",
        "datetime(substr({0}, 1, 19)) IS replace(substr({0}, 1, 19), 'T', ' ')",
    ),
    ColumnKind.TIME: SqlType("TIME", "TIME", "time(substr({0}, 1, 8)) IS substr({0}, 1, 8)"),
    ColumnKind.UUID: SqlType("UUID", "TEXT", "{0} LIKE '________-____-____-____-____________'"),
    # In a column declared as JSON, SQLite would turn 1.50 into the number 1.5.
    ColumnKind.JSON: SqlType("JSON", "TEXT", "json_valid({0})"),
    ColumnKind.BINARY: SqlType("BYTEA", "BLOB", "typeof({0}) = 'blob'"),
}


@dataclass(frozen=True)
class Definition:
    """A column. `parent` is the table and column that its foreign key points at."""

    name: str
    kind: ColumnKind
    many_digits: bool = False
    not_null: bool = False
    unique: bool = False
    parent: tuple[str, str] | None = None

    @classmethod
    def of(cls, shape: Shape, column: ColumnShape, settings: FieldSettings) -> "Definition":
        """A column as it is in the database."""
        links = (link for link in shape.links if link.columns == (column.name,) and link.to)
        kind = ColumnKind.TEXT if column.zoned else kind_of(column, settings)
        return cls(
            column.name,
            kind,
            many_digits=kind is ColumnKind.DECIMAL and schema.affinity(column.type) == "TEXT",
            not_null=not column.null,
            unique=(column.name,) in shape.uniques,
            parent=next(((link.parent, link.to[0]) for link in links), None),
        )

    @property
    def type(self) -> SqlType:
        return LONG_NUMBER if self.many_digits else TYPES.get(self.kind, TEXT)

    def sql(self, *, sqlite: bool) -> str:
        """On PostgreSQL the reference is left to `add_foreign_key`."""
        name = quoted(self.name)
        parts = [name, self.type.sqlite if sqlite else self.type.postgresql]
        if self.not_null:
            parts.append("NOT NULL")
        if sqlite and self.parent:
            parts.append(_references(*self.parent))
        if sqlite:
            parts.append(f"CHECK ({name} IS NULL OR {self.type.check.format(name)})")
        return " ".join(parts)

    def storer(self, *, sqlite: bool) -> Callable[[Any], Any] | None:
        """What turns a canonical value into the driver's, unless the two are the same."""
        if sqlite and self.kind is ColumnKind.DECIMAL and not self.many_digits:
            return as_sqlite_number
        if sqlite and self.kind is ColumnKind.DATETIME:
            return lambda value: value.replace("T", " ").rstrip("0" if "." in value else "")
        return None


def kind_of(column: ColumnShape, settings: FieldSettings) -> ColumnKind:
    """The settings know what SQLite's TEXT stands for."""
    return KINDS.get(settings.type, column.kind) if settings.type else column.kind


def as_sqlite_number(text: str) -> int | float:
    """Raises ValueError if SQLite has no number that is exactly this one."""
    number = Decimal(text)
    if number.is_finite() and abs(number) < 2**63 and number == int(number):
        return int(number)
    if not number.is_finite() or Decimal(repr(float(text))) != number:
        raise ValueError(text)
    return float(text)


def needs_many_digits(text: str) -> bool:
    try:
        as_sqlite_number(text)
    except ValueError:
        return True
    return False


def create_table(table: str, key: str, columns: Sequence[Definition], *, sqlite: bool) -> str:
    words = migrations.SQLITE if sqlite else migrations.POSTGRESQL
    parts = [f"{quoted(key)} {words['id']}", *(column.sql(sqlite=sqlite) for column in columns)]
    return f"CREATE TABLE {quoted(table)} (\n  " + ",\n  ".join(parts) + "\n)"


def create_index(table: str, column: Definition) -> list[str]:
    """The statement for the column's index, if it needs one."""
    if not (column.unique or column.parent):
        return []
    kind, name = "UNIQUE INDEX" if column.unique else "INDEX", _name(table, column, "index")
    return [f"CREATE {kind} {name} ON {quoted(table)} ({quoted(column.name)})"]


def drop_index(table: str, column: Definition) -> str:
    return f"DROP INDEX IF EXISTS {_name(table, column, 'index')}"


def add_foreign_key(table: str, column: Definition) -> list[str]:
    """For PostgreSQL: the statement for the column's foreign key, if it has one."""
    if not column.parent:
        return []
    rule = f"FOREIGN KEY ({quoted(column.name)}) {_references(*column.parent)}"
    return [f"ALTER TABLE {quoted(table)} ADD CONSTRAINT {_name(table, column, 'key')} {rule}"]


def drop_foreign_key(table: str, column: Definition) -> str:
    return f"ALTER TABLE {quoted(table)} DROP CONSTRAINT IF EXISTS {_name(table, column, 'key')}"


def _references(table: str, column: str) -> str:
    return f"REFERENCES {quoted(table)} ({quoted(column)})"


def _name(table: str, column: Definition, suffix: str) -> str:
    """The two names together may be too long for one."""
    digest = hashlib.sha256(quoted(table, column.name).encode()).hexdigest()
    return f"{PREFIX}{digest[:16]}_{suffix}"
