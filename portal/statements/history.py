"""A statement's entries in the log. Whoever may read the statement sees them on its page."""

from __future__ import annotations

from typing import Any

from peewee import ModelSelect

from portal.audit import log
from portal.models import Audience, LogCode, LogEntry, Values
from portal.models.statements import Statement
from portal.policy.policy import Actor


def note(
    event: LogCode,
    statement: Statement,
    *,
    actor: Actor,
    about: int | None = None,
    old: Values | None = None,
    new: Values | None = None,
    **details: Any,
) -> None:
    log.write(
        event,
        log.name_of(Statement),
        str(statement.id),
        actor=actor,
        audience=Audience.ADMINS,
        about=about,
        old=old,
        new=new,
        details={"title": statement.title, **details},
    )


def of(statement: Statement) -> ModelSelect[LogEntry]:
    return LogEntry.select().where(
        LogEntry.target == log.name_of(Statement), LogEntry.key == str(statement.id)
    )
