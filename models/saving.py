"""Saving one row of plain values, without building a query for it."""

from functools import lru_cache
from typing import Any

import peewee


def is_plain(row: Any) -> bool:
    """Whether it holds only values, and refers only to rows that had their id when it was set."""
    data = row.__data__
    return not any(isinstance(value, peewee.Node) for value in data.values()) and all(
        related is None or data.get(name) is not None for name, related in row.__rel__.items()
    )


def insert(row: Any) -> None:
    names = tuple(name for name in row.__data__ if name != "id")
    db = row._meta.database
    cursor = db.execute_sql(_inserting(row.__class__, names, db.param), _stored(row, names))
    row.__data__["id"] = cursor.fetchall()[0][0]
    row._dirty.clear()


def update(row: Any) -> int:
    """Write the values that were set. Returns the number of rows found."""
    db, names = row._meta.database, tuple(sorted(row._dirty))
    sql = _updating(row.__class__, names, db.param)
    found: int = db.execute_sql(sql, [*_stored(row, names), row.id]).rowcount
    row._dirty.clear()
    return found


def _stored(row: Any, names: tuple[str, ...]) -> list[Any]:
    fields, data = row._meta.fields, row.__data__
    return [fields[name].db_value(data[name]) for name in names]


@lru_cache(maxsize=1024)
def _inserting(model: Any, names: tuple[str, ...], mark: str) -> str:
    columns, marks = ", ".join(_columns(model, names)), ", ".join([mark] * len(names))
    return f'INSERT INTO "{model._meta.table_name}" ({columns}) VALUES ({marks}) RETURNING id'  # noqa: S608


@lru_cache(maxsize=1024)
def _updating(model: Any, names: tuple[str, ...], mark: str) -> str:
    changes = ", ".join(f"{column} = {mark}" for column in _columns(model, names))
    return f'UPDATE "{model._meta.table_name}" SET {changes} WHERE id = {mark}'  # noqa: S608


def _columns(model: Any, names: tuple[str, ...]) -> list[str]:
    return [f'"{model._meta.fields[name].column_name}"' for name in names]
