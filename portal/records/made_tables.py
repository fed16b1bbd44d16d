"""Making a table."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from peewee import chunked

from portal import migrations
from portal.audit import log
from portal.db import storage
from portal.db.field_settings import FieldSettings, FieldType
from portal.models import Target, Values, database
from portal.models.table_setups import TableEvent, TargetSetup
from portal.policy.policy import Actor
from portal.policy.transaction import writing
from portal.records import schema, tables
from portal.records.tables import Table

SQL_TYPES = {
    FieldType.INTEGER: "BIGINT",
    FieldType.DECIMAL: "NUMERIC",
    FieldType.BOOLEAN: "BOOLEAN",
    FieldType.DATE: "DATE",
    FieldType.DATETIME: "TIMESTAMP",
    FieldType.TIME: "TIME",
    FieldType.JSON: "JSON",
    FieldType.REFERENCE: "BIGINT",
}


def create(
    name: str,
    label: str | None,
    fields: Mapping[str, FieldSettings],
    *,
    actor: Actor,
    rows: Iterable[Sequence[Any]] = (),
    setup: Mapping[str, Any] | None = None,
    origin: Values | None = None,
) -> Table:
    """Make a table and fill it, in one write.

    Each of the `rows` has a canonical value for each field. `setup` may give `title_fields`,
    `location` and `import_key`. `origin` is logged, to say where the rows came from.
    """
    with writing(actor) as policy:
        policy.require_admin()
        key = "row_id" if "id" in fields else "id"
        words = migrations.SQLITE if storage.is_sqlite() else migrations.POSTGRESQL
        columns = [f"{key} {words['id']}", *(_column(*pair) for pair in fields.items())]
        database.execute_sql(f"CREATE TABLE {schema.quoted(name)} ({', '.join(columns)})")
        Target.create(name=name)
        stored = TargetSetup.create(
            target=name,
            source=name,
            label=label,
            made=True,
            known=[key, *fields],
            fields={field: settings.as_json() for field, settings in fields.items()},
            field_order=list(fields),
            **setup or {},
        )
        tables.invalidate_cache()
        table = tables.get(name)
        for batch in chunked(rows, 500):
            table.insert_many([dict(zip(fields, row, strict=True)) for row in batch])
        new = {"name": name, "fields": list(fields), **(origin or {})}
        log.row_event(TableEvent.MADE, stored, actor=actor, new=new)
    tables.invalidate_cache()
    return tables.get(name)


def _column(name: str, settings: FieldSettings) -> str:
    declared = f"{schema.quoted(name)} {SQL_TYPES.get(settings.type or FieldType.TEXT, 'TEXT')}"
    if settings.target:
        other = tables.get(settings.target)
        declared += f" REFERENCES {schema.quoted(other.model._meta.table_name)}"
    return declared
