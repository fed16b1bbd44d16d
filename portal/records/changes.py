"""A change to one record: drafting it from what was sent, and applying it field by field."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from portal import labels
from portal.access.policy import Policy
from portal.audit.log import pick, without_empty
from portal.errors import Conflict, Invalid
from portal.i18n import _
from portal.models import ActionName, Level, Submission, Values
from portal.records import tables
from portal.records.tables import Table


class NothingChanged(Invalid):
    def __init__(self) -> None:
        super().__init__(_("This changes nothing."))


@dataclass(frozen=True)
class Change:
    """`old` is what the author saw of the fields that differ, `new` what they propose."""

    table: Table
    action: ActionName
    key: str | None
    title: str
    old: Values
    new: Values

    @classmethod
    def of(cls, submission: Submission) -> "Change":
        return cls(
            tables.get(submission.target_id),
            ActionName(submission.action_id),
            submission.key,
            submission.title,
            submission.old,
            submission.new,
        )

    def clashes(self, present: Values) -> list[str]:
        """The fields whose value is neither the one that the author saw nor the proposed one."""
        if self.action is ActionName.DELETE:
            return [name for name in present if present[name] != self.old.get(name)]
        return [name for name in self.new if present[name] not in (self.old[name], self.new[name])]


def draft_create(policy: Policy, table: Table, raw: Mapping[str, Any]) -> Change:
    policy.require(Level.EDITOR, table.name, None, ActionName.CREATE)
    new = without_empty(table.parse(table.with_defaults(raw)))
    table.check(None, new, policy)
    return Change(table, ActionName.CREATE, None, table.title_of(new), {}, new)


def draft_update(
    policy: Policy,
    table: Table,
    key: str,
    raw: Mapping[str, Any],
    base: Mapping[str, Any] | None = None,
) -> Change:
    """A value that equals its `base` was left alone by the author and is no part of the change."""
    present = table.values_of(table.load(policy, key))
    policy.require(Level.EDITOR, table.name, key, ActionName.UPDATE)
    seen = {**present, **table.parse(base or {})}
    new = {
        name: value
        for name, value in table.parse(raw).items()
        if value not in (seen[name], present[name])
    }
    if not new:
        raise NothingChanged
    table.check(key, new, policy)
    return Change(table, ActionName.UPDATE, key, table.title_of(present), pick(seen, new), new)


def draft_delete(
    policy: Policy, table: Table, key: str, base: Mapping[str, Any] | None = None
) -> Change:
    present = table.values_of(table.load(policy, key))
    policy.require(Level.EDITOR, table.name, key, ActionName.DELETE)
    table.check_unused(key)
    seen = without_empty({**present, **table.parse(base or {})})
    return Change(table, ActionName.DELETE, key, table.title_of(present), seen, {})


def only(change: Change, fields: list[str]) -> Change:
    """The part of a change that a moderator accepts."""
    if change.action is ActionName.DELETE:
        raise Invalid.at({"fields": _("A deletion cannot be accepted in part.")})
    if not fields or not set(fields) <= set(change.new):
        raise Invalid.at({"fields": _("Accept at least one of the proposed fields, or deny.")})
    new = {name: value for name, value in change.new.items() if name in fields}
    if change.action is ActionName.CREATE:
        new = without_empty(change.table.parse(change.table.with_defaults(new)))
    return replace(change, new=new)


def apply(change: Change, overwrite: Mapping[str, Any] | None = None) -> Change:
    """Write a change to its table, and return what really happened.

    `overwrite` holds present values that a moderator has seen and chosen to replace.
    """
    table, key = change.table, change.key
    if key is None:
        table.check(None, change.new)
        return replace(change, key=table.insert(change.new))

    present = table.present([key]).get(key)
    if present is None:
        raise Conflict(_("The record has been deleted since. Deny this change."))
    change = replace(change, old={**change.old, **table.parse(overwrite or {})})
    if clashes := change.clashes(present):
        raise Conflict(
            _(
                "Somebody has changed this in the meantime: %(fields)s. Nothing was overwritten.",
                fields=", ".join(str(labels.field(name)) for name in clashes),
            )
        )

    if change.action is ActionName.DELETE:
        table.check_unused(key)
        table.delete(key)
        return replace(change, old=without_empty(present))
    new = {name: value for name, value in change.new.items() if value != present[name]}
    if new:
        table.check(key, new)
        table.update(key, new)
    return replace(change, old=pick(present, new), new=new)
