"""Creating and altering the real table behind a made one, inside a write."""

import contextlib
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import peewee

from portal.core.errors import Conflict, Invalid
from portal.core.i18n import _
from portal.db import rows, storage
from portal.db.columns import ColumnKind
from portal.db.field_settings import FieldSettings, FieldType
from portal.db.rows import quoted
from portal.models import database
from portal.records import constraint_errors, made_sql, schema
from portal.records.adopted_columns import FLOAT_DIGITS, AdoptedColumn
from portal.records.made_sql import Definition
from portal.records.table import Table

CELLS_IN_A_BATCH = 20_000
KEY_KINDS = (ColumnKind.INTEGER, ColumnKind.TEXT, ColumnKind.UUID)
CONVERTED, FORMER = "steward_converted", "steward_former"
"""Temporary tables: a column's new values by key, and SQLite's rows while it rebuilds a table."""


def definition(name: str, settings: FieldSettings, parent: Table | None = None) -> Definition:
    """The column that a field should have. `parent` is the table that it refers to."""
    kind = made_sql.KINDS.get(settings.type or FieldType.TEXT, ColumnKind.TEXT)
    can_index = settings.type not in (FieldType.LONG_TEXT, FieldType.JSON)
    column = Definition(
        name,
        kind,
        many_digits=settings.many_digits and kind is ColumnKind.DECIMAL and storage.is_sqlite(),
        not_null=settings.required and not settings.archived,
        unique=settings.unique and can_index and not settings.archived,
    )
    if parent is None:
        return column
    key, *others = parent.key_columns
    kind = key.shape.kind if isinstance(key, AdoptedColumn) else key.kind
    if others or kind not in KEY_KINDS:
        why = _("A field can only refer to a table whose key is one number, text or UUID.")
        raise Invalid.at({"target": why})
    source = parent.setup.source or parent.model._meta.table_name
    return replace(column, kind=kind, parent=(source, key.name))


def create(
    table: str, key: str, columns: Sequence[Definition], records: Iterable[Sequence[Any]]
) -> None:
    """Make a table with its first rows. Raises Invalid at a column whose rule they break."""
    sqlite = storage.is_sqlite()
    with _altering(), _deferred_references():
        _run(made_sql.create_table(table, key, columns, sqlite=sqlite))
        _load(table, columns, records)
        for column in columns:
            if column.unique and _has_duplicates(table, column):
                raise Invalid.at({column.name: _("Another record already has this value.")})
            column = replace(column, unique=column.unique and _can_index(table, column))
            _add_rules(table, column)
            if sqlite and column.parent and _has_dangling(table, column):
                raise Invalid.at({column.name: _("There is no such record.")})


def add_column(table: str, column: Definition) -> Definition:
    """Add a column that is empty, and so cannot be NOT NULL yet. Returns it as it is."""
    column = replace(column, not_null=False)
    with _altering():
        _run(f"ALTER TABLE {quoted(table)} ADD COLUMN {column.sql(sqlite=storage.is_sqlite())}")
        _add_rules(table, column)
    return column


def lock(table: str) -> None:
    """Keep other programs from writing until this write ends. On SQLite every write does."""
    if not storage.is_sqlite():
        storage.lift_time_limits(database.obj)
        _run(f"LOCK TABLE {quoted(table)} IN SHARE ROW EXCLUSIVE MODE")


def convert(
    table: str, key: str, column: Definition, values: Iterable[tuple[int, Any]]
) -> Definition:
    """Give a column another type and these values by key, but no rules yet. Returns it so."""
    column = replace(column, not_null=False, unique=False)
    sqlite, target, name = storage.is_sqlite(), quoted(table), quoted(column.name)
    holder = [Definition("id", ColumnKind.INTEGER), replace(column, name="value")]
    with _altering():
        kind = column.type.sqlite if sqlite else column.type.postgresql
        _run(f"CREATE TEMPORARY TABLE {CONVERTED} (id BIGINT PRIMARY KEY, value {kind})")
        _load(CONVERTED, holder, values)
        _run(made_sql.drop_index(table, column))
        value = f"(SELECT value FROM {CONVERTED} WHERE {CONVERTED}.id = {{}}.{quoted(key)})"  # noqa: S608
        if sqlite:
            _rebuild(table, column, value.replace("{}", FORMER, 1))
        else:
            _run(
                made_sql.drop_foreign_key(table, column),
                f"ALTER TABLE {target} ALTER {name} DROP NOT NULL",
                f"ALTER TABLE {target} ALTER {name} TYPE {kind} USING NULL",
                f"UPDATE {target} SET {name} = {value.replace('{}', target, 1)}",  # noqa: S608
            )
        _run(f"DROP TABLE {CONVERTED}")
        _add_rules(table, column)
    return column


def constrain(table: str, present: Definition, wanted: Definition) -> None:
    """Set or drop NOT NULL and the unique index, as far as the stored values allow."""
    name = quoted(present.name)
    not_null = wanted.not_null and (present.not_null or not _exists(table, f"WHERE {name} IS NULL"))
    unique = wanted.unique and (
        present.unique or (_can_index(table, present) and not _has_duplicates(table, present))
    )
    column = replace(present, not_null=not_null, unique=unique)
    with _altering():
        if not_null != present.not_null and storage.is_sqlite():
            _rebuild(table, column, name)
        elif not_null != present.not_null:
            step = "SET" if not_null else "DROP"
            _run(f"ALTER TABLE {quoted(table)} ALTER {name} {step} NOT NULL")
        if unique != present.unique:
            _run(made_sql.drop_index(table, column), *made_sql.create_index(table, column))


def _load(table: str, columns: Sequence[Definition], records: Iterable[Sequence[Any]]) -> None:
    """In batches, between which whoever yields the records may use the database."""
    sqlite, names, rest = storage.is_sqlite(), [column.name for column in columns], iter(records)
    while columns and (batch := list(islice(rest, CELLS_IN_A_BATCH // len(columns)))):
        by_column = zip(columns, zip(*batch, strict=True), strict=True)
        stored = [_stored(column, values, sqlite=sqlite) for column, values in by_column]
        rows.write(database.obj, table, names, zip(*stored, strict=True))


def _stored(column: Definition, values: Sequence[Any], *, sqlite: bool) -> Sequence[Any]:
    if column.not_null and None in values:
        raise Invalid.at({column.name: _("This is required.")})
    if (store := column.storer(sqlite=sqlite)) is None:
        return values
    try:
        return [value if value is None else store(value) for value in values]
    except ValueError:
        why = _("Use at most %(most)d digits.", most=FLOAT_DIGITS)
        raise Invalid.at({column.name: why}) from None


def _add_rules(table: str, column: Definition) -> None:
    _run(*made_sql.create_index(table, column))
    if not storage.is_sqlite():
        try:
            _run(*made_sql.add_foreign_key(table, column))
        except peewee.IntegrityError:
            raise Invalid.at({column.name: _("There is no such record.")}) from None


def _has_duplicates(table: str, column: Definition) -> bool:
    name = quoted(column.name)
    return _exists(table, f"WHERE {name} IS NOT NULL GROUP BY {name} HAVING count(*) > 1")


def _can_index(table: str, column: Definition) -> bool:
    """SQLite has no such limit, but its table must be able to move to PostgreSQL."""
    size = "length(CAST({} AS BLOB))" if storage.is_sqlite() else "octet_length({})"
    too_long = f"WHERE {size.format(quoted(column.name))} > {made_sql.LONGEST_UNIQUE}"
    return column.kind is not ColumnKind.TEXT or not _exists(table, too_long)


def _has_dangling(table: str, column: Definition) -> bool:
    parent, key = map(quoted, column.parent or ())
    name, keys = quoted(column.name), f"SELECT {key} FROM {parent} WHERE {key} IS NOT NULL"  # noqa: S608
    return _exists(table, f"WHERE {name} IS NOT NULL AND {name} NOT IN ({keys})")


def _exists(table: str, clauses: str) -> bool:
    found = rows.run(database.obj, f"SELECT 1 FROM {quoted(table)} {clauses} LIMIT 1")  # noqa: S608
    return bool(found.fetchall())


def _rebuild(table: str, column: Definition, value: str) -> None:
    """SQLite cannot alter a column, so make the table again with this one, filled by `value`.

    Whatever other programs have added stays: columns, constraints, indexes and triggers.
    """
    _refuse_cascades(table)
    shape, last_id = schema.shape_of(table), rows.last_id(database.obj, table)
    made = "SELECT sql FROM sqlite_master WHERE tbl_name = ? COLLATE NOCASE AND sql NOTNULL"
    found = database.execute_sql(f"{made} ORDER BY type <> 'table'", (table,)).fetchall()
    own, *additions = (sql for (sql,) in found)
    names = [other.name for other in shape.columns if not other.computed]
    values = ", ".join(value if name == column.name else quoted(name) for name in names)
    with _deferred_references():
        _run(
            f"CREATE TEMPORARY TABLE {FORMER} AS SELECT * FROM {quoted(table)}",  # noqa: S608
            f"DROP TABLE {quoted(table)}",
            _with_column(own, shape.names.index(column.name), column.sql(sqlite=True)),
            *(sql for sql in additions if not _is_trigger(sql)),
            f"INSERT INTO {quoted(table)} ({quoted(*names)}) SELECT {values} FROM {FORMER}",  # noqa: S608
            f"DROP TABLE {FORMER}",
            *filter(_is_trigger, additions),
        )
    rows.set_sequence(database.obj, table, "", last_id)


def _is_trigger(sql: str) -> bool:
    return bool(re.match("CREATE TRIGGER", sql))


def _with_column(create_table: str, place: int, column: str) -> str:
    """A CREATE TABLE statement with another definition for the column at this place."""
    depth, bounds = 0, []
    for token in schema.SQL_TOKEN.finditer(create_table):
        depth += token[0] == "("
        if depth == 1 and token[0] in ("(", ",", ")"):
            bounds.append(token.start())
        depth -= token[0] == ")"
    return f"{create_table[: bounds[place] + 1]}\n  {column}{create_table[bounds[place + 1] :]}"


def _refuse_cascades(table: str) -> None:
    """SQLite takes dropping a table for deleting its rows."""
    found = database.execute_sql(
        "SELECT m.name FROM sqlite_master m, pragma_foreign_key_list(m.name) link "
        "WHERE m.type = 'table' AND link.\"table\" = ? COLLATE NOCASE "
        "AND link.on_delete NOT IN ('NO ACTION', 'RESTRICT')",
        (table,),
    ).fetchall()
    if found:
        raise Conflict(
            _(
                "SQLite cannot make this change without altering the table %(name)s, "
                "which refers to this one with ON DELETE.",
                name=found[0][0],
            )
        )


@contextlib.contextmanager
def _deferred_references() -> Iterator[None]:
    """SQLite checks no reference in here, and switching back makes it forget the open ones."""
    if not storage.is_sqlite():
        yield
        return
    _run("PRAGMA defer_foreign_keys = 1")
    try:
        yield
    finally:
        _run("PRAGMA defer_foreign_keys = 0")


@contextlib.contextmanager
def _altering() -> Iterator[None]:
    """Turn the database's objections, such as a missing privilege or a view, into a Conflict."""
    try:
        with database.atomic():
            storage.lift_time_limits(database.obj)
            yield
    except peewee.DatabaseError as error:
        if constraint_errors.is_outage(error):
            raise
        why = " ".join(str(error).split())
        raise Conflict(_("The database refuses this: %(why)s", why=why)) from None


def _run(*statements: str) -> None:
    for statement in statements:
        rows.run(database.obj, statement)
