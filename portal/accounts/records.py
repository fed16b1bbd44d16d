"""A person's terms in the records of governed tables."""

import secrets
from collections.abc import Iterator

import peewee

from portal import hooks, storage
from portal.access.policy import Actor
from portal.accounts.terms import Blanker
from portal.audit import log
from portal.columns import TEXTS
from portal.errors import Conflict, Invalid
from portal.i18n import _
from portal.models import ActionName, Event, RewardCut, State, Submission, Values, Verdict, database
from portal.moderation import states
from portal.records import tables
from portal.records.search_index import INDEX
from portal.records.tables import Table
from portal.writing import operation_id


def search(blanker: Blanker) -> Iterator[tuple[Table, str, dict[str, str]]]:
    """Each record with a term in one of its texts, and what was found there."""
    for table in tables.every():
        names = _texts_of(table)
        for key, record in table.scan(table.rows()) if names else ():
            texts = [str(record[name]) for name in names if record[name]]
            if blanker.may_match("\n".join(texts)) and (found := blanker.found_in(texts)):
                yield table, key, found


def blank(table: Table, key: str, blanker: Blanker, *, actor: Actor) -> bool:
    """Returns whether every term went. A key, a read-only column or a constraint may keep one."""
    present = table.present([key], lock=True).get(key) or {}
    mentioning = [name for name in _texts_of(table) if blanker.found_in(present.get(name))]
    new = {
        name: _fitted(table, name, blanker.blanked(present[name]))
        for name in mentioning
        if name in table.writable(new=False)
    }
    if new:
        try:
            with database.atomic():
                table.update(key, new)
        except (Conflict, Invalid, peewee.IntegrityError):
            return False
        _log(table, key, new, blanker.blanked(table.title_of(present | new)), actor)
    return len(new) == len(mentioning)


def purge_search_index() -> None:
    """FTS5 only marks what is removed. Until its parts are merged, the words can be read back."""
    if storage.is_sqlite():
        database.execute_sql(f"INSERT INTO {INDEX} ({INDEX}) VALUES ('optimize')")  # noqa: S608


def _texts_of(table: Table) -> list[str]:
    return [name for name, column in table.columns.items() if column.kind in TEXTS]


def _fitted(table: Table, name: str, text: str) -> str:
    column = table.columns[name]
    must_differ = any(column in group for group in table.uniques)
    mark = f" {secrets.token_hex(4)}" if must_differ else ""
    longest = column.shape.size if hasattr(column, "shape") else None
    longest = longest or getattr(column.field, "max_length", None) or len(text + mark)
    return (text[: max(longest - len(mark), 0)] + mark)[-longest:]


def _log(table: Table, key: str, new: Values, title: str, actor: Actor) -> None:
    """A change that applied at once. Its "before" is blanked too, or the log would name them."""
    submission = Submission.create(
        target=table.name,
        key=key,
        action=ActionName.UPDATE,
        title=title,
        operation=operation_id(),
        held=False,
        status=State.CONFIRMED,
        points=0,
        reward_cut=RewardCut.APPLIED_AT_ONCE,
    )
    comment = _("Personal data was erased.")
    submission.entry = log.step(
        Event.CONFIRMED, submission, actor=actor, old=new, new=new, comment=comment
    )
    states.validate(submission, Verdict.VALIDATED, actor=actor)
    hooks.applied.send(submission.entry, actor=actor)
