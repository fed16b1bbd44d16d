"""The database handle and the base class of every table."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, ClassVar

from peewee import BigAutoField, DatabaseProxy, ForeignKeyField, Model

from portal.models.fetching import Select

database = DatabaseProxy()


class BaseModel(Model):
    """A table of Steward's own. The prefix lets it live inside somebody else's database."""

    plural: ClassVar[str | None] = None
    """What the log's page calls the table."""

    if not TYPE_CHECKING:  # peewee's stubs describe it

        @classmethod
        def select(cls, *fields):
            return Select(cls, fields or cls._meta.sorted_fields, is_default=not fields)

    class Meta:
        database = database
        only_save_dirty = True

        @staticmethod
        def table_function(model: type[Model]) -> str:
            return "steward" + re.sub("([A-Z])", r"_\1", model.__name__).lower()


class Numbered(BaseModel):
    """A table whose ids count up and are never reused."""

    id = BigAutoField()


def preload(rows: Iterable[Model], *references: ForeignKeyField[Any]) -> None:
    """Fetch what the rows refer to, in one query for each table referred to."""
    rows = list(rows)
    for model in {reference.rel_model for reference in references}:
        names = [reference.name for reference in references if reference.rel_model is model]
        ids = {row.__data__.get(name) for row in rows for name in names} - {None}
        if not ids:
            continue
        found = {row.get_id(): row for row in model.select().where(model._meta.primary_key << ids)}
        for row in rows:
            for name in names:
                if related := found.get(row.__data__.get(name)):
                    row.__rel__[name] = related
