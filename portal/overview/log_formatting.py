"""Log entries as people read them: what each is about, what changed, and why."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from portal.access.formatting import record_titles
from portal.core.i18n import _, ngettext
from portal.models import ExamCause, LogEntry, LogEvent, Values, labels
from portal.models.credentials import AccountEvent
from portal.models.trust import FlagKind, TrustEvent
from portal.moderation.restore_plan import RestorePlan
from portal.policy.policy import Policy
from portal.records import history, made, system_formatting, tables
from portal.records.formatting import ValueFormatter

RECORD_EVENTS = {
    LogEvent.SUBMITTED,
    LogEvent.REVISED,
    AccountEvent.RESTATED,
    *history.WRITING_EVENTS,
}
"""The events whose values are those of a record. Others under its table are scores, rights and
the like, whose names may well be those of its columns."""

NO_TABLE = ""


class BeforeAndAfter(NamedTuple):
    """Before and after, with the target under which a `ValueFormatter` finds the words for them."""

    target: str
    old: Values | None
    new: Values | None


class LogFormatter:
    """Formats log entries, with one query for each table whose records they name."""

    def __init__(self, policy: Policy, entries: Sequence[LogEntry]) -> None:
        targets = {entry.target for entry in entries}
        self._labels = {name: str(labels.target(name)) for name in targets}
        self._events = {code: str(code.label) for code in {entry.event for entry in entries}}
        self._governed = {name for name in targets if tables.find_any(name)}
        records = (record for entry in entries for record in self._records_named(entry))
        self._titles = record_titles(policy, records)
        sides = (
            (entry.target, side)
            for entry in entries
            if entry.event in RECORD_EVENTS
            for side in (*_values_of(entry), (entry.details or {}).get("proposed"))
        )
        self.values = ValueFormatter(policy, sides)

    def event(self, entry: LogEntry) -> str:
        return self._events[entry.event]

    def place(self, entry: LogEntry) -> str:
        """The table, and the record if the entry's subject is something else, such as a person."""
        label, record = self._labels[entry.target], None
        if entry.event not in RECORD_EVENTS:
            record = self._titles.get((entry.target, str(entry.key)))
        return f"{label} · {record}" if record and record != subject(entry) else label

    def sides(self, entry: LogEntry) -> BeforeAndAfter:
        if entry.event in RECORD_EVENTS:
            return BeforeAndAfter(entry.target, *_values_of(entry))
        target = NO_TABLE if entry.target in self._governed else entry.target
        return BeforeAndAfter(target, self._with_record(entry.old), self._with_record(entry.new))

    def _records_named(self, entry: LogEntry) -> Iterator[tuple[str, str]]:
        if entry.event in RECORD_EVENTS:
            return
        if entry.key and entry.target in self._governed and "title" not in (entry.details or ()):
            yield entry.target, entry.key
        yield from filter(None, map(_record_in, (entry.old, entry.new)))

    def _with_record(self, side: Values | None) -> Values | None:
        if not side or not (record := _record_in(side)):
            return side
        title = self._titles.get(record) or _("(hidden or deleted)")
        return dict(("record", title) if name == "key" else (name, side[name]) for name in side)


def subject(entry: LogEntry) -> str | None:
    """What an entry is about. A row that has nothing but its number has no subject."""
    if title := (entry.details or {}).get("title"):
        return str(title)
    parts = history.visible_content(entry).values()
    content = {name: value for part in parts if part for name, value in part.items()}
    if title := content.get("title"):
        return str(title)
    if entry.about_id:
        return str(entry.about)
    key = None if str(entry.key).isdecimal() else entry.key
    text = content.get("name") or content.get("group") or key
    return text and system_formatting.subject(entry.target, str(text))


def remark(entry: LogEntry) -> str | None:
    """What an entry's details add to its event, apart from anybody's comment."""
    details = entry.details or {}
    match entry.event:
        case LogEvent.SENT_TO_EXAM if "cause" in details:
            return str(ExamCause(details["cause"]).label)
        case TrustEvent.FLAG_RAISED | TrustEvent.FLAG_CLEARED if "kind" in details:
            return str(FlagKind(details["kind"]).label)
        case LogEvent.REVERTED:
            return RestorePlan.logged_in(entry).remark
        case LogEvent.ERASED:
            return ngettext("%(num)d entry", "%(num)d entries", len(details.get("entries", ())))
    return None


def _values_of(entry: LogEntry) -> tuple[Values | None, Values | None]:
    convert = partial(made.in_present_types, tables.find_any(entry.target), entry)
    return entry.old and convert(entry.old), entry.new and convert(entry.new)


def _record_in(side: Values | None) -> tuple[str, str] | None:
    """The record that an invitation or the like is for."""
    if side and side.get("target") and side.get("key"):
        return side["target"], str(side["key"])
    return None
