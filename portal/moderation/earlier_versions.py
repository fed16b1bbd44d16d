"""The "Earlier version" messages of a thread, formatted for each reader.

Such a message stores no text. It points at the log entry that holds the version's values.
"""

from collections.abc import Iterable
from typing import NamedTuple

from portal.core.i18n import _
from portal.models import LogEntry, Message, Values
from portal.models.credentials import AccountEvent
from portal.policy.policy import Policy
from portal.records import made, tables
from portal.records.formatting import ValueFormatter


class EarlierVersion(NamedTuple):
    values: Values
    text: str


def format_versions(policy: Policy, messages: Iterable[Message]) -> dict[int, EarlierVersion]:
    """The version behind each message that stands for one, by the message's id."""
    entry_ids = {message.id: message.entry_id for message in messages if message.entry_id}
    if not entry_ids:
        return {}
    entries = _with_content(list(entry_ids.values()))
    for entry in entries.values():
        made.convert_entries(tables.find_any(entry.target), [entry])
    words = ValueFormatter(policy, [(entry.target, entry.new) for entry in entries.values()])
    return {id_: _format(words, entries[entry_id]) for id_, entry_id in entry_ids.items()}


def _with_content(entry_ids: list[int]) -> dict[int, LogEntry]:
    """The entries by id. For one that an erasure has emptied, the copy that it has left."""
    entries = {entry.id: entry for entry in LogEntry.select().where(LogEntry.id << entry_ids)}
    if not (emptied := [entry for entry in entries.values() if entry.salt is None]):
        return entries
    copies = LogEntry.select().where(
        LogEntry.submission_id << [entry.submission_id for entry in emptied],
        LogEntry.event == AccountEvent.RESTATED,
    )
    return entries | {copy.details["restates"]: copy for copy in copies if copy.details}


def _format(words: ValueFormatter, entry: LogEntry) -> EarlierVersion:
    target = entry.target
    values = words.shown(target, entry.new or {})
    lines = (
        f"{words.label(target, name)}: {words(target, name, value) or '–'}"
        for name, value in values.items()
    )
    return EarlierVersion(values, "\n".join(lines) or _("(hidden or deleted)"))
