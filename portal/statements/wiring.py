import hashlib
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from portal.core import signals
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.delivery import outbox
from portal.delivery.schedule import every
from portal.models import User
from portal.models.statements import Statement, StatementComment, StatementLetter, Task
from portal.statements import claims, dispatch, inbox, privacy


def erase_comments(user: User, **more: Any) -> None:
    StatementComment.update(text=None).where(StatementComment.author == user).execute()


def collect_comments(user: User, **more: Any) -> dict[str, Any]:
    rows = StatementComment.select().where(StatementComment.author == user)
    return {
        "statement_comments": [
            {"statement": row.statement_id, "text": row.text, "time": row.created_at.isoformat()}
            for row in rows
        ]
    }


def letters_are_as_handed_in() -> Iterator[str]:
    handed_in = Statement.task << (Task.APPROVE, Task.DISPATCH, Task.FINISHED)
    for statement in Statement.select(Statement.id).where(handed_in):
        letter = StatementLetter.get_or_none(statement=statement)
        if letter is None or hashlib.sha256(letter.content).hexdigest() != letter.digest:
            yield _("The letter of statement %(id)d is missing or changed.", id=statement.id)


RECEIVERS = (
    (outbox.delivered, dispatch.note_delivery),
    (outbox.failed, dispatch.note_failure),
    (signals.erasing, erase_comments),
    (signals.collecting, collect_comments),
)

JOBS = (claims.lapse_statement_claims, every(timedelta(minutes=1), inbox.poll_mailbox))

CHECKS = ((letters_are_as_handed_in, lazy("Each letter is the one that was handed in")),)

FINDERS = (privacy.find,)
