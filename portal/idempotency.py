"""Answering a repeated request with its first answer, without doing it again."""

from collections.abc import Callable
from datetime import timedelta
from functools import partial

from portal import storage, values
from portal.errors import Invalid
from portal.i18n import _
from portal.models import Reply, User, now

KEPT_FOR = timedelta(hours=24)


def once(
    user: User, key: str, request_digest: str, answer: Callable[[], tuple[int, str]]
) -> tuple[int, str]:
    """The status and body for this key. The write and its answer are stored together or not at
    all, so a refused request may be sent again under the same key."""
    name = "Idempotency-Key"
    key = values.check({name: partial(values.text, longest=255)}, {name: key})[name]
    with storage.write_transaction():
        reply = Reply.get_or_none(user=user, key=key)
        if reply is None:
            status, body = answer()
            Reply.create(
                user=user, key=key, request_digest=request_digest, status=status, body=body
            )
            return status, body
    if reply.request_digest != request_digest:
        raise Invalid.at({name: _("This key was used for another request.")})
    return reply.status, reply.body


def forget_old_replies() -> None:
    with storage.write_transaction():
        Reply.delete().where(Reply.created_at < now() - KEPT_FOR).execute()
