"""The invariants that `steward check` tests. Each yields a message for every breach."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from peewee import chunked, fn

from portal.audit import seal
from portal.core import registry
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.models import CONTRIBUTIONS, ActionName, CreditTransaction, Reward, User
from portal.models.log import LogEntry, LogEvent, Values
from portal.models.moderation import Review, State, Submission, Validation, Verdict
from portal.records import history, made, tables
from portal.records.tables import Table

BATCH = 500


def balances_equal_ledgers() -> Iterator[str]:
    for balance, ledger, amount in (
        (User.reward_points, Reward, Reward.points),
        (User.credit, CreditTransaction, CreditTransaction.amount),
    ):
        total = ledger.select(fn.COALESCE(fn.SUM(amount), 0)).where(ledger.user == User.id)
        for user in User.select().where(balance != total):
            yield _(
                "%(user)s: %(field)s is not the sum of its ledger.",
                user=user.username,
                field=balance.name,
            )


def only_confirmed_work_is_paid() -> Iterator[str]:
    for ledger in (Reward, CreditTransaction):
        paid = Submission.select().join(ledger, on=ledger.submission == Submission.id)
        reverted = Submission.status == State.REVERTED
        is_confirmed = (Submission.status == State.CONFIRMED) & ~ledger.reversal
        query = paid.where(~(is_confirmed | reverted) | (ledger.user != Submission.author))
        yield from _messages(query, lazy("Submission %(id)d was paid unconfirmed, or to another."))
        query = paid.where(reverted).group_by(Submission.id).having(fn.COUNT(ledger.id) == 1)
        yield from _messages(query, lazy("Submission %(id)d was reverted, and its pay was not."))
    unpaid = Submission.select().where(
        Submission.target == CONTRIBUTIONS,
        Submission.status == State.CONFIRMED,
        Submission.id.not_in(CreditTransaction.select(CreditTransaction.submission)),
    )
    message = lazy("Submission %(id)d is a confirmed contribution with no credit.")
    yield from _messages(unpaid, message)


def statuses_match_validations() -> Iterator[str]:
    latest = (
        Validation.select(Validation.status)
        .where(Validation.submission == Submission.id)
        .order_by(Validation.id.desc())
        .limit(1)
    )
    is_confirmed = Submission.status == State.CONFIRMED
    is_rejected = Submission.status << [State.DENIED, State.REVERTED]
    query = Submission.select().where(
        (Submission.validation != fn.COALESCE(latest, ""))
        | (is_confirmed != (Submission.validation == Verdict.VALIDATED))
        | (is_rejected != (Submission.validation == Verdict.REJECTED))
    )
    yield from _messages(query, lazy("Submission %(id)d differs from its last validation."))


def nobody_reviewed_their_own() -> Iterator[str]:
    own = (Review.reviewer == Submission.author) | (Review.reviewer == Submission.entered_by)
    query = Submission.select().join(Review, on=Review.submission == Submission.id).where(own)
    yield from _messages(query, lazy("Submission %(id)d was reviewed by its own author."))


def records_match_the_log() -> Iterator[str]:
    for table in tables.all_tables():
        if not table.adopted:
            yield from _differences(table)
            yield from _unlogged(table)


def adopted_differences() -> Iterator[str]:
    """Adopted records that differ from the log. That is allowed: other programs write them too."""
    for table in tables.all_tables():
        if table.adopted:
            yield from _differences(table)


def the_seal_holds() -> Iterator[str]:
    if problem := seal.verify().problem:
        yield problem


Check = Callable[[], Iterable[str]]

BUILT_IN: dict[Check, str] = {
    balances_equal_ledgers: lazy("Balances equal their ledgers"),
    only_confirmed_work_is_paid: lazy("Only confirmed work is paid"),
    statuses_match_validations: lazy("Statuses match validations"),
    nobody_reviewed_their_own: lazy("Nobody reviewed their own submission"),
    records_match_the_log: lazy("Records match the log"),
    the_seal_holds: lazy("The log's seal holds"),
}


def all_checks() -> dict[Check, str]:
    """Each check with its description."""
    added = dict(pair for capability in registry.capabilities() for pair in capability.checks)
    return added | BUILT_IN


def breaches() -> list[str]:
    return [breach for check in all_checks() for breach in check()]


def _messages(submissions: Any, message: str) -> Iterator[str]:
    return (str(message) % {"id": submission.id} for submission in submissions)


def _differences(table: Table) -> Iterator[str]:
    for batch in chunked(_replay(table), BATCH):
        present = table.present(key for key, _logged in batch)
        for key, logged in batch:
            record, place = present.get(key), {"target": table.name, "key": key}
            if record is None and logged is not None:
                yield _("%(target)s %(key)s is gone without a log entry.", **place)
            elif record is not None and (
                logged is None
                or any(logged.get(name, value) != value for name, value in record.items())
            ):
                yield _("%(target)s %(key)s differs from its log.", **place)


def _unlogged(table: Table) -> Iterator[str]:
    for batch in chunked(table.scan(table.rows()), BATCH):
        keys = [key for key, _record in batch]
        logged = _writing_entries(table).select(LogEntry.key).where(LogEntry.key << keys)
        for key in sorted(set(keys) - set(logged.distinct().scalars())):
            yield _("%(target)s %(key)s is there without a log entry.", target=table.name, key=key)


def _replay(table: Table) -> Iterator[tuple[str, Values | None]]:
    """What the log last says of each record: the values that it knows, or None if deleted."""
    entries = _writing_entries(table).where(LogEntry.key.is_null(False))
    keys = entries.select(LogEntry.key).distinct().order_by(LogEntry.key).limit(BATCH)
    batch = list(keys.scalars())
    while batch:
        steps = entries.where(LogEntry.key << batch).order_by(LogEntry.key, LogEntry.id)
        for key, record_entries in itertools.groupby(steps, lambda entry: entry.key):
            state: Values | None = {}
            for entry in record_entries:
                state = _state_after(table, state, entry)
            yield key, state
        batch = list(keys.where(LogEntry.key > batch[-1]).scalars())


def _state_after(table: Table, state: Values | None, entry: LogEntry) -> Values | None:
    is_erased = entry.salt is None
    if not (entry.old or entry.new or is_erased):
        return state
    if entry.action == ActionName.DELETE:
        return None
    if is_erased:
        return {}
    if entry.action == ActionName.CREATE and entry.event is LogEvent.REVERTED:
        state = {}  # it has come back with values that were hidden then
    elif entry.action == ActionName.CREATE and not table.adopted:
        # A column that was hidden or read-only then got its default, which was not logged.
        state = {name: column.default for name, column in table.columns.items()}
    return (state or {}) | made.in_present_types(table, entry, history.before_and_after(entry)[1])


def _writing_entries(table: Table) -> Any:
    return LogEntry.select().where(
        LogEntry.target == table.name, LogEntry.event << history.WRITING_EVENTS
    )
