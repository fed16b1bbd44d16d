"""The database handle and the base class of every table."""

from __future__ import annotations

import re
from functools import cache
from typing import Any, ClassVar

from peewee import BigAutoField, DatabaseProxy, ForeignKeyField, Model

database = DatabaseProxy()


class BaseModel(Model):
    """A table of Steward's own. The prefix lets it live inside somebody else's database."""

    plural: ClassVar[str | None] = None
    """The table's label on the log page."""

    class Meta:
        database = database
        only_save_dirty = True

        @staticmethod
        def table_function(model: type[Model]) -> str:
            return "steward" + re.sub("([A-Z])", r"_\1", model.__name__).lower()


class Numbered(BaseModel):
    """A table whose ids count up and are never reused."""

    id = BigAutoField()


def key_attribute(field: Any) -> str:
    """The attribute that gives a field's value without a query: `user_id` for `user`."""
    return str(field.object_id_name if isinstance(field, ForeignKeyField) else field.name)


def field_values(row: Any) -> dict[str, Any]:
    """A row's values by field name. A reference is given as its key."""
    return {name: getattr(row, attribute) for name, attribute in _attributes(row.__class__)}


@cache
def _attributes(model: Any) -> list[tuple[str, str]]:
    return [(field.name, key_attribute(field)) for field in model._meta.sorted_fields]
