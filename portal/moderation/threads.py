"""Writing in a thread. A moderator's message is a question, and the author's answers it."""

from portal import settings
from portal.audit import log
from portal.core import parsers, signals
from portal.core.errors import Conflict, NotAllowed
from portal.core.i18n import _
from portal.db import paging
from portal.models import Audience, LogEvent, Message, MessageType, State, Submission, Verdict
from portal.moderation import claims, messages, permissions, reviews, states
from portal.moderation.states import Transition
from portal.policy import scopes
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing


def may_write(policy: Policy, submission: Submission) -> bool:
    return submission.status is not State.DELETED and (
        permissions.is_author(policy, submission)
        or permissions.moderates(policy, submission)
        or settings.Moderation.current().members_comment
    )


def write(
    submission_id: int,
    text: object,
    *,
    actor: Actor,
    note: bool = False,
    version: int | None = None,
) -> Message:
    """Add a message. A `note` is for moderators only and changes no status."""
    with writing(actor) as policy:
        submission = permissions.load(policy, submission_id)
        if submission.status is State.DELETED:
            raise states.wrong_state(submission)
        if note and not permissions.moderates(policy, submission):
            raise NotAllowed(_("Only moderators write notes."))
        if not may_write(policy, submission):
            raise NotAllowed(_("Only the author and moderators may write here."))
        if version is not None:
            states.require_version(submission, version)

        kind = MessageType.NOTE if note else MessageType.DIALOG
        text = parsers.required_remark("text", text)
        message = messages.add(submission, text, actor=actor, kind=kind)
        claims.renew(policy, submission)
        before = submission.status
        if not note:
            _update_status(policy, submission)
        moved = submission.status is not before
        # The text stays out of this entry, or removing the message would not hide it.
        log.submission_event(
            LogEvent.MESSAGE_WRITTEN,
            submission,
            actor=actor,
            audience=Audience.MODERATORS if note else Audience.VIEWERS,
            old={"status": before.value} if moved else None,
            new={"status": submission.status.value} if moved else None,
            message=message.id,
        )
        signals.message_written.send(message)
        if moved and submission.status is State.PENDING:
            reviews.evaluate(submission)
        return message


def editable(policy: Policy, submission: Submission) -> Message | None:
    """The one message that this person may edit: the newest, if it is their dialog message."""
    newest = paging.ordered(messages.thread(policy, submission), messages.NEWEST_FIRST).first()
    is_theirs = newest and newest.type is MessageType.DIALOG and policy.is_user(newest.author_id)
    return newest if is_theirs and may_write(policy, submission) else None


def edit(message_id: int, text: object, *, actor: Actor) -> Message:
    with writing(actor) as policy:
        message = scopes.one(scopes.messages(policy), message_id)
        if not policy.is_user(message.author_id):
            raise NotAllowed(_("Only its writer may edit a message."))
        if editable(policy, message.submission) != message:
            raise Conflict(_("Only the newest message of a dialog can be edited."))
        before, message.text = message.text, parsers.required_remark("text", text)
        message.edited_at = policy.at
        message.save()
        _log(LogEvent.MESSAGE_EDITED, message, actor, before, message.text)
        return message


def remove(message_id: int, *, actor: Actor) -> Message:
    """Hide a message from everybody. It stays in the database."""
    with writing(actor) as policy:
        message = scopes.one(scopes.messages(policy), message_id)
        if not permissions.moderates(policy, message.submission):
            raise NotAllowed(_("Only a moderator may remove a message."))
        message.removed_at, message.removed_by = policy.at, policy.user
        message.save()
        _log(LogEvent.MESSAGE_REMOVED, message, actor, message.text, None)
        return message


def _update_status(policy: Policy, submission: Submission) -> None:
    if permissions.is_author(policy, submission):
        if Transition.REPLY in states.TABLE.steps(submission):
            states.take(submission, Transition.REPLY, actor=policy.actor)
    elif permissions.moderates(policy, submission) and submission.is_waiting:
        if not submission.claimant:
            submission.drop_claim()  # or the question would revive one that has lapsed
        if Transition.ASK in states.TABLE.steps(submission):
            states.take(submission, Transition.ASK, actor=policy.actor)
            if submission.validation is Verdict.OPEN:
                states.add_validation(submission, Verdict.PENDING, actor=policy.actor)
        claims.hold_for_answer(policy, submission)


def _log(event: LogEvent, message: Message, actor: Actor, before: str, after: str | None) -> None:
    log.submission_event(
        event,
        message.submission,
        actor=actor,
        audience=Audience.MODERATORS,
        old={"text": before} if before else None,
        new={"text": after} if after else None,
        message=message.id,
    )
