"""Refusing a value that its column's type would round or convert on the way in.

This checks against the type, not against the written row, which a trigger may have changed.
"""

from collections.abc import Mapping
from typing import Any

from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db import storage
from portal.db.columns import Column, ColumnKind
from portal.models import Values, database
from portal.records.adopted_columns import AdoptedColumn

MAY_ROUND = (ColumnKind.DECIMAL, ColumnKind.DATETIME, ColumnKind.TIME)
"""PostgreSQL's other types hold a value exactly or refuse it."""


def require_exact(columns: Mapping[str, Column], new: Values, stored: Values) -> None:
    """Raise Invalid unless the `stored` values would read back as the `new` ones."""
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
