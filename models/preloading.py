"""Fetching what many rows refer to, so that a list costs a fixed number of queries."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any

from peewee import ForeignKeyField, Model

from portal.models.prepared import prepared


def preload(
    rows: Iterable[Model], *references: ForeignKeyField[Any], only: Sequence[Any] = ()
) -> None:
    """One query for each table referred to.

    Of a table that has fields among `only`, no others are fetched: they read as None.
    """
    rows = list(rows)
    for model in {reference.rel_model for reference in references}:
        names = [reference.name for reference in references if reference.rel_model is model]
        ids = {row.__data__.get(name) for name in names for row in rows} - {None}
        if not ids:
            continue
        key = model._meta.primary_key.name
        fetch = _by_key(model, *(field.name for field in only if field.model is model))
        found = {row.__data__[key]: row for row in fetch(list(ids))}
        for name in names:
            for row in rows:
                if related := found.get(row.__data__.get(name)):
                    row.__rel__[name] = related


@cache
def _by_key(model: Any, *names: str) -> Callable[..., list[Any]]:
    key = model._meta.primary_key
    fields = [key, *(model._meta.fields[name] for name in names)] if names else []
    return prepared(lambda keys: model.select(*fields).where(key << keys))
