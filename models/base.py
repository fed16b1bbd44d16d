"""The database handle and the base class of every table."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any, ClassVar

from peewee import BigAutoField, DatabaseProxy, Model

from portal.models import saving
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

    _dirty: set[str]

    def save(self, force_insert: bool = False, only: Any = None) -> Any:
        if only is None and self._dirty - {"id"} and saving.is_plain(self):
            if self.__data__.get("id") is None:
                saving.insert(self)
                return 1
            if not force_insert and "id" not in self._dirty:
                return saving.update(self)
        return super().save(force_insert, only)
