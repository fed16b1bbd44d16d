"""Making an application's tables in a SQLite file, whose references are not being enforced."""

import re
from typing import Any

import peewee

from portal.db import rows
from portal.db.columns import ColumnKind
from portal.db.rows import quoted
from portal.records.adopted_columns import FLOAT_DIGITS
from portal.records.schema import ColumnShape, Shape

TYPES = {
    ColumnKind.INTEGER: "INTEGER",
    ColumnKind.DECIMAL: "NUMERIC",
    ColumnKind.TEXT: "VARCHAR",
    ColumnKind.BOOLEAN: "BOOLEAN",
    ColumnKind.DATE: "DATE",
    ColumnKind.DATETIME: "DATETIME",
    ColumnKind.TIME: "TIME",
    ColumnKind.JSON: "JSON",
    ColumnKind.BINARY: "BLOB",
}
UNCAST_KINDS = (ColumnKind.INTEGER, ColumnKind.BOOLEAN, ColumnKind.BINARY)
CONSTANT = re.compile(r"(-?[\d.]+|true|false|'(?:[^']|'')*')(?:::[\w \"]+)?")


def copy_from_sqlite(source: Any, destination: Any, shapes: list[Shape]) -> list[str]:
    """From another SQLite file. Triggers come after the rows, which they must not see again."""
    names = {shape.name for shape in shapes}
    made = source.execute_sql("SELECT type, tbl_name, sql FROM sqlite_master WHERE sql NOTNULL")
    parts = [(kind, sql) for kind, table, sql in made if table in names or kind == "view"]
    for kind, sql in parts:
        if kind == "table":
            destination.execute_sql(sql)
    for shape in shapes:
        stored = [column.name for column in shape.columns if not column.computed]
        rows.write(destination, shape.name, stored, rows.read(source, shape.name, quoted(*stored)))
        rows.set_sequence(destination, shape.name, "", rows.last_id(source, shape.name))
    for kind, sql in parts:
        if kind != "table":
            destination.execute_sql(sql)
    return []


def copy_from_postgresql(source: Any, destination: Any, shapes: list[Shape]) -> list[str]:
    """From PostgreSQL: rows, keys, references and constant defaults."""
    notes, names = [], {shape.name for shape in shapes}
    for shape in shapes:
        try:
            with destination.atomic():
                rows.run(destination, _definition(source, shape, names))
                _fill(source, destination, shape)
        except peewee.OperationalError as error:  # such as two names that differ only in case
            if getattr(error.__context__, "sqlite_errorname", None) != "SQLITE_ERROR":
                raise
            notes.append(f"{shape.name} has no copy for SQLite: {error}.")
    return notes


def _definition(source: Any, shape: Shape, copied: set[str]) -> str:
    defaults = {column.name: column.default or "" for column in source.get_columns(shape.name)}
    parts = []
    for column in shape.columns:
        part = f"{quoted(column.name)} {_type(source, shape, column)}"
        if constant := CONSTANT.fullmatch(defaults.get(column.name, "")):
            part += f" DEFAULT {constant[1]}"
        if column.auto_increment and shape.key == (column.name,):
            part += " PRIMARY KEY AUTOINCREMENT"
        parts.append(part if column.null or column.computed else f"{part} NOT NULL")
    if shape.key and not _has_auto_key(shape):
        parts.append(f"PRIMARY KEY ({quoted(*shape.key)})")
    parts += [f"UNIQUE ({quoted(*names)})" for names in shape.uniques if names != shape.key]
    parts += [
        f"FOREIGN KEY ({quoted(*link.columns)}) "
        f"REFERENCES {quoted(link.parent)} ({quoted(*link.to)})"
        for link in shape.links
        if link.parent in copied
    ]
    return f"CREATE TABLE {quoted(shape.name)} ({', '.join(parts)})"


def _has_auto_key(shape: Shape) -> bool:
    return any(column.auto_increment and shape.key == (column.name,) for column in shape.columns)


def _type(source: Any, shape: Shape, column: ColumnShape) -> str:
    if column.type.startswith("float"):
        return "REAL"
    if column.kind is ColumnKind.DECIMAL:
        digits = f"max(length(trim_scale(abs({quoted(column.name)}))::text))"
        (longest,) = rows.run(source, f"SELECT {digits} FROM {quoted(shape.name)}").fetchone()  # noqa: S608
        if column.name in shape.key or (longest or 0) > FLOAT_DIGITS:
            return "TEXT"  # SQLite would round it, or format it differently
    name = "TIMESTAMPTZ" if column.zoned else TYPES.get(column.kind, "TEXT")
    if column.kind is ColumnKind.DECIMAL and column.size:
        return f"{name}({column.size}, {column.scale or 0})"
    return f"{name}({column.size})" if column.kind is ColumnKind.TEXT and column.size else name


def _fill(source: Any, destination: Any, shape: Shape) -> None:
    # As text, since Python has no value for much that PostgreSQL holds.
    selected = (
        quoted(column.name) + ("" if column.kind in UNCAST_KINDS else "::text")
        for column in shape.columns
    )
    # SQLite's own conversion of a text can miss the nearest float.
    types = {column.name: column.data_type for column in destination.get_columns(shape.name)}
    is_float = [c.kind is ColumnKind.DECIMAL and types[c.name] != "TEXT" for c in shape.columns]
    converted = (
        [float(v) if f and v and v[-1].isdigit() else v for f, v in zip(is_float, row, strict=True)]
        for row in rows.read(source, shape.name, ", ".join(selected))
    )
    rows.write(destination, shape.name, shape.names, converted)
    if _has_auto_key(shape):
        rows.set_sequence(destination, shape.name, "", rows.last_id(source, shape.name))
