"""Fetching what many rows refer to, so that a list costs a fixed number of queries."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from operator import attrgetter
from typing import Any

from peewee import ForeignKeyField, Model

from portal.models.prepared import prepared


def preload(
    rows: Iterable[Model], *references: ForeignKeyField[Any], only: Sequence[Any] = ()
) -> None:
    """One query for each table referred to.

    Of a table that has fields among `only`, no others are fetched, and its rows are `PartialRow`s.
    """
    rows = list(rows)
    for model in {reference.rel_model for reference in references}:
        keys = {
            reference.name: list(map(attrgetter(reference.object_id_name), rows))
            for reference in references
            if reference.rel_model is model
        }
        if not (ids := set().union(*keys.values()) - {None}):
            continue
        fetch = _by_key(model, *(field.name for field in only if field.model is model))
        found = {row.get_id(): row for row in fetch(list(ids))}
        for name, column in keys.items():
            for row, key in zip(rows, column, strict=True):
                if key in found:
                    setattr(row, name, found[key])


@cache
def _by_key(model: Any, *names: str) -> Callable[..., list[Any]]:
    key = model._meta.primary_key
    fields = [key, *(model._meta.fields[name] for name in names)] if names else []
    return prepared(lambda keys: model.select(*fields).where(key << keys), partial=bool(names))
