"""Copying the tables that Steward has made. They are the portal's own, and always go with it."""

import json
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import zip_longest
from typing import Any

from portal.core.errors import SetupError
from portal.db import rows, storage
from portal.db.columns import ColumnKind
from portal.db.field_settings import FieldSettings
from portal.db.rows import quoted
from portal.operations import to_postgresql
from portal.operations.application_tables import bound_to
from portal.operations.to_sqlite import UNCAST_KINDS
from portal.records import canonical, made_sql, schema
from portal.records.made_sql import Definition


@dataclass(frozen=True)
class _Table:
    """`fields` lacks the `columns` that another program has added."""

    name: str
    key: str
    columns: list[Definition]
    fields: dict[str, FieldSettings]

    @property
    def names(self) -> list[str]:
        return [self.key, *(column.name for column in self.columns)]


def hold(db: Any) -> None:
    """At the start of PostgreSQL's snapshot: keep the tables' columns as they are until it ends.

    A change of type rewrites its table, which then looks empty to an older snapshot.
    """
    for name in (table.name for table in _tables(db)):
        rows.run(db, f"LOCK TABLE {quoted(name)} IN ACCESS SHARE MODE")
        is_same = db.execute_sql(
            "SELECT relfilenode = pg_relation_filenode(oid) FROM pg_class "
            "WHERE oid = to_regclass(quote_ident(%s))",
            (name,),
        ).fetchone()
        if is_same != (True,):
            raise SetupError(f"The table {name} was altered just now. Run the backup again.")


def copy(source: Any, destination: Any, *, from_dump: bool = False) -> list[str]:
    """Make and fill the tables, after all others. Returns a sentence for whatever differs there.

    With `from_dump` they have come with the application's dump, and lack only their references.
    """
    tables = [_fitted(source, destination, table) for table in _tables(source)]
    notes = []
    for table in tables:
        with bound_to(destination):
            is_there, names = schema.is_name_taken(table.name), schema.shape_of(table.name).names
        if not is_there:
            notes += _create(source, destination, table)
        elif not (from_dump or (names == table.names and _is_same(source, destination, table))):
            raise SetupError(
                f"The destination has something else by the name of the table {table.name}, "
                "which was made in Steward. Rename or drop that, and try again."
            )
        rows.set_sequence(destination, table.name, table.key, rows.last_id(source, table.name))
    if not storage.is_sqlite(destination):
        notes += [note for table in tables for note in _add_references(destination, table)]
    return notes


def _tables(db: Any) -> Iterator[_Table]:
    made = "SELECT source, fields FROM steward_target_setup WHERE made ORDER BY source"
    for name, stored in rows.run(db, made).fetchall():
        with bound_to(db):
            shape = schema.shape_of(name)
        fields = {field: FieldSettings.of(said) for field, said in json.loads(stored).items()}
        columns = [
            Definition.of(shape, column, fields.get(column.name, FieldSettings()))
            for column in shape.columns
            if column.name not in shape.key
        ]
        if shape.key:  # or somebody has dropped it
            yield _Table(name, shape.key[0], columns, fields)


def _fitted(source: Any, destination: Any, table: _Table) -> _Table:
    """The table with the types that its values and references need in the destination."""

    def fitted(column: Definition) -> Definition:
        if column.kind is ColumnKind.DECIMAL and not storage.is_sqlite(source):
            settings = table.fields.get(column.name, FieldSettings())
            numbers = rows.read(source, table.name, f"{quoted(column.name)}::text")
            long = sum(made_sql.needs_many_digits(number) for (number,) in numbers if number)
            return replace(column, many_digits=settings.many_digits or bool(long))
        if column.parent and not storage.is_sqlite(destination):  # SQLite has no type for a UUID
            with bound_to(destination):
                kinds = {c.name: c.kind for c in schema.shape_of(column.parent[0]).columns}
            if kinds.get(column.parent[1]) is ColumnKind.UUID:
                return replace(column, kind=ColumnKind.UUID)
        return column

    return replace(table, columns=list(map(fitted, table.columns)))


def _create(source: Any, destination: Any, table: _Table) -> list[str]:
    sqlite = storage.is_sqlite(destination)
    rows.run(
        destination, made_sql.create_table(table.name, table.key, table.columns, sqlite=sqlite)
    )
    if sqlite:  # another program may have stored what only PostgreSQL has, such as `infinity`
        rows.run(destination, "PRAGMA ignore_check_constraints = 1")
    try:
        rows.write(destination, table.name, table.names, _read(source, table, for_sqlite=sqlite))
    finally:
        if sqlite:
            rows.run(destination, "PRAGMA ignore_check_constraints = 0")
    for column in table.columns:
        for statement in made_sql.create_index(table.name, column):
            rows.run(destination, statement)
    return [f"Not carried over: {what}." for what in _additions(source, table)]


def _additions(source: Any, table: _Table) -> Iterator[str]:
    """What other programs have added to the table, and the copy lacks."""
    for column in table.columns:
        if column.name not in table.fields:
            yield f"the default and checks of {table.name}.{column.name}, whose values are kept"
    if storage.is_sqlite(source):
        query = (
            "SELECT type, name FROM sqlite_master "
            "WHERE tbl_name = ? AND type <> 'table' AND sql NOTNULL"
        )
        for kind, name in source.execute_sql(query, (table.name,)).fetchall():
            if not name.startswith(made_sql.PREFIX):
                yield f"the {kind} {name}"


def _add_references(db: Any, table: _Table) -> Iterator[str]:
    for column in table.columns:
        for add in made_sql.add_foreign_key(table.name, column):
            rows.run(db, made_sql.drop_foreign_key(table.name, column))
            if not any(to_postgresql.succeeds(db, sql) for sql in (add, f"{add} NOT VALID")):
                yield f"Not carried over: the foreign key of {table.name}.{column.name}."


def _is_same(source: Any, destination: Any, table: _Table) -> bool:
    sides = [_read(db, table) for db in (source, destination)]
    try:
        return all(one == other for one, other in zip_longest(*sides))
    finally:
        for side in sides:
            side.close()


def _read(db: Any, table: _Table, *, for_sqlite: bool = False) -> Generator[list[Any], None, None]:
    """The rows in the order of their keys, with values that do not depend on where they are."""
    selected = [quoted(table.key)] + [
        quoted(c.name) + ("" if c.kind in UNCAST_KINDS or storage.is_sqlite(db) else "::text")
        for c in table.columns
    ]
    numbers = {
        place: _number_writer(column, table.fields.get(column.name), for_sqlite=for_sqlite)
        for place, column in enumerate(table.columns, start=1)
        if column.kind is ColumnKind.DECIMAL
    }
    for stored in rows.read(db, table.name, ", ".join(selected), order=table.key):
        row = list(stored)
        for place, write in numbers.items():
            row[place] = None if row[place] is None else write(str(row[place]))
        yield row


def _number_writer(
    column: Definition, settings: FieldSettings | None, *, for_sqlite: bool
) -> Callable[[str], Any]:
    if for_sqlite and not column.many_digits:
        return made_sql.as_sqlite_number
    places = settings.decimals if settings else None
    return lambda text: canonical.decimal(Decimal(text), places) if text[-1].isdigit() else text
