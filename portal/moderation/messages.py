"""The messages of a thread: storing them, and who has read which."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from peewee import JOIN, Value, fn

from portal.db import storage
from portal.db.paging import By
from portal.models import Message, MessageRead, MessageType, Submission, User
from portal.policy import scopes
from portal.policy.policy import Actor, Policy
from portal.policy.query_cache import scoped

NEWEST_FIRST = (By(Message.time, descending=True), By(Message.id, descending=True))


class Counts(NamedTuple):
    total: int = 0
    unread: int = 0


def add(
    submission: Submission, text: str, *, actor: Actor, kind: MessageType = MessageType.DIALOG
) -> Message:
    author = actor if isinstance(actor, User) else None
    message = Message.create(submission=submission, author=author, type=kind, text=text)
    if author:
        MessageRead.create(message=message, user=author)
    return message


def keep_version(policy: Policy, submission: Submission) -> None:
    """Before a revision, put the present content among the messages that were about it.

    `portal.moderation.earlier_versions` formats it for each reader.
    """
    talked_about = Message.select().where(
        Message.submission == submission,
        Message.type != MessageType.NOTE,
        Message.removed_at.is_null(),
    )
    if not talked_about.exists():
        return
    message = Message.create(
        submission=submission,
        type=MessageType.HISTORY,
        text="",
        entry=submission.entry_id,
        time=submission.updated_at or submission.created_at,
    )
    MessageRead.create(message=message, user=policy.user)


def thread(policy: Policy, submission: Submission) -> Any:
    return scopes.messages(policy).where(Message.submission == submission.id)


def counts(policy: Policy, submissions: Iterable[Submission]) -> dict[int, Counts]:
    """How many messages each thread has for this person, and how many are new to them."""
    found = dict.fromkeys((submission.id for submission in submissions), Counts())
    counted = _counted(policy, list(found)) if found else ()
    return found | {id_: Counts(total, total - read) for id_, total, read in counted}


@scoped
def _counted(policy: Policy, submission_ids: list[int]) -> Any:
    return (
        _with_reads(policy)
        .select(Message.submission, fn.COUNT(Message.id), fn.COUNT(MessageRead.user).coerce(False))
        .where(Message.submission << submission_ids)
        .group_by(Message.submission)
        .tuples()
    )


def unread(policy: Policy) -> Any:
    return _with_reads(policy).where(MessageRead.user.is_null())


def mark_read(policy: Policy, submission: Submission) -> set[int]:
    """Mark a thread as read for this person alone. Returns the messages that were new."""
    query = unread(policy).where(Message.submission == submission.id)
    new = {message.id for message in query.select(Message.id)}
    if new and policy.user_id:
        rows = Message.select(Message.id, Value(policy.user_id)).where(Message.id << new)
        reads = MessageRead.insert_from(rows, [MessageRead.message, MessageRead.user])
        with storage.write_transaction():
            reads.on_conflict_ignore().execute()
    return new


def _with_reads(policy: Policy) -> Any:
    read_by_me = (MessageRead.message == Message.id) & (MessageRead.user == policy.user_id)
    return scopes.messages(policy).join_from(Message, MessageRead, JOIN.LEFT_OUTER, on=read_by_me)
