"""A record's past, read from the log entries that wrote it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any

from portal.audit.log import pick
from portal.core import parsers
from portal.core.errors import NotFound
from portal.core.i18n import _
from portal.models import ActionName, Level, State, Submission, User, now, preload
from portal.models.credentials import AccountEvent
from portal.models.log import LogEntry, LogEvent, Values
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.records import made, tables
from portal.records.tables import Table

WRITING_EVENTS = (LogEvent.CONFIRMED, LogEvent.PUBLISHED, LogEvent.REVERTED)

IS_WRITE = (LogEntry.event << WRITING_EVENTS) & (
    LogEntry.old.is_null(False) | LogEntry.new.is_null(False)
)
"""The entries that changed a record. Their `action` is what happened to the record."""


@dataclass(frozen=True)
class Origin:
    """The write that set a field's value. With no `entry`, that happened outside Steward."""

    entry: LogEntry | None = None
    submission: Submission | None = None

    @property
    def set_by(self) -> User | None:
        if self.entry is None:
            return None
        return self.entry.user if self.entry.event is LogEvent.REVERTED else self.entry.about

    @property
    def approved_by(self) -> User | None:
        """The moderator who confirmed it, if one did and the verdict stands."""
        if self.submission and self.submission.held and self.submission.status is State.CONFIRMED:
            return self.submission.status_by
        return None


def parse_times(policy: Policy, **raw: str | None) -> dict[str, datetime]:
    """Parse times in the user's zone, or raise Invalid. An empty one is now."""
    given = {name: text for name, text in raw.items() if not parsers.is_blank(text)}
    field_parsers = dict.fromkeys(raw, partial(parsers.moment, zone=policy.zone))
    return dict.fromkeys(raw, now()) | parsers.check(field_parsers, given)


def visible_content(entry: LogEntry) -> dict[str, Values | None]:
    """An entry's content without the columns that are hidden by now."""
    details = entry.details and {
        name: tables.without_hidden(entry.target, part) if name in ("proposed", "effects") else part
        for name, part in entry.details.items()
        if name != "columns"  # for a revert alone
    }
    old, new = (tables.without_hidden(entry.target, values) for values in (entry.old, entry.new))
    return {"old": old, "new": new, "details": details}


def before_and_after(entry: LogEntry) -> tuple[Values, Values]:
    """Before and after of a write, with the effects that the database added to it."""
    effects = (entry.details or {}).get("effects", {})
    old, new = ({name: pair[side] for name, pair in effects.items()} for side in (0, 1))
    return old | (entry.old or {}), new | (entry.new or {})


def writes(policy: Policy, target: str, key: str) -> Any:
    """The writes to a record that may be seen, newest first."""
    query = scopes.log(policy).where(LogEntry.target == target, LogEntry.key == key, IS_WRITE)
    return query.order_by(LogEntry.id.desc())


def _restored_writes(table: Table, key: str, when: Any) -> Iterator[Any]:
    """`writes` with their effects, where an erased entry has the values that its copy kept."""
    of_record = LogEntry.select().where(LogEntry.target == table.name, LogEntry.key == key)
    copies = of_record.where(LogEntry.event == AccountEvent.RESTATED)
    by_original = {copy.details["restates"]: copy for copy in copies if copy.details}
    wanted = of_record.where(LogEntry.event << WRITING_EVENTS, when)
    for entry in wanted.order_by(LogEntry.id.desc()).iterator():
        sides = before_and_after(by_original.get(entry.id, entry))
        entry.old, entry.new = (made.in_present_types(table, entry, side) for side in sides)
        if entry.old or entry.new:
            yield entry


def current_values(policy: Policy, table: Table, key: str) -> Values | None:
    """The record now, or None if it is deleted. Raises NotFound if it is hidden or never was."""
    if not parsers.is_storable(key) or not policy.allows(Level.VIEWER, table.name, key):
        raise scopes.not_found()
    record = table.present([key]).get(key)
    if record is None and not writes(policy, table.name, key).exists():
        raise scopes.not_found()
    return record


def state_at(policy: Policy, table: Table, key: str, moment: datetime) -> Values | None:
    """The record as it was, or None if it did not exist then.

    This goes backwards from the present, because an adopted record has no entry for its creation.
    """
    record = current_values(policy, table, key)
    for entry in _restored_writes(table, key, LogEntry.time > moment):
        record = None if entry.action == ActionName.CREATE else (record or {}) | (entry.old or {})
    record = record and _without_deleted_submissions(policy, table, key, record, moment)
    return None if record is None else pick(record, table.columns)


def _without_deleted_submissions(
    policy: Policy, table: Table, key: str, record: Values, moment: datetime
) -> Values | None:
    """A past state without the values of published submissions that were deleted later."""
    hidden = scopes.deleted_and_hidden(policy).where(
        Submission.target == table.name, Submission.key == key, Submission.published
    )
    if not (ids := set(hidden.select(Submission.id).scalars())):
        return record
    # Up to the entry that took it back: what could not be restored is in the record for all to see.
    later = LogEntry.select(LogEntry.submission_id).where(
        LogEntry.submission_id << ids, LogEntry.event == LogEvent.REVERTED, LogEntry.time > moment
    )
    ids, record, set_by_others = set(later.scalars()), dict(record), set[str]()
    for entry in _restored_writes(table, key, LogEntry.time <= moment) if ids else ():
        if entry.submission_id not in ids:
            set_by_others.update(entry.new)
        elif entry.action == ActionName.CREATE:
            return None
        else:
            record |= pick(entry.old, entry.new.keys() - set_by_others)
        if entry.action == ActionName.CREATE:
            break
    return record


def record_at(policy: Policy, table: Table, key: str, moment: datetime) -> Values:
    if (record := state_at(policy, table, key, moment)) is None:
        raise NotFound(_("The record did not exist at that time."))
    return record


def difference(before: Values | None, after: Values | None) -> tuple[Values, Values]:
    """The two sides of the fields that differ. A record that did not exist has no side."""
    old, new = before or {}, after or {}
    names = [name for name in new or old if old.get(name) != new.get(name)]
    return pick(old, names) if before else {}, pick(new, names) if after else {}


def origins(table: Table, key: str, record: Values, moment: datetime) -> dict[str, Origin]:
    """For each field of the record as it was at a moment, the write that last set it."""
    setters: dict[str, LogEntry] = {}
    for entry in _restored_writes(table, key, LogEntry.time <= moment):
        for name in record if entry.action != ActionName.UPDATE else entry.new:
            if name in record:
                setters.setdefault(name, entry)
        if len(setters) == len(record):
            break
    setters = {n: e for n, e in setters.items() if (e.new or {}).get(n) == record[n]}
    preload(setters.values(), LogEntry.user, LogEntry.about)
    by_id = submissions_of(setters.values())
    known = {name: Origin(entry, by_id.get(entry.submission_id)) for name, entry in setters.items()}
    return {name: known.get(name, Origin()) for name in record}


def submissions_of(entries: Iterable[LogEntry]) -> dict[int | None, Submission]:
    ids = [entry.submission_id for entry in entries]
    submissions = list(Submission.select().where(Submission.id << ids))
    preload(submissions, Submission.status_by)
    return {submission.id: submission for submission in submissions}
