"""Writing the manager log."""

from __future__ import annotations

import secrets
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from enum import Enum
from typing import Any

from peewee import Model, ModelSelect, chunked

from portal.audit import seal
from portal.models import Level, LogCode, Submission, User, database, field_values, now
from portal.models.log import Audience, LogContext, LogEntry, LogEvent, Values
from portal.policy.policy import Actor
from portal.policy.transaction import operation_id

AS_STORED = frozenset((type(None), str, int))


def draft(
    event: LogCode,
    target: str,
    key: str | None,
    *,
    actor: Actor,
    audience: Audience = Audience.ADMINS,
    action: str | None = None,
    about: int | None = None,
    submission_id: int | None = None,
    old: Values | None = None,
    new: Values | None = None,
    details: Values | None = None,
) -> LogEntry:
    """Build an unsaved entry for `append`. `about` is the user whom it concerns."""
    user = actor if isinstance(actor, User) else None
    return LogEntry(
        time=now(),
        operation=operation_id(),
        user=user,
        agent=None if user else actor,
        event=event,
        target=target,
        key=key,
        action=action,
        submission_id=submission_id,
        audience=audience,
        about=about,
        old=old,
        new=new,
        details={name: value for name, value in (details or {}).items() if value} or None,
        salt=secrets.token_hex(16),
    )


def append(entries: Sequence[LogEntry]) -> None:
    """Number, seal and store drafted entries."""
    number, previous = seal.checkpoint()
    rows = []
    for entry in entries:
        entry.id = number = number + 1
        rows.append(values := field_values(entry))
        entry.digest = values["digest"] = seal.digest_of(values)
        entry.seal = values["seal"] = previous = seal.seal_of(values, previous=previous)
    columns = LogEntry._meta.sorted_fields
    names = ", ".join(f'"{column.column_name}"' for column in columns)
    placeholders = ", ".join([database.param] * len(columns))
    # Written by hand: the query builder would take most of the time of a large import.
    statement = f'INSERT INTO "{table_name(LogEntry)}" ({names}) VALUES '  # noqa: S608
    fields, stores = [column.name for column in columns], [column.db_value for column in columns]
    for start in range(0, len(rows), 500):  # `chunked` would pad a single row to 500 first
        batch = rows[start : start + 500]
        stored = [
            value if type(value) in AS_STORED else store(value)
            for values in batch
            for value, store in zip(map(values.get, fields), stores, strict=True)
        ]
        database.execute_sql(statement + ", ".join([f"({placeholders})"] * len(batch)), stored)


def write(event: LogCode, target: str | type[Model], key: str | None, **content: Any) -> LogEntry:
    """Append and seal one entry about a target or a system table. `content` is as for `draft`."""
    name = target if isinstance(target, str) else table_name(target)
    append([entry := draft(event, name, key, **content)])
    return entry


def row_event(
    event: LogCode,
    row: Model,
    *,
    actor: Actor,
    about: int | None = None,
    old: Values | None = None,
    new: Values | None = None,
    **details: Any,
) -> LogEntry:
    """Log what happened to a row of a system table.

    The row's `log_context` says who reads the entry and what it always holds. Without one,
    support reads an entry about a user, and only administrators read any other.
    """
    if isinstance(row, User):
        about = row.id
    audience = Audience.SUPPORT if about else Audience.ADMINS
    context = getattr(row, "log_context", None) or LogContext(audience, {})
    return write(
        event,
        type(row),
        str(row.get_id()),
        actor=actor,
        audience=context.audience,
        about=about or context.about,
        old=old,
        new=new,
        details=context.details | details,
    )


def entries_about(row: Model) -> ModelSelect[LogEntry]:
    """The entries about a row of a system table, whoever may read them."""
    target, key = table_name(type(row)), str(row.get_id())
    return LogEntry.select().where(LogEntry.target == target, LogEntry.key == key)


def submission_event(
    event: LogCode,
    submission: Submission,
    *,
    actor: Actor,
    audience: Audience = Audience.VIEWERS,
    action: str | None = None,
    old: Values | None = None,
    new: Values | None = None,
    **details: Any,
) -> LogEntry:
    """Log a step in the life of a submission."""
    return write(
        event,
        submission.target_id,
        submission.key,
        actor=actor,
        audience=audience,
        action=action or submission.action_id,
        about=submission.author_id,
        submission_id=submission.id,
        old=old,
        new=new,
        details={"title": submission.title, **details},
    )


def row_change(
    row: Model,
    before: Values | None,
    after: Values | None,
    *,
    actor: Actor,
    about: int | None = None,
) -> None:
    """Log that a row of a system table was added, changed or removed, if anything differs."""
    event = (
        LogEvent.ADDED
        if before is None
        else LogEvent.REMOVED
        if after is None
        else LogEvent.CHANGED
    )
    if before is not None and after is not None:
        before, after = differences(before, after)
        if not after:
            return
    else:
        before, after = before and without_empty(before), after and without_empty(after)
    # The changed values rarely identify the row, so add its name. `about` identifies a person's.
    is_named = event is LogEvent.CHANGED and not about
    name = (getattr(row, "name", None) or getattr(row, "title", None)) if is_named else None
    row_event(event, row, actor=actor, about=about, old=before, new=after, name=name)


def erase(entry_ids: Iterable[int], *, actor: Actor) -> None:
    """Clear the content and salt of entries, and log their ids so that the seal still verifies."""
    for ids in chunked(sorted(entry_ids), 1000):
        # Only what is really erased is named, or the entry would excuse a later loss of content.
        erasable = (
            (LogEntry.id << ids)
            & (LogEntry.event != LogEvent.ERASED)
            & LogEntry.salt.is_null(False)
        )
        if not (batch := sorted(row.id for row in LogEntry.select(LogEntry.id).where(erasable))):
            continue
        LogEntry.update(old=None, new=None, details=None, salt=None).where(erasable).execute()
        write(LogEvent.ERASED, LogEntry, None, actor=actor, details={"entries": batch})


def snapshot(row: Model, names: Iterable[str]) -> Values:
    """The named values of a row. Naming them is what keeps secrets out of the log."""
    return {name: json_value(getattr(row, name)) for name in names}


def json_value(value: Any) -> Any:
    """A value as JSON can carry it. A related row is given by its name."""
    match value:
        case Level():
            return value.name.lower()
        case Enum():
            return value.value
        case datetime():
            return value.astimezone(UTC).isoformat()
        case date() | Decimal():
            return str(value)
        case User():
            return value.username
        case Model():
            return field_values(value)["name"]
    return value


def pick(source: Values, names: Iterable[str]) -> Values:
    return {name: source.get(name) for name in names}


def differences(before: Values, after: Values) -> tuple[Values, Values]:
    """Both sides, with only the values of `after` that differ."""
    changed = [name for name in after if before[name] != after[name]]
    return pick(before, changed), pick(after, changed)


def without_empty(source: Values) -> Values:
    return {name: value for name, value in source.items() if value is not None}


def table_name(model: type[Model]) -> str:
    """A system table's name, which is the `target` of the entries about it."""
    return str(model._meta.table_name)
