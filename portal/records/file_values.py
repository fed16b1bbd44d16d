"""Pictures and files as the values of fields: who may see one, and who may attach it.

A value is a token of `portal.files.store`, or for a picture also a link. Any other text that a
column already holds stays.
"""

from collections.abc import Iterator, Sequence
from typing import Any
from urllib.parse import urlsplit

from peewee import fn

from portal.core.errors import Conflict, Invalid
from portal.core.i18n import _
from portal.db.columns import Column
from portal.db.conditions import any_of
from portal.db.field_settings import FILES, FieldType
from portal.files import store
from portal.models import Level, LogEntry, Submission, Values
from portal.models.files import FileUse, StoredFile
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.records import field_types, tables
from portal.records.tables import Table


def columns_of(table: Table) -> list[Column]:
    """The picture and file fields that are neither hidden nor removed."""
    return [column for column in table.columns.values() if column.type in FILES]


def is_link(value: object) -> bool:
    """Whether a value is the web address of a picture."""
    text = str(value)
    return field_types.is_link(text) and urlsplit(text).scheme != "mailto"


def may_see(policy: Policy, file: StoredFile) -> bool:
    """Whether it is the actor's new upload, or in a submission, history or record that they see."""
    if file.is_new and (policy.user is None or policy.is_user(file.user_id)):
        return True
    return _is_in_visible_entry(policy, file) or _is_in_visible_record(policy, file)


def refusals(policy: Policy, table: Table, new: Values) -> dict[str, str]:
    """By field, why the actor may not write these values.

    A token is also checked in a field of another type, which may become a picture field later.
    """
    causes = {}
    for name, value in new.items():
        column = table.columns.get(name) if isinstance(value, str) else None
        is_checked = column and (column.type in FILES or store.is_token(value))
        if column and is_checked and (cause := _refusal(policy, column, value)):
            causes[name] = cause
    return causes


def require_attachable(policy: Policy, table: Table, new: Values) -> None:
    """Raise Invalid for `refusals`."""
    if causes := refusals(policy, table, new):
        raise Invalid.at(causes)


def require_seen(policy: Policy, claimed: Values, present: Values) -> None:
    """Raise Conflict if an author claims to have seen a file that they may not see.

    It would be shown as the "before" of their submission.
    """
    for name, value in claimed.items():
        file = store.find(value) if value != present.get(name) else None
        if file and not may_see(policy, file):
            raise Conflict(_("A file of this record has changed. Load the record again."))


def note_proposed(submission: Submission) -> None:
    """Receives `signals.submitted`."""
    if submission.entry:
        _note_uses(submission.entry, submission.version)


def note_written(entry: LogEntry) -> None:
    """Receives `signals.applied`."""
    _note_uses(entry, None)


def _refusal(policy: Policy, column: Column, value: str) -> str | None:
    is_picture = column.type is FieldType.IMAGE
    if not store.is_token(value):
        if not is_picture:
            return _("Upload the file. Its name is not enough.")
        return None if is_link(value) else _("Upload a picture, or give its http or https address.")
    file = store.find(value)
    if file is None or not may_see(policy, file):
        return _("There is no such upload, or you may not see it. Upload the file again.")
    if is_picture and not file.is_picture:
        return _("This was not uploaded as a picture.")
    return None


def _is_in_visible_entry(policy: Policy, file: StoredFile) -> bool:
    # A new record's proposal has no key in the log, so a right on that record opens only the other.
    in_log = scopes.log(policy).select(LogEntry.id).where(LogEntry.id == FileUse.entry)
    entry = LogEntry.alias()
    submissions = scopes.submissions(policy, deleted=True).select(Submission.id)
    in_submission = submissions.where(Submission.id == entry.submission_id)
    query: Any = (
        FileUse.select(entry.target, FileUse.column_name)
        .join(entry, on=FileUse.entry == entry.id)
        .where(FileUse.file == file, fn.EXISTS(in_log) | fn.EXISTS(in_submission))
    )
    return any(_is_file_field(target, name) for target, name in query.distinct().tuples())


def _is_file_field(target: str, name: str) -> bool:
    table = tables.find_any(target)
    return bool(table and name in table.columns and table.columns[name].type in FILES)


def _is_in_visible_record(policy: Policy, file: StoredFile) -> bool:
    """For a table's first rows, and for a token that another program has written."""
    for table in tables.all_tables():
        if (columns := columns_of(table)) and policy.holds_anywhere(Level.VIEWER, table.name):
            holds_it = any_of(column.field == file.token for column in columns)
            if table.select(policy).where(holds_it).exists():
                return True
    return False


def _note_uses(entry: LogEntry, version: int | None) -> None:
    for name, token in dict.fromkeys(_tokens_in(entry)):
        if file := store.find(token):
            FileUse.create(file=file, entry=entry.id, column_name=name, version=version)
            StoredFile.update(is_new=False).where(StoredFile.id == file.id).execute()


def _tokens_in(entry: LogEntry) -> Iterator[tuple[str, str]]:
    for side in (entry.old, entry.new):
        for name, value in (side or {}).items():
            if store.is_token(value):
                yield name, value
    effects: dict[str, Sequence[Any]] = (entry.details or {}).get("effects", {})
    for name, pair in effects.items():
        yield from ((name, value) for value in pair if store.is_token(value))
