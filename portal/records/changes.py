"""A change to one record: drafting it from what was sent, and applying it field by field."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from portal.audit.log import pick, without_empty
from portal.core import parsers
from portal.core.errors import Conflict, Invalid
from portal.core.i18n import _
from portal.db.columns import BrokenRule, as_text
from portal.models import ActionName, Level, Submission, Values
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.records import deleted_values, file_values, tables
from portal.records.tables import Table


class NothingChanged(Invalid):
    def __init__(self) -> None:
        super().__init__(_("This changes nothing."))


class EditConflict(Conflict):
    """Some fields have changed since the author saw them. `present` has their values now."""

    def __init__(self, table: Table, present: Values) -> None:
        super().__init__(
            _(
                "Somebody has changed this in the meantime: %(fields)s. Nothing was overwritten.",
                fields=", ".join(str(table.columns[name].label) for name in present),
            )
        )
        self.present = present


@dataclass(frozen=True)
class Change:
    """`old` is what the author saw of the fields that differ, `new` what they propose.

    Once it is applied, `effects` has before and after for each other field that a trigger or a
    generated column changed with it. `withheld` is what a deleted record held besides `old`.
    A change that `has_waited` was checked against the table as it was then.
    """

    table: Table
    action: ActionName
    key: str | None
    title: str
    old: Values
    new: Values
    effects: Values = field(default_factory=dict)
    withheld: Values = field(default_factory=dict, repr=False)
    has_waited: bool = False

    @classmethod
    def of(cls, submission: Submission) -> "Change":
        return cls(
            tables.get(submission.target_id),
            ActionName(submission.action_id),
            submission.key,
            submission.title,
            submission.old,
            submission.new,
            has_waited=True,
        )

    def clashes(self, present: Values) -> list[str]:
        return clashes(self.action, self.old, self.new, present)

    def unwritable(self) -> list[str]:
        """The proposed fields that have since been dropped, hidden or made read-only.

        So is one whose column has since got a format that cannot hold the proposed value.
        """
        allowed = self.table.writable(new=self.action is ActionName.CREATE)
        return [
            name
            for name, value in self.new.items()
            if name not in allowed or (self.has_waited and not allowed[name].can_hold(value))
        ]

    def breaches(self) -> dict[str, str]:
        """By field, why a proposed value does not fit the type and rules that it has by now."""
        allowed = self.table.writable(new=self.action is ActionName.CREATE)
        proposed = self.new
        if self.action is ActionName.CREATE:
            proposed = self.table.with_defaults({}) | proposed
        causes = {n: allowed[n].breach(value) for n, value in proposed.items() if n in allowed}
        return {name: cause for name, cause in causes.items() if cause}


def clashes(action: str, old: Values, new: Values, present: Values) -> list[str]:
    """The fields whose value is neither the one that the author saw nor the proposed one.

    A field that has since been dropped or hidden is among them.
    """
    if action == ActionName.DELETE:
        return [name for name in present if present[name] != old.get(name)]
    return [n for n in new if n not in present or present[n] not in (old.get(n), new[n])]


def draft_create(policy: Policy, table: Table, raw: Mapping[str, Any]) -> Change:
    policy.require(Level.EDITOR, table.name, None, ActionName.CREATE)
    _require_in_use(table)
    given = table.with_defaults(raw)
    table.require_writable(given, new=True)
    new = without_empty(table.parse(given, policy.zone))
    table.check(None, new, policy, rules=True)
    file_values.require_attachable(policy, table, new)
    table.dry_run(None, new)
    return Change(table, ActionName.CREATE, None, table.title_of(new), {}, new)


def draft_update(
    policy: Policy,
    table: Table,
    key: str,
    raw: Mapping[str, Any],
    base: Mapping[str, Any] | None = None,
) -> Change:
    """A value that equals its `base` was left alone by the author and is no part of the change."""
    _require_in_use(table)
    present = table.values_of(table.load(policy, key))
    policy.require(Level.EDITOR, table.name, key, ActionName.UPDATE)
    seen = {**present, **table.recall(base or {}, present)}
    # What was left alone is not checked either: an adopted table may hold what we would refuse.
    touched = {
        name: value
        for name, value in raw.items()
        if name not in seen or as_text(value) not in (as_text(seen[name]), as_text(present[name]))
    }

    def parse(name: str, given: Any) -> Any:
        try:
            return table.columns[name].parse(given, policy.zone)
        except BrokenRule as refusal:
            if refusal.value in (seen[name], present[name]):  # the same, in another notation
                return refusal.value
            raise

    parsed = parsers.check({name: partial(parse, name) for name in table.columns}, touched)
    new = {name: v for name, v in parsed.items() if v not in (seen[name], present[name])}
    if not new:
        raise NothingChanged
    table.require_writable(new, new=False)
    table.check(key, new, policy, rules=True)
    file_values.require_attachable(policy, table, new)
    file_values.require_seen(policy, pick(seen, new), present)
    table.dry_run(key, new)
    return Change(table, ActionName.UPDATE, key, table.title_of(present), pick(seen, new), new)


def draft_delete(
    policy: Policy, table: Table, key: str, base: Mapping[str, Any] | None = None
) -> Change:
    _require_in_use(table)
    present = table.values_of(table.load(policy, key))
    policy.require(Level.EDITOR, table.name, key, ActionName.DELETE)
    table.check_unused(key)
    table.dry_run(key, None)
    seen = without_empty({**present, **table.recall(base or {}, present)})
    file_values.require_seen(policy, seen, present)
    return Change(table, ActionName.DELETE, key, table.title_of(present), seen, {})


def restrict_to(change: Change, fields: list[str]) -> Change:
    """The part of a change that a moderator accepts. Raises Invalid if there is no such part."""
    if change.action is ActionName.DELETE:
        raise Invalid.at({"fields": _("A deletion cannot be accepted in part.")})
    if not fields or not set(fields) <= set(change.new):
        raise Invalid.at({"fields": _("Accept at least one of the proposed fields, or deny.")})
    new = {name: value for name, value in change.new.items() if name in fields}
    if change.action is ActionName.CREATE:
        table = change.table
        rest = {name: value for name, value in table.with_defaults({}).items() if name not in new}
        new = without_empty(table.parse(rest)) | new
    return replace(change, new=new)


def apply(change: Change, overwrite: Mapping[str, Any] | None = None) -> Change:
    """Write a change to its table, and return what really happened.

    `overwrite` holds present values that a moderator has seen and chosen to replace. Raises
    Conflict or Invalid if the change no longer fits the record or the table.
    """
    table, key = change.table, change.key
    if not table.in_use:
        raise Conflict(_("The table is gone or switched off. Deny this change."))
    if key and change.action is ActionName.CREATE:
        table.check(key, change.new)
        table.restore(key, change.new, change.withheld)
        return replace(change, new=without_empty(table.present([key])[key]))
    if change.unwritable():
        raise Conflict(
            _("A field of this change can no longer be written. Accept the others, or deny it.")
        )
    if key is None:
        _check(change)
        key = table.insert(change.new)
        return replace(change, key=key, new=without_empty(_as_stored(table, key, change.new)))

    present = table.present([key], lock=True).get(key)
    if present is None:
        raise Conflict(_("The record has been deleted since. Deny this change."))
    change = replace(change, old={**change.old, **table.recall(overwrite or {}, present)})
    if clashing := change.clashes(present):
        raise EditConflict(table, pick(present, clashing))

    if change.action is ActionName.DELETE:
        table.check_unused(key)
        withheld = table.noncanonical_values(key) | deleted_values.read_from_table(table, key)
        table.delete(key)
        return replace(change, old=without_empty(present), withheld=withheld)
    new = {name: value for name, value in change.new.items() if value != present[name]}
    if not new:
        return replace(change, old={}, new={})
    _check(replace(change, new=new))
    table.update(key, new)
    stored = _as_stored(table, key, new)
    effects = {n: [present[n], v] for n, v in stored.items() if n not in new and v != present[n]}
    return replace(change, old=pick(present, new), new=pick(stored, new), effects=effects)


def _check(change: Change) -> None:
    """What has waited must fit today's rules. A draft has just passed them; a revert need not."""
    if change.has_waited and (causes := change.breaches()):
        raise Invalid.at(
            {
                name: _("The proposal breaks a present rule of this field. %(why)s", why=cause)
                for name, cause in causes.items()
            }
        )
    change.table.check(change.key, change.new, rules=change.has_waited)


def _as_stored(table: Table, key: str, written: Values) -> Values:
    """Read an adopted record back for the log, since defaults and triggers may have changed it."""
    return table.present([key]).get(key, written) if table.adopted else written


def _require_in_use(table: Table) -> None:
    if not table.in_use:
        raise scopes.not_found()
