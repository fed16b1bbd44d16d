"""Reading log entries that an erasure has emptied and copied with a person's data blanked."""

import json
from collections.abc import Iterable
from typing import Any

from peewee import chunked

from portal.audit import log
from portal.core.errors import Conflict
from portal.core.i18n import _
from portal.models import ActionName, Kind, LogEntry, Submission
from portal.models.credentials import AccountEvent

BLANK = "[erased]"


def restore_content(entries: Iterable[LogEntry], *, partly: bool = False) -> None:
    """Give emptied entries the content of their copies, in memory, if no value was blanked.

    So a change can still be reverted when only its comment or title named the person. An entry
    with a blanked value stays empty, because reverting it would write `BLANK` into a record.
    With `partly`, an update gets its other fields back, and names those as `erased_fields`.
    """
    emptied = {entry.id: entry for entry in entries if entry.salt is None and entry.submission_id}
    for submission_ids in chunked({entry.submission_id for entry in emptied.values()}, 500):
        copies = LogEntry.select().where(
            LogEntry.submission_id << submission_ids, LogEntry.event == AccountEvent.RESTATED
        )
        for copy in copies:
            if copy.details and (entry := emptied.get(copy.details["restates"])):
                _fill(entry, copy, partly=partly and entry.action == ActionName.UPDATE)


def _fill(entry: LogEntry, copy: LogEntry, *, partly: bool) -> None:
    old, new = copy.old or {}, copy.new or {}
    blanked = [name for name in old | new if _count_blanks([old.get(name), new.get(name)])]
    intact = [name for name in new if name not in blanked]
    if not blanked:
        entry.old, entry.new, entry.details = copy.old, copy.new, copy.details
    elif partly and intact:
        entry.old, entry.new = log.pick(old, intact), log.pick(new, intact)
        entry.details = (copy.details or {}) | {"erased_fields": blanked}


def require_intact(submission: Submission) -> None:
    """Raise `Conflict` if an erasure has blanked a value that this change would write."""
    if submission.kind is not Kind.CHANGE or submission.entry is None:
        return
    old, new = submission.old, submission.new
    is_blanked = any(_count_blanks(new[name]) > _count_blanks(old.get(name)) for name in new)
    if is_blanked and submission.entry.event is AccountEvent.RESTATED:
        raise Conflict(
            _("Part of what this proposes has been erased, so it cannot be written to the record.")
        )


def _count_blanks(value: Any) -> int:
    return json.dumps(value).count(BLANK)
