"""What keeps a file: a record, a submission's present version, or a record's history."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any

from peewee import ModelSelect, fn

from portal.db.columns import TEXTS
from portal.files import store
from portal.models import LogEntry, State, Submission, database
from portal.models.deleted_values import DeletedValue
from portal.models.files import FileUse, StoredFile
from portal.records import tables
from portal.records.adopted import VanishedTable

KEEPING = [state for state in State if state is not State.DELETED]
"""A submission in one of these states has a page that shows its files."""


def not_in_log(keeping: Collection[State] = KEEPING) -> ModelSelect[StoredFile]:
    """The files that neither a write to a record names, nor a submission in one of these states."""
    shown = Submission.select(Submission.id).where(
        Submission.id == LogEntry.submission_id,
        Submission.version == FileUse.version,
        Submission.status << list(keeping),
    )
    uses = FileUse.select(FileUse.id).join(LogEntry).where(FileUse.file == StoredFile.id)
    return StoredFile.select().where(
        ~fn.EXISTS(uses.where(FileUse.version.is_null() | fn.EXISTS(shown)))
    )


def in_records(files: Collection[StoredFile]) -> dict[str, str]:
    """By token, a table that holds it. The log does not know what other programs have written.

    Every text column counts, also a hidden or removed one and one whose type is another by now.
    A table that cannot be read at present is taken to hold what it held.
    """
    wanted = {file.token for file in files}
    if not wanted:
        return {}
    found = {
        file.token: file.target
        for file in files
        if file.target and isinstance(tables.find_any(file.target), VanishedTable)
    }
    return found | {token: target for target, token in _stored_tokens() if token in wanted}


def _stored_tokens() -> Iterator[tuple[str, Any]]:
    for table in tables.all_tables(in_use=False):
        for column in table.all_columns.values():
            if column.held in TEXTS:
                start = fn.SUBSTR(column.field, 1, len(store.PREFIX))
                query = table.model.select(column.field).where(start == store.PREFIX).distinct()
                yield from ((table.name, str(text).strip()) for (text,) in database.execute(query))
    withheld: Any = DeletedValue.select(LogEntry.target, DeletedValue.value).join(LogEntry)
    is_token = DeletedValue.value.cast("text").contains(store.PREFIX)
    yield from ((target, str(value)) for target, value in withheld.where(is_token).tuples())
