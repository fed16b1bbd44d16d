"""Random people take random steps; after each, the promises of the whole portal must hold."""

import itertools
from collections import Counter
from contextlib import ExitStack
from functools import partial

from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

from portal import settings
from portal.checks import invariants
from portal.core.errors import Refusal
from portal.models import CreditTransaction, Level, Reward, State, Submission, now
from portal.moderation import (
    claims,
    contributions,
    decisions,
    record_changes,
    reviews,
    threads,
    undo,
)
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.records import history, tables
from portal.trust import scores
from tests.support.factories import OPERATOR, give, make_product, propose, reload, report
from tests.support.probes import rolled_back

P, Q = State.PENDING, State.INPROGRESS
ALLOWED = {
    "write": {(P, Q), (Q, P), (Q, State.CONFIRMED), (Q, State.DENIED)},  # an answer frees reviews
    "revise": {(Q, P)},
    "review": {(P, State.CONFIRMED), (P, State.DENIED)},
    "claim": set(),
    "release": {(P, State.CONFIRMED), (P, State.DENIED)},
    "confirm": {(P, State.CONFIRMED), (Q, State.CONFIRMED)},
    "deny": {(P, State.DENIED), (Q, State.DENIED)},
    "delete": {(P, State.DELETED), (Q, State.DELETED)},
    "revert": {(State.CONFIRMED, State.REVERTED)},
    "reopen": {(State.DENIED, P)},
}

anyone = st.integers(0, 6)
some = st.integers(0, 20)


def test_random_steps_keep_every_promise(editor, member, moderator, admin, reviewers):
    give(member, Level.EDITOR)
    people = [editor, member, moderator, admin, *reviewers]
    products = [make_product("Oats", stock=0), make_product("Rye", stock=0)]
    taken, table = Counter(), tables.get("product")
    # A low threshold, so that changes are published first and held by turns.
    scores.set_threshold("product", 0, actor=OPERATOR)
    settings.change({"confirmations_needed": 1}, actor=OPERATOR)
    decisions.confirm(report(editor).id, actor=moderator)

    class Portal(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.undo = ExitStack()
            self.undo.enter_context(rolled_back())
            self.past = []
            self.cases = [
                decisions.deny(propose(products[1], member, stock=1).id, actor=admin),
                propose(products[0], moderator, stock=2),
                propose(products[0], editor, stock=1),
                report(member),
            ]

        def teardown(self):
            with self.undo:
                self.each_past_moment_is_as_it_was()
                self.deleted_submissions_are_hidden()
                assert invariants.breaches() == []

        def step(self, name, index, who, take):
            case = reload(self.cases[-1 - index % len(self.cases)])
            before = dict(Submission.select(Submission.id, Submission.status).tuples())
            try:
                take(case, people[who])
                taken[name] += 1
            except Refusal:
                name = "claim"  # nothing may have moved
            after = dict(Submission.select(Submission.id, Submission.status).tuples())
            moves = {
                each: (before[each], now) for each, now in after.items() if now != before[each]
            }
            assert moves.keys() <= {case.id}
            assert set(moves.values()) <= ALLOWED[name]
            if moves.get(case.id) == (P, Q):
                assert reload(case).claimant == (case.claimant or people[who])
            if name in ("confirm", "deny", "revert", "reopen"):
                assert people[who] in (moderator, admin)
                assert people[who] != case.author or (name == "revert" and not case.held)

        @initialize(
            names=st.permutations(["confirm", "deny", "delete"]),
            numbers=st.tuples(some, some, some),
        )
        def decide_some(self, names, numbers):
            """So that every run has verdicts to correct, whichever rules it leaves out."""
            for name, number in zip(names, numbers, strict=True):
                self.cases.append(
                    propose(products[1], member, price=100 * len(self.cases) + number)
                )
                self.decide(name, 0, people.index(admin), 1)

        @rule(who=anyone, which=st.integers(0, 4), number=some)
        def submit(self, who, which, number):
            try:
                if which == 2:
                    self.cases.append(report(people[who], amount=number * 40))
                elif which == 3:
                    raw = {"name": "Rice", "stock": number}
                    self.cases.append(record_changes.create("product", raw, actor=people[who]))
                elif which == 4:
                    key = self.keys()[-1 - number % 2]
                    self.cases.append(record_changes.delete("product", key, actor=people[who]))
                else:
                    self.cases.append(propose(products[which], people[who], stock=number))
            except Refusal:
                taken["refused"] += 1

        @rule(index=some, who=st.integers(0, 2), number=some)
        def revise(self, index, who, number):
            def take(case, actor):
                if case.amount:
                    return contributions.revise(case.id, {"amount": number}, actor=actor)
                return record_changes.revise(case.id, {"stock": number}, actor=actor)

            self.step("revise", index, who, take)

        @rule(
            index=some,
            who=st.lists(anyone, max_size=5, unique=True),
            points=st.sampled_from([1, 5, 10]),
        )
        def review(self, index, who, points):
            for each in who:
                self.step(
                    "review",
                    index,
                    each,
                    lambda c, a: reviews.score(c.id, points, actor=a, version=c.version),
                )

        @rule(index=some, who=st.integers(0, 4))
        def ask_or_reply(self, index, who):
            self.step("write", index, who, lambda c, a: threads.write(c.id, "Hello", actor=a))

        @rule(index=some, who=st.integers(1, 4), take_over=st.booleans())
        def claim(self, index, who, take_over):
            self.step(
                "claim", index, who, lambda c, a: claims.claim(c.id, actor=a, take_over=take_over)
            )

        @rule(index=some, who=st.integers(1, 3))
        def release(self, index, who):
            self.step("release", index, who, lambda c, a: claims.release(c.id, actor=a))

        @rule(
            name=st.sampled_from(["confirm", "deny", "delete"]),
            index=some,
            who=st.sampled_from([2, 3, 0, 1, 4]),
            version=st.integers(1, 2),
        )
        def decide(self, name, index, who, version):
            take = getattr(decisions, name)
            self.step(
                name, index, who, lambda c, a: take(c.id, actor=a, message="So", version=version)
            )

        @rule(
            name=st.sampled_from(["revert", "reopen"]), index=some, who=st.sampled_from([2, 3, 1])
        )
        def correct(self, name, index, who):
            take = partial(undo.revert, keep_later=True) if name == "revert" else undo.reopen
            self.step(
                name, index, who, lambda c, a: take(c.id, actor=a, message="So", version=c.version)
            )

        def keys(self):
            named = Submission.select(Submission.key).where(Submission.key.is_null(False))
            return sorted({each.key for each in named})

        @invariant()
        def remember_the_records(self):
            records = table.present(self.keys())
            if not self.past or self.past[-1][1] != records:
                self.past.append((now(), records))

        def each_past_moment_is_as_it_was(self):
            for (moment, records), key in itertools.product(self.past, self.keys()):
                assert history.state_at(Policy(admin), table, key, moment) == records.get(key)
                taken["looked back"] += 1

        def deleted_submissions_are_hidden(self):
            policy = Policy(reviewers[0])
            others = Submission.select().where(Submission.author != reviewers[0])
            deleted = {case.id for case in others.where(Submission.status == State.DELETED)}
            for scope in (scopes.log, scopes.validations, scopes.reviews, scopes.messages):
                assert deleted.isdisjoint(row.submission_id for row in scope(policy))

        @invariant()
        def balances_records_and_payments_add_up(self):
            assert [*invariants.balances_equal_ledgers(), *invariants.records_match_the_log()] == []
            for ledger in (Reward, CreditTransaction):
                rows = list(ledger.select(ledger, Submission).join(Submission))
                assert len({(row.submission_id, row.reversal) for row in rows}) == len(rows)
                reversed_ones = {row.submission_id for row in rows if row.reversal}
                for row in rows:
                    assert (row.submission.status, row.submission.author_id) == (
                        State.REVERTED if row.submission_id in reversed_ones else State.CONFIRMED,
                        row.user_id,
                    )

    run_state_machine_as_test(
        Portal, settings=hypothesis_settings(max_examples=12, stateful_step_count=30)
    )
    assert taken.keys() == {*ALLOWED, "refused", "looked back"}
