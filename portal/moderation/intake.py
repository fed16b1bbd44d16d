"""Taking in a submission or a new version of it, whatever its kind."""

import hashlib
import json
import math
from datetime import timedelta

from peewee import fn

from portal import settings
from portal.audit import log
from portal.core import config, signals
from portal.core.errors import Conflict, NotAllowed, TooMany
from portal.core.i18n import _, ngettext
from portal.models import WAITING, ActionName, LogEvent, Submission, Values, Verdict, field_values
from portal.moderation import messages, permissions, states, storing
from portal.moderation.states import Transition
from portal.policy.policy import Policy
from portal.policy.transaction import operation_id


def find_duplicate(draft: Submission, new: Values) -> Submission | None:
    """The waiting submission in which the same author proposes the same."""
    fingerprint = _fingerprint(draft, new)
    return Submission.get_or_none(Submission.fingerprint == fingerprint) if fingerprint else None


def store_waiting(
    policy: Policy, draft: Submission, old: Values, new: Values, comment: str | None = None
) -> Submission:
    """Store a draft as a waiting submission. Raises TooMany if its author is over a limit."""
    if not permissions.moderates(policy, draft):
        _check_rate_limit(policy)
        _check_backlog(policy)
    draft.entered_by, draft.fingerprint = policy.user, _fingerprint(draft, new)
    version = storing.FirstVersion(
        draft.key, draft.title, old or None, new or None, {"comment": comment}
    )
    [entry] = storing.store(
        LogEvent.SUBMITTED, [version], actor=policy.actor, **field_values(draft)
    )
    signals.submitted.send(submission := storing.submission_of(entry))
    return submission


def load_for_revision(policy: Policy, submission_id: int, version: int | None) -> Submission:
    submission = permissions.load(policy, submission_id)
    if not permissions.is_author(policy, submission):
        raise NotAllowed(_("Only its author may revise a submission."))
    states.require_waiting(submission)
    if version is not None:
        states.require_version(submission, version)
    return submission


def replace_version(
    policy: Policy, submission: Submission, old: Values, new: Values, comment: str | None = None
) -> None:
    """Store a new version, which has no reviews yet. Raises Conflict if it is a duplicate."""
    if find_duplicate(submission, new) not in (None, submission):
        raise Conflict(_("Another of your waiting submissions already says the same."))
    messages.keep_version(policy, submission)
    cause = submission.exam_cause
    submission.version += 1
    submission.updated_at, submission.updated_by = policy.at, policy.user
    submission.fingerprint = _fingerprint(submission, new)
    states.take(submission, Transition.REVISE, actor=policy.actor)
    content: Values = {"old": old or None, "new": new or None, "comment": comment}
    submission.entry = log.submission_event(
        LogEvent.REVISED, submission, actor=policy.actor, **content
    )
    states.add_validation(submission, Verdict.OPEN, actor=policy.actor)
    signals.submitted.send(submission)
    if cause in states.ASKED_FOR:
        states.add_validation(submission, Verdict.EXAM, actor=policy.actor, cause=cause)


def restore_fingerprint(submission: Submission) -> None:
    """Prepare a reopened submission. Raises Conflict if a duplicate of it is waiting."""
    if find_duplicate(submission, submission.new):
        raise Conflict(_("The author has submitted the same again. Decide that one instead."))
    submission.fingerprint = _fingerprint(submission, submission.new)


def _fingerprint(draft: Submission, new: Values) -> str | None:
    is_creation = draft.action_id == ActionName.CREATE
    if draft.published and not is_creation:
        return None  # already applied: proposing the same again later is no duplicate
    key = None if is_creation else draft.key
    parts = [draft.author_id, draft.target_id, key, draft.action_id, new]
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def _check_rate_limit(policy: Policy) -> None:
    """Enforce the user's `trigger_frequency`. One operation, such as an import, counts once."""
    length = timedelta(seconds=config.current().round_seconds)
    if not length or policy.user is None:
        return
    count, oldest = (
        Submission.select(fn.COUNT(Submission.operation.distinct()), fn.MIN(Submission.created_at))
        .where(
            Submission.author == policy.user,
            Submission.entered_by == policy.user,
            Submission.created_at > policy.at - length,
            Submission.operation != operation_id(),
            Submission.held,
        )
        .scalar(as_tuple=True)
    )
    if count >= policy.user.trigger_frequency:
        wait = max(1, math.ceil(((oldest or policy.at) + length - policy.at).total_seconds()))
        raise TooMany(
            ngettext(
                "You are submitting faster than allowed. Try again in %(num)d second.",
                "You are submitting faster than allowed. Try again in %(num)d seconds.",
                wait,
            ),
            retry_after=wait,
        )


def _check_backlog(policy: Policy) -> None:
    most = settings.Moderation.current().most_waiting
    waiting = Submission.select().where(
        Submission.author == policy.user_id, Submission.status << WAITING
    )
    if waiting.count() >= most:
        raise TooMany(
            _(
                "At most %(most)d of your submissions can wait at once. "
                "Try again when some have been decided.",
                most=most,
            )
        )
