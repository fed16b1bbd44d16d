"""Storing new submissions, for forms, the API, imports and erasures alike.

They are written hundreds of rows a statement, because everybody else's writes wait meanwhile.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from portal.audit import log
from portal.core import signals
from portal.models import Audience, LogEntry, LogEvent, User, Values, database
from portal.models.moderation import RewardCut, State, Submission, Validation, Verdict
from portal.models.prepared import prepared
from portal.moderation import conflicts
from portal.policy.policy import Actor
from portal.policy.transaction import operation_id
from portal.records import bulk_writes

APPLIED_AT_ONCE = {
    "held": False,
    "status": State.CONFIRMED,
    "validation": Verdict.VALIDATED,
    "points": 0,
    "reward_cut": RewardCut.APPLIED_AT_ONCE,
}

LINK_ENTRIES = """
    UPDATE steward_submission
    SET entry_id = (SELECT id FROM steward_log_entry WHERE submission_id = steward_submission.id)
    WHERE id BETWEEN {0} AND {0}
"""


class FirstVersion(NamedTuple):
    """The first version of a submission. `details` go into its log entry beside the title."""

    key: str | None
    title: str
    old: Values | None
    new: Values | None
    details: Values


def store(
    event: LogEvent, versions: Sequence[FirstVersion], *, actor: Actor, **shared: Any
) -> list[LogEntry]:
    """Store a submission with its log entry and validation for each version. Returns the entries.

    `shared` has the fields that the submissions have in common. References are given as keys.
    """
    if not versions:
        return []
    ids = bulk_writes.insert(
        Submission,
        [Submission.key, Submission.title],
        [(version.key, version.title) for version in versions],
        shared | {"operation": operation_id(), "status_by": shared["entered_by"]},
    )
    entries = [
        log.draft(
            event,
            shared["target"],
            version.key,
            actor=actor,
            audience=Audience.VIEWERS,
            action=str(shared["action"]),
            about=shared["author"],
            submission_id=submission_id,
            old=version.old,
            new=version.new,
            details={"title": version.title, **version.details},
        )
        for version, submission_id in zip(versions, ids, strict=True)
    ]
    log.append(entries)
    database.execute_sql(LINK_ENTRIES.format(database.param), (ids[0], ids[-1]))
    bulk_writes.insert(
        Validation,
        [Validation.entry, Validation.submission],
        [(entry.id, entry.submission_id) for entry in entries],
        {"user": actor if isinstance(actor, User) else None, "status": shared["validation"]},
    )
    return entries


def store_applied(
    target: str,
    action: str,
    versions: Sequence[FirstVersion],
    *,
    actor: Actor,
    author_id: int | None,
) -> list[LogEntry]:
    """Store changes that were written to their records at once, as confirmed submissions."""
    shared = {"target": target, "action": action, "author": author_id, "entered_by": author_id}
    entries = store(LogEvent.CONFIRMED, versions, actor=actor, **shared, **APPLIED_AT_ONCE)
    after_record_writes(entries, actor=actor)
    return entries


def after_record_writes(entries: Sequence[LogEntry], *, actor: Actor) -> None:
    """After writes to records, check waiting changes for conflicts and send `signals.applied`."""
    conflicts.examine_overtaken(entries)
    for entry in entries:
        signals.applied.send(entry, actor=actor)


def submission_of(entry: LogEntry) -> Submission:
    """The submission that `store` has just made with this entry."""
    submission: Submission = _submission(entry.submission_id)[0]
    submission.entry = entry
    return submission


@prepared
def _submission(submission_id: int) -> Any:
    return Submission.select().where(Submission.id == submission_id)
