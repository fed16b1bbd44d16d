"""Writing rows with plain SQL: for thousands, peewee's builder costs more than the write."""

from collections.abc import Mapping, Sequence
from typing import Any

from portal.models import database, field_values

MOST_PARAMETERS = 30_000


def insert(
    model: Any,
    fields: Sequence[Any],
    stored: Sequence[Sequence[Any]],
    common: Mapping[str, Any] | None = None,
) -> list[int]:
    """Add rows to one of Steward's own tables, and return their ids in the same order.

    `stored` holds values as the driver takes them. `common` holds, by field name, what all rows
    share; the model's defaults fill the rest.
    """
    given = {field.name for field in fields}
    template = field_values(model(**(common or {})))
    filled = (name for name, value in template.items() if value is not None)
    shared = [model._meta.fields[name] for name in filled if name not in given]
    tail = [field.db_value(template[field.name]) for field in shared]
    names = ", ".join(f'"{field.column_name}"' for field in (*fields, *shared))
    width = len(fields) + len(shared)
    row = f"({', '.join([database.param] * width)})"
    ids, most = [], MOST_PARAMETERS // width
    for batch in (stored[start : start + most] for start in range(0, len(stored), most)):
        sql = (
            f'INSERT INTO "{model._meta.table_name}" ({names}) '  # noqa: S608
            f"VALUES {', '.join([row] * len(batch))} RETURNING id"
        )
        parameters = [value for values in batch for value in (*values, *tail)]
        # Ids count up in the order of the rows, whatever the order in which they come back.
        ids += sorted(number for (number,) in database.execute_sql(sql, parameters).fetchall())
    return ids


def update(model: Any, fields: Sequence[Any], stored: Sequence[Any], row_id: int) -> None:
    changes = ", ".join(f'"{field.column_name}" = {database.param}' for field in fields)
    sql = f'UPDATE "{model._meta.table_name}" SET {changes} WHERE id = {database.param}'  # noqa: S608
    database.execute_sql(sql, [*stored, row_id])
