"""What restoring a submission's old values does to a record, and what it has to leave."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Self

from portal.audit import log
from portal.core.i18n import _
from portal.models import LogEntry, Values, labels
from portal.records import tables

LOGGED = ("kept", "blocked", "lost", "defaulted", "unseen", "obstacle")


class Cause(StrEnum):
    """Why a field cannot get its old value back."""

    DELETED = "deleted"
    ERASED = "erased"
    TAKEN = "taken"
    READ_ONLY = "read_only"
    RULE = "rule"
    REMOVED = "removed"
    TYPE = "type"


@dataclass(frozen=True)
class RestorePlan:
    """The `values` return, unless an `obstacle` stops all of them. Of the other fields:

    - `kept` have been changed by others since;
    - `blocked` cannot take their old value, each for its `Cause`;
    - `lost` have been dropped or renamed;
    - `defaulted` were added after the record was deleted.

    With `unseen`, some values cannot return, because the log lacks them or must not show them.
    """

    values: Values = field(default_factory=dict)
    kept: list[str] = field(default_factory=list)
    blocked: dict[str, str] = field(default_factory=dict)
    lost: list[str] = field(default_factory=list)
    defaulted: list[str] = field(default_factory=list)
    obstacle: str | None = None
    unseen: bool = False
    target: str = field(default="", compare=False)

    @classmethod
    def logged_in(cls, entry: LogEntry) -> Self:
        """What the entry of a restore says was not restored."""
        details = entry.details or {}
        return cls(**log.pick(details, details.keys() & LOGGED), target=entry.target)

    @property
    def details(self) -> Values:
        return {name: getattr(self, name) for name in LOGGED}

    @property
    def is_refused(self) -> bool:
        """Whether the table takes none of the old values."""
        return bool(self.obstacle or (self.blocked and not self.values))

    @property
    def leaves_own_values(self) -> bool:
        """Whether something that the submission wrote stays in the record."""
        return bool(self.obstacle or self.blocked)

    @property
    def needs_consent(self) -> bool:
        """Whether fields stay that might return another day, whereas a revert is final."""
        return bool(self.kept or self.blocked)

    @property
    def not_restored(self) -> list[str]:
        return [*self.kept, *self.blocked, *self.lost]

    @property
    def remark(self) -> str | None:
        """Why not everything is restored, if it is not, in the reader's language."""
        if self.obstacle:
            return self.obstacle
        remarks = [
            _why_blocked(self.target, name, Cause(cause)) for name, cause in self.blocked.items()
        ]
        if self.kept:
            kept = field_labels(self.target, self.kept)
            remarks.append(_("Changed since, and kept: %(fields)s.", fields=kept))
        if self.lost:
            lost = field_labels(self.target, self.lost)
            remarks.append(_("No longer in the table, and not restored: %(fields)s.", fields=lost))
        if self.defaulted:
            added = field_labels(self.target, self.defaulted)
            remarks.append(_("Added since, and set to the default: %(fields)s.", fields=added))
        if self.unseen:
            remarks.append(_("Values that are hidden or binary are not restored."))
        return " ".join(remarks) or None


def field_labels(target: str, names: Iterable[str]) -> str:
    columns = table.all_columns if (table := tables.find_any(target)) else {}
    given = {name: column.settings.label for name, column in columns.items()}
    return ", ".join(str(given.get(name) or labels.field(name)) for name in names)


def _why_blocked(target: str, name: str, cause: Cause) -> str:
    why = {
        Cause.DELETED: _("that record has been deleted"),
        Cause.ERASED: _("it has been erased"),
        Cause.TAKEN: _("another record has it"),
        Cause.READ_ONLY: _("the field is read-only"),
        Cause.RULE: _("the table's rules refuse it"),
        Cause.REMOVED: _("the field has been removed"),
        Cause.TYPE: _("it does not fit the field's present type"),
    }
    label = field_labels(target, [name])
    return _("%(field)s cannot get its old value back: %(why)s.", field=label, why=why[cause])
