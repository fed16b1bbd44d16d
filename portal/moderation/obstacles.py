"""Why a waiting change would be refused, as its table and the rules of its fields are by now."""

from typing import NamedTuple

from portal.audit.log import pick
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.models import Kind, Level, Submission, Values
from portal.moderation import permissions
from portal.policy.policy import Policy
from portal.records.changes import Change


class Obstacles(NamedTuple):
    """`fields` has the cause by field, also for a required one that a new record lacks."""

    fields: dict[str, str]
    table_is_gone: bool = False


def find(policy: Policy, submission: Submission, record: Values | None) -> Obstacles:
    """`record` is the record as it is now. Only deciders learn what other records stand in the way.

    A change that was published first is stored already, so nothing here stops its confirmation.
    """
    if not submission.is_waiting or submission.kind is not Kind.CHANGE:
        return Obstacles({})
    change = Change.of(submission)
    table = change.table
    if not table.in_use:
        return Obstacles({}, table_is_gone=not submission.published)
    if not permissions.has_level(policy, Level.VIEWER, submission):
        return Obstacles({})
    causes, present = change.breaches(), record or {}
    in_record = {n for n, value in change.new.items() if n in present and present[n] == value}
    if submission.published:
        return Obstacles({name: cause for name, cause in causes.items() if name in in_record})

    causes = {name: cause for name, cause in causes.items() if name not in in_record}
    for name in change.unwritable():
        causes.setdefault(name, _unwritable(change, name))
    if permissions.may_decide(policy, submission):
        rest = [name for name in change.new if name not in causes and name not in in_record]
        try:
            table.check(change.key, pick(change.new, rest), rules=True)
        except Invalid as refusal:
            causes |= refusal.fields
    return Obstacles({name: cause for name, cause in causes.items() if name not in table.hidden})


def _unwritable(change: Change, name: str) -> str:
    column = change.table.columns.get(name)
    if column is None:
        return _("This field has been removed.")
    if column.can_hold(change.new[name]):
        return _("This field has become read-only.")
    return _("This field can no longer hold the proposed value.")
