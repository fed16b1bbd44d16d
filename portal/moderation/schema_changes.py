"""Catching up with what the application that owns a table has done to it."""

from typing import Any

from portal.models import WAITING, ActionName, Agent, ExamCause, LogEntry, Submission
from portal.moderation import exams, states
from portal.policy.transaction import writing
from portal.records import tables
from portal.records.changes import Change
from portal.records.tables import Table


def examine_outdated(target: str | None = None) -> None:
    """Send to exam the waiting changes whose table, columns or record are not as they were."""
    tables.look_again()
    for table in tables.every(in_use=False):
        # Only a write is sure of what it reads, but most rounds find nothing and need none.
        if (table.name == target if target else table.adopted) and _outdated(table):
            with writing(Agent.SYSTEM):
                for submission in _outdated(tables.get(table.name)):
                    exams.send_to_exam(submission, ExamCause.CONFLICT)


def _outdated(table: Table) -> list[Submission]:
    cause = Submission.exam_cause
    query: Any = Submission.select(Submission, LogEntry).join(LogEntry, on=Submission.entry)
    waiting = list(
        query.where(
            Submission.target == table.name,
            Submission.status << WAITING,
            cause.is_null() | cause.not_in(states.NEEDS_MODERATOR),
        )
    )
    records = table.present({each.key for each in waiting})

    def is_outdated(change: Change) -> bool:
        if not table.in_use or change.unwritable():
            return True
        if change.action is ActionName.CREATE:
            return False
        return change.key not in records or bool(change.clashes(records[str(change.key)]))

    return [each for each in waiting if is_outdated(Change.of(each))]
