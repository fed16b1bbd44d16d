"""Adding, changing and removing rows of the small system tables, logged like everything else."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import peewee

from portal.audit import log
from portal.core import parsers
from portal.core.errors import Conflict, Invalid, NotAllowed
from portal.core.i18n import _
from portal.models import database, field_values
from portal.policy import scopes
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing

Row = TypeVar("Row", bound=peewee.Model)


@dataclass(frozen=True)
class SystemTable(Generic[Row]):
    """The rules of one table that roles alone govern.

    `may_write` is asked about the row as it would be stored. `check` refuses a row that clashes
    with others. `fixed` names the fields of a stored row that must stay as they are. `changed`
    follows a change inside its write, and also gets the values from before.
    """

    model: type[Row]
    parsers: Mapping[str, Callable[[Any], Any]]
    select: Callable[[Policy], peewee.ModelSelect[Row]]
    may_write: Callable[[Policy, Row], bool]
    check: Callable[[Row], None] = field(default=lambda row: None)
    fixed: Callable[[Row], tuple[str, ...]] = field(default=lambda row: ())
    changed: Callable[[Row, Mapping[str, Any]], None] = field(default=lambda row, before: None)
    is_seeded: Callable[[Row], bool] = field(default=lambda row: False)
    extensible: bool = True

    def load(self, policy: Policy, key: object) -> Row:
        primary_key = self.model._meta.primary_key
        if isinstance(primary_key, peewee.AutoField):
            return scopes.one(self.select(policy), key)
        query = self.select(policy).where(primary_key == key)
        if not parsers.is_storable(str(key)) or (row := query.get_or_none()) is None:
            raise scopes.not_found()
        return row

    def add(self, raw: Mapping[str, Any], *, actor: Actor) -> Row:
        with writing(actor) as policy:
            if not self.extensible:
                raise NotAllowed(_("Rows cannot be added here."))
            row = self.model()
            blank = {name: field_values(row).get(name) for name in self.parsers}
            if "user" in blank and policy.user:
                blank["user"] = policy.user.username
            self._store(policy, row, {**blank, **raw}, is_new=True)
            self._log(row, None, log.snapshot(row, self.parsers), actor)
            return row

    def change(self, key: object, raw: Mapping[str, Any], *, actor: Actor) -> Row:
        with writing(actor) as policy:
            row = self.load(policy, key)
            before, fixed = log.snapshot(row, self.parsers), self.fixed(row)
            if refused := [name for name in fixed if raw.get(name, before[name]) != before[name]]:
                raise Conflict(_("This cannot be changed: %(fields)s.", fields=", ".join(refused)))
            changing = {name: value for name, value in raw.items() if name not in fixed}
            self._store(policy, row, changing, is_new=False)
            self._log(row, before, log.snapshot(row, self.parsers), actor)
            self.changed(row, before)
            return row

    def remove(self, key: object, *, actor: Actor) -> Row:
        with writing(actor) as policy:
            row = self.load(policy, key)
            self._authorize(policy, row)
            if self.is_seeded(row):
                raise Conflict(_("Steward needs this row, so it cannot be removed."))
            self._log(row, log.snapshot(row, self.parsers), None, actor)
            try:
                with database.atomic():
                    row.delete_instance()
            except peewee.IntegrityError:
                raise Conflict(_("This is or was in use, so it cannot be removed.")) from None
            return row

    def _store(self, policy: Policy, row: Row, raw: Mapping[str, Any], *, is_new: bool) -> None:
        for name, value in parsers.check(self.parsers, raw).items():
            setattr(row, name, value)
        self._authorize(policy, row)
        primary_key: Any = self.model._meta.primary_key
        values = field_values(row)
        if is_new and self.model.get_or_none(primary_key == values[primary_key.name]):
            raise Invalid.at({primary_key.name: _("Another row already has this value.")})
        self.check(row)
        row.save(force_insert=is_new)

    def _authorize(self, policy: Policy, row: Row) -> None:
        if not self.may_write(policy, row):
            raise NotAllowed(_("You may not change this."))

    def _log(self, row: Row, before: Any, after: Any, actor: Actor) -> None:
        log.row_change(row, before, after, actor=actor, about=field_values(row).get("user"))


def require_unique(row: peewee.Model, *names: str, cause: str | None = None) -> None:
    """Raise Invalid, at the last of the named fields, if another row is equal in all of them."""
    model = type(row)
    same = [_equal(model._meta.fields[name], field_values(row)[name]) for name in names]
    if any(other != row for other in model.select().where(*same).limit(2)):
        raise Invalid.at({names[-1]: cause or _("Another row already has this value.")})


def _equal(field: Any, value: object) -> Any:
    return field << parsers.unicode_forms(value) if type(value) is str else field == value
