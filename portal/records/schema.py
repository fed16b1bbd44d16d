"""Reading the structure of the user's tables from SQLite's or PostgreSQL's catalogue."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from portal.db import storage
from portal.db.columns import ColumnKind
from portal.models import database

OWN_PREFIXES = ("steward_", "sqlite_")
SQL_TOKEN = re.compile(
    r"""--[^\n]*|/\*.*?\*/|'(?:[^']|'')*'|"(?:[^"]|"")*"|\[[^\]]*\]|`[^`]*`|\w+|\s+|.""", re.S
)


@dataclass(frozen=True)
class ColumnShape:
    """`size` is a text's length, a decimal's digits or an integer's bits, if limited.

    `declared` is PostgreSQL's type with its sizes, and `default` SQLite's SQL for a default.
    `format` is set by `format_setup.with_formats`.
    """

    name: str
    type: str
    kind: ColumnKind
    null: bool = True
    has_default: bool = False
    computed: bool = False
    auto_increment: bool = False
    size: int | None = None
    scale: int | None = None
    zoned: bool = False
    choices: tuple[str, ...] = ()
    declared: str = ""
    default: str | None = None
    has_format: bool = False
    format: str | None = None


@dataclass(frozen=True)
class ForeignKey:
    """A foreign key from `columns` of `table` to `to` of `parent`. Empty `to` means its key."""

    table: str
    columns: tuple[str, ...]
    parent: str
    to: tuple[str, ...]
    namespace: str | None = None


@dataclass
class Shape:
    """`rules` names the columns that each constraint is about."""

    name: str
    columns: list[ColumnShape] = field(default_factory=list)
    key: tuple[str, ...] = ()
    uniques: list[tuple[str, ...]] = field(default_factory=list)
    links: list[ForeignKey] = field(default_factory=list)
    rules: dict[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]


def quoted(name: str) -> str:
    return '"' + escaped(name).replace('"', '""') + '"'


def escaped(name: str) -> str:
    """psycopg reads a percent sign as a placeholder, even within a quoted name."""
    return name if storage.is_sqlite() else name.replace("%", "%%")


def relations() -> dict[str, bool]:
    """The user's tables and views by name, each with whether it is an ordinary table."""
    if storage.is_sqlite():
        found = _rows(
            "SELECT name, type = 'table' FROM pragma_table_list "
            "WHERE schema = 'main' AND type <> 'shadow' ORDER BY name"
        )
    else:
        found = _rows(
            "SELECT relname, relkind IN ('r', 'p') FROM pg_class c "
            "JOIN pg_namespace n ON n.oid = relnamespace "
            "WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT relispartition "
            "AND nspname = ANY (current_schemas(false)) AND pg_table_is_visible(c.oid) ORDER BY 1"
        )
    return {name: bool(plain) for name, plain in found if not name.lower().startswith(OWN_PREFIXES)}


def is_name_taken(name: str) -> bool:
    """Whether a table, view, index, sequence or type has this name, in any case of its letters."""
    if storage.is_sqlite():
        return bool(_rows("SELECT 1 FROM sqlite_master WHERE name = ? COLLATE NOCASE", name))
    return bool(
        _rows(
            "SELECT 1 FROM pg_class WHERE lower(relname) = lower(%s) AND pg_table_is_visible(oid) "
            "UNION ALL SELECT 1 FROM pg_type JOIN pg_namespace n ON n.oid = typnamespace "
            "WHERE typname = %s AND typcategory <> 'A' AND nspname = current_schema()",
            name,
            name,
        )
    )


def version(names: list[str]) -> object:
    """Something that changes whenever the structure of these tables does, in one quick query."""
    if storage.is_sqlite():
        return _rows("PRAGMA schema_version")
    return _rows(
        "SELECT array_agg(concat_ws(' ', r, "
        "(SELECT sum(xmin::text::bigint) FROM pg_attribute WHERE attrelid = r AND attnum > 0), "
        "(SELECT sum(oid::bigint) FROM pg_constraint WHERE conrelid = r), "
        "(SELECT sum(indexrelid::bigint) FROM pg_index WHERE indrelid = r))), "
        "(SELECT sum(xmin::text::bigint) FROM pg_enum) "
        "FROM unnest(%s::text[]) AS name, to_regclass(quote_ident(name)) AS r",
        names,
    )


def shape_of(name: str) -> Shape:
    """A table that is not there has no columns."""
    return _sqlite_shape(name) if storage.is_sqlite() else _postgresql_shape(name)


def links_to(name: str) -> list[ForeignKey]:
    """The foreign keys that point at a table, from any table, adopted or not."""
    if storage.is_sqlite():
        links = (link for table, plain in relations().items() if plain for link in _links(table))
        return [link for link in links if link.parent.lower() == name.lower()]
    found = _rows(
        f"SELECT relname, {_names('conrelid', 'conkey')}, "  # noqa: S608
        f"{_names('confrelid', 'confkey')}, nspname "
        "FROM pg_constraint JOIN pg_class c ON c.oid = conrelid "
        "JOIN pg_namespace n ON n.oid = relnamespace "
        "WHERE contype = 'f' AND conparentid = 0 AND confrelid = to_regclass(quote_ident(%s))",
        name,
    )
    return [
        ForeignKey(table, tuple(own), name, tuple(to), space) for table, own, to, space in found
    ]


def names_in(text: str, names: list[str]) -> tuple[str, ...]:
    """Those of the names that stand in a text as whole words."""
    return tuple(n for n in names if re.search(rf"(?<!\w){re.escape(n)}(?!\w)", text, re.I))


def _rows(sql: str, *parameters: object) -> list[Any]:
    return list(database.execute_sql(sql, parameters).fetchall())


# SQLite

SQLITE_KINDS = (
    ("BOOL", ColumnKind.BOOLEAN),
    ("DATETIME|TIMESTAMP", ColumnKind.DATETIME),
    ("^DATE", ColumnKind.DATE),
    ("^TIME", ColumnKind.TIME),
    ("^JSON$", ColumnKind.JSON),
    (r"INT(EGER|\d)?\b(?<!POINT)", ColumnKind.INTEGER),
    ("CHAR|CLOB|TEXT|STRING|UUID|GUID", ColumnKind.TEXT),
    ("BLOB|BINARY", ColumnKind.BINARY),
    ("REAL|FLOA|DOUB|NUM|DEC|MONEY", ColumnKind.DECIMAL),
)
FORMATTED = (ColumnKind.BOOLEAN, ColumnKind.DATE, ColumnKind.DATETIME, ColumnKind.TIME)


def affinity(declared: str) -> str:
    """What SQLite converts the values of a column of this type to, where it can."""
    for pattern, name in (("INT", "NUMERIC"), ("CHAR|CLOB|TEXT", "TEXT"), ("BLOB|^$", "NONE")):
        if re.search(pattern, declared):
            return name
    return "REAL" if re.search("REAL|FLOA|DOUB", declared) else "NUMERIC"


def _sqlite_shape(name: str) -> Shape:
    found = _rows("SELECT sql FROM sqlite_master WHERE type = 'table' AND name = ?", name)
    if not found:
        return Shape(name)
    info = _rows(
        'SELECT name, upper(type), "notnull", dflt_value, pk, hidden FROM pragma_table_xinfo(?)',
        name,
    )
    key = tuple(row[0] for row in sorted(info, key=lambda row: row[4]) if row[4])
    shape = Shape(name, key=key, links=_links(name))
    indexes = _rows('SELECT name, origin, partial FROM pragma_index_list(?) WHERE "unique"', name)
    for index, _origin, partial in indexes:
        columns = tuple(row[0] for row in _rows("SELECT name FROM pragma_index_info(?)", index))
        if not partial and None not in columns:
            shape.uniques.append(columns)
    # Only a key that is the row's own number needs no index, and SQLite then counts it up.
    is_rowid = len(key) == 1 and all(origin != "pk" for _index, origin, _partial in indexes)

    for column, declared, not_null, default, in_key, hidden in info:
        kind = next((k for p, k in SQLITE_KINDS if re.search(p, declared)), ColumnKind.UNKNOWN)
        size, scale = _sizes(declared)
        auto_increment = bool(in_key) and is_rowid
        shape.columns.append(
            ColumnShape(
                column,
                declared,
                ColumnKind.TEXT if in_key and not declared else kind,
                null=not (not_null or in_key),
                has_default=auto_increment or (default or "NULL").upper() != "NULL",
                computed=hidden > 1,
                auto_increment=auto_increment,
                size=64 if kind is ColumnKind.INTEGER else size,
                scale=scale,
                default=default,
                has_format=kind in FORMATTED,
            )
        )
    [(sql,)] = found
    for start in re.finditer(r"""CONSTRAINT\s+["'`\[]?(.+?)["'`\]]?\s+CHECK\s*\(""", sql, re.I):
        rule = start[1].rpartition("CONSTRAINT ")[2]
        shape.rules[rule] = names_in(_to_closing_bracket(sql[start.end() :]), shape.names)
    return shape


def _links(name: str) -> list[ForeignKey]:
    groups = defaultdict(list)
    for number, *step in _rows(
        'SELECT id, "table", "from", "to" FROM pragma_foreign_key_list(?) ORDER BY id, seq', name
    ):
        groups[number].append(step)
    return [
        ForeignKey(
            name, tuple(s[1] for s in steps), steps[0][0], tuple(s[2] for s in steps if s[2])
        )
        for steps in groups.values()
    ]


def _to_closing_bracket(text: str) -> str:
    depth = 1
    for place, character in enumerate(text):
        depth += (character == "(") - (character == ")")
        if not depth:
            return text[:place]
    return text


def _sizes(declared: str) -> tuple[int | None, int | None]:
    if found := re.search(r"\(\s*(\d+)\s*(?:,\s*(\d+)\s*)?\)", declared):
        return int(found[1]), int(found[2]) if found[2] else None
    return None, None


# PostgreSQL

POSTGRESQL_KINDS = {
    **dict.fromkeys(("int2", "int4", "int8"), ColumnKind.INTEGER),
    **dict.fromkeys(("numeric", "float4", "float8"), ColumnKind.DECIMAL),
    **dict.fromkeys(("text", "varchar", "bpchar", "citext"), ColumnKind.TEXT),
    **dict.fromkeys(("timestamp", "timestamptz"), ColumnKind.DATETIME),
    **dict.fromkeys(("json", "jsonb"), ColumnKind.JSON),
    "bool": ColumnKind.BOOLEAN,
    "date": ColumnKind.DATE,
    "time": ColumnKind.TIME,
    "uuid": ColumnKind.UUID,
    "bytea": ColumnKind.BINARY,
}

POSTGRESQL_COLUMNS = """
SELECT attname, base.typname,
    format_type(base.oid, CASE WHEN t.typtype = 'd' THEN t.typtypmod ELSE atttypmod END),
    attnotnull OR t.typnotnull, atthasdef OR t.typdefault IS NOT NULL, attgenerated <> '',
    attidentity <> '' OR coalesce(pg_get_expr(adbin, adrelid) LIKE 'nextval(%%', FALSE),
    ARRAY(SELECT enumlabel::text FROM pg_enum WHERE enumtypid = base.oid ORDER BY enumsortorder)
FROM pg_attribute
JOIN pg_class c ON c.oid = attrelid AND relkind IN ('r', 'p')
JOIN pg_type t ON t.oid = atttypid
JOIN pg_type base ON base.oid = CASE WHEN t.typtype = 'd' THEN t.typbasetype ELSE t.oid END
LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
WHERE attrelid = to_regclass(quote_ident(%s)) AND attnum > 0 AND NOT attisdropped
ORDER BY attnum
"""


def _postgresql_shape(name: str) -> Shape:
    shape = Shape(name)
    found = _rows(POSTGRESQL_COLUMNS, name)
    for column, base, declared, not_null, default, computed, auto_increment, choices in found:
        kind = ColumnKind.CHOICE if choices else POSTGRESQL_KINDS.get(base, ColumnKind.UNKNOWN)
        size, scale = _sizes(declared)
        shape.columns.append(
            ColumnShape(
                column,
                base,
                kind,
                null=not not_null,
                has_default=default or auto_increment,
                computed=computed,
                auto_increment=auto_increment,
                size=8 * int(base[-1]) if kind is ColumnKind.INTEGER else size,
                scale=scale,
                zoned=base == "timestamptz",
                choices=tuple(choices),
                declared=declared,
            )
        )
    for rule, kind, columns, parent, to in _rows(
        f"SELECT conname, contype::text, {_names('conrelid', 'conkey')}, "  # noqa: S608
        "(SELECT relname FROM pg_class WHERE oid = confrelid AND pg_table_is_visible(oid)), "
        f"{_names('confrelid', 'confkey')} "
        "FROM pg_constraint WHERE conrelid = to_regclass(quote_ident(%s)) ORDER BY conname",
        name,
    ):
        shape.rules[rule] = tuple(columns)
        if kind == "p":
            shape.key = tuple(columns)
        elif kind == "f" and parent:
            shape.links.append(ForeignKey(name, tuple(columns), parent, tuple(to)))
    for index, columns, is_plain in _rows(
        f"SELECT relname, {_names('indrelid', '(indkey::int2[])[0:indnkeyatts - 1]')}, "  # noqa: S608
        "indpred IS NULL AND indexprs IS NULL FROM pg_index JOIN pg_class c ON c.oid = indexrelid "
        "WHERE indisunique AND indrelid = to_regclass(quote_ident(%s))",
        name,
    ):
        shape.rules.setdefault(index, tuple(columns))
        if is_plain:
            shape.uniques.append(tuple(columns))
    return shape


def _names(table: str, numbers: str) -> str:
    """SQL for the names of a table's columns with these numbers, in their order."""
    return (
        f"ARRAY(SELECT attname::text FROM unnest({numbers}) WITH ORDINALITY AS k (number, place) "  # noqa: S608
        f"JOIN pg_attribute ON attrelid = {table} AND attnum = number ORDER BY place)"
    )
