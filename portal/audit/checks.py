"""The invariants that `steward check` tests. Each yields a sentence for every breach."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

from peewee import fn

from portal import runtime
from portal.audit import log, seal
from portal.i18n import _
from portal.i18n import lazy_gettext as lazy
from portal.models import (
    CONTRIBUTIONS,
    ActionName,
    CreditTransaction,
    Event,
    LogEntry,
    Review,
    Reward,
    State,
    Submission,
    User,
    Validation,
    Values,
    Verdict,
)
from portal.records import tables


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
        wrong = (Submission.status != State.CONFIRMED) | (ledger.user != Submission.author)
        query = Submission.select().join(ledger, on=ledger.submission == Submission.id).where(wrong)
        yield from _each(query, lazy("Submission %(id)d was paid unconfirmed, or to another."))
    unpaid = Submission.select().where(
        Submission.target == CONTRIBUTIONS,
        Submission.status == State.CONFIRMED,
        Submission.id.not_in(CreditTransaction.select(CreditTransaction.submission)),
    )
    yield from _each(unpaid, lazy("Submission %(id)d is a confirmed contribution with no credit."))


def statuses_match_validations() -> Iterator[str]:
    latest = (
        Validation.select(Validation.status)
        .where(Validation.submission == Submission.id)
        .order_by(Validation.id.desc())
        .limit(1)
    )
    query = Submission.select().where(
        (Submission.validation != fn.COALESCE(latest, ""))
        | ((Submission.status == State.CONFIRMED) != (Submission.validation == Verdict.VALIDATED))
        | ((Submission.status == State.DENIED) != (Submission.validation == Verdict.REJECTED))
    )
    yield from _each(query, lazy("Submission %(id)d differs from its last validation."))


def nobody_reviewed_their_own() -> Iterator[str]:
    own = (Review.reviewer == Submission.author) | (Review.reviewer == Submission.entered_by)
    query = Submission.select().join(Review, on=Review.submission == Submission.id).where(own)
    yield from _each(query, lazy("Submission %(id)d was reviewed by its own author."))


def records_match_the_log() -> Iterator[str]:
    for table in tables.every():
        logged = dict(_replay(table.name))
        for row in table.model.select().iterator():
            key = table.key_of(row)
            if logged.pop(key, None) != log.without_empty(table.values_of(row)):
                yield _("%(target)s %(key)s differs from its log.", target=table.name, key=key)
        for gone in logged:
            yield _("%(target)s %(key)s is gone without a log entry.", target=table.name, key=gone)


def the_seal_holds() -> Iterator[str]:
    if (entry_id := seal.first_break()) is not None:
        yield _(
            "The seal breaks at log entry %(id)d: the log was altered, or the seal key is wrong.",
            id=entry_id,
        )


Check = Callable[[], Iterator[str]]

OWN: dict[Check, str] = {
    balances_equal_ledgers: lazy("Balances equal their ledgers"),
    only_confirmed_work_is_paid: lazy("Only confirmed work is paid"),
    statuses_match_validations: lazy("Statuses match validations"),
    nobody_reviewed_their_own: lazy("Nobody reviewed their own submission"),
    records_match_the_log: lazy("Records match the log"),
    the_seal_holds: lazy("The log's seal holds"),
}


def every() -> dict[Check, str]:
    """Each check with the promise that it tests."""
    return dict(runtime.wired("CHECKS")) | OWN


def breaches() -> list[str]:
    return [breach for check in every() for breach in check()]


def _each(submissions: Any, sentence: str) -> Iterator[str]:
    return (str(sentence) % {"id": submission.id} for submission in submissions)


def _replay(target: str) -> Iterator[tuple[str | None, Values]]:
    """What the log last says of each record that should exist."""
    entries = (
        LogEntry.select()
        .where(LogEntry.target == target, LogEntry.event == Event.CONFIRMED)
        .order_by(LogEntry.key, LogEntry.id)
    )
    for key, steps in itertools.groupby(entries.iterator(), lambda entry: entry.key):
        state: Values | None = None
        for entry in steps:
            gone = entry.action == ActionName.DELETE
            state = None if gone else {**(state or {}), **(entry.new or {})}
        if state is not None:
            yield key, log.without_empty(state)
