"""What `steward check` tests about statements."""

import hashlib
from collections.abc import Iterator

from portal.core.i18n import _
from portal.models.statements import Statement, StatementLetter, Task


def letters_are_as_handed_in() -> Iterator[str]:
    handed_in = Statement.task << (Task.APPROVE, Task.DISPATCH, Task.FINISHED)
    for statement in Statement.select(Statement.id).where(handed_in):
        letter = StatementLetter.get_or_none(statement=statement)
        if letter is None or hashlib.sha256(letter.content).hexdigest() != letter.digest:
            yield _("The letter of statement %(id)d is missing or changed.", id=statement.id)
