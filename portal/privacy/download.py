"""Everything that the portal holds about a person, as one JSON document."""

import base64
from collections.abc import Iterable
from typing import Any

from portal import models
from portal.accounts import credentials, details, passkeys, sessions, throttle, users
from portal.audit import log
from portal.core import signals
from portal.db import storage
from portal.models import LogEntry, Message, Review, Submission, User, Values, now, preload
from portal.models.credentials import ExternalIdentity
from portal.moderation import earlier_versions
from portal.overview import leaderboard
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.records import history, tables

ADDRESS = ("type", *details.ADDRESS_LINES, "country")
RIGHT = ("target_id", "key", "action_id", "level", "valid_from", "valid_to", "reason", "revoked_at")
REVIEW = ("submission_id", "score", "comment", "time")
MESSAGE = ("submission_id", "type", "text", "time")
SUBMISSION = ("id", "created_at", "target_id", "key", "action_id", "title", "status", "points")
ENTRY = ("time", "event", "target", "key", "action", "submission_id")


def collect(*, actor: User) -> Values:
    """The actor's data, with others' notes and scores only if visible anyway. Raises `TooMany`."""
    throttle.count_export(actor)
    with storage.snapshot():
        sections = _own_sections(actor)
        for _receiver, more in signals.collecting.send(actor):
            sections |= {name: list(rows) for name, rows in (more or {}).items()}
        return {"made_at": log.json_value(now()), **sections}


def _own_sections(user: User) -> Values:
    policy = Policy(user)

    def rows_of(model: Any, owner: Any = None) -> Any:
        return model.select().where((model.user if owner is None else owner) == user)

    is_involved = (LogEntry.user == user) | (LogEntry.about == user)
    entries = scopes.log(policy).where(is_involved).order_by(LogEntry.id)
    submissions = list(rows_of(Submission, Submission.author).order_by(Submission.id))
    preload(submissions, Submission.entry)
    avatar = rows_of(models.Avatar).get_or_none()
    return {
        "account": log.snapshot(user, (*users.READABLE, "browser_language"))
        | {"on_leaderboard": leaderboard.is_listed(user)},
        "avatar_webp_base64": avatar and base64.b64encode(avatar.image).decode(),
        "addresses": _rows(rows_of(models.Address), *ADDRESS),
        "attributes": _rows(rows_of(models.UserAttribute), "key", "value"),
        "sign_ins": _rows(sessions.active_for(user), "address", "browser", "created_at", "seen_at"),
        "passkeys": _rows(passkeys.passkeys_of(user), "name", "created_at", "used_at"),
        "single_sign_on": _rows(rows_of(ExternalIdentity), "issuer", "subject", "created_at"),
        "api_tokens": _rows(credentials.tokens_of(user), *credentials.TOKEN_FIELDS, "created_at"),
        "rights": _rows(rows_of(models.ManagerRight), *RIGHT),
        "submissions": [_submission(submission) for submission in submissions],
        "reviews": _rows(rows_of(Review, Review.reviewer), *REVIEW),
        "messages_written": _rows(rows_of(Message, Message.author), *MESSAGE, "removed_at"),
        "messages_received": _messages_received(policy),
        "rewards": _rows(rows_of(models.Reward), "submission_id", "action_id", "points", "time"),
        "credit": _rows(rows_of(models.CreditTransaction), "submission_id", "amount", "time"),
        "log": [_row(entry, *ENTRY) | history.visible_content(entry) for entry in entries],
    }


def _messages_received(policy: Policy) -> list[Values]:
    by_others = Message.author.is_null() | (Message.author != policy.user_id)
    query = scopes.messages(policy).where(Submission.author == policy.user_id, by_others)
    received = list(query.order_by(Message.id))
    versions = earlier_versions.format_versions(policy, received)
    return [
        _row(message, *MESSAGE) | {"text": versions.get(message.id, message).text}
        for message in received
    ]


def _submission(submission: Submission) -> Values:
    return _row(submission, *SUBMISSION, "comment") | {
        "old": tables.without_hidden(submission.target_id, submission.old),
        "new": tables.without_hidden(submission.target_id, submission.new),
    }


def _rows(rows: Iterable[Any], *names: str) -> list[Values]:
    return [_row(row, *names) for row in sorted(rows, key=lambda row: row.id)]


def _row(row: Any, *names: str) -> Values:
    return {name.removesuffix("_id"): log.json_value(getattr(row, name)) for name in names}
