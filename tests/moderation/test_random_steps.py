"""Random people take random steps; after each, the promises of the whole portal must hold."""

from collections import Counter
from contextlib import ExitStack

from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    rule,
    run_state_machine_as_test,
)

from portal.audit import checks
from portal.errors import Refusal
from portal.models import CreditTransaction, Level, Reward, State, Submission
from portal.moderation import claims, contributions, decisions, proposals, reviews, threads
from tests.support.factories import give, make_product, propose, reload, report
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
}

anyone = st.integers(0, 6)
some = st.integers(0, 20)


def test_random_steps_keep_every_promise(editor, member, moderator, admin, reviewers):
    give(member, Level.EDITOR)
    people = [editor, member, moderator, admin, *reviewers]
    products = [make_product("Oats", stock=0), make_product("Rye", stock=0)]
    taken = Counter()

    class Portal(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.undo = ExitStack()
            self.undo.enter_context(rolled_back())
            self.cases = [propose(products[0], editor, stock=1), report(member)]

        def teardown(self):
            self.undo.close()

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
            if name in ("confirm", "deny"):
                assert people[who] in (moderator, admin)
                assert people[who] != case.author

        @rule(who=anyone, which=st.integers(0, 2), number=some)
        def submit(self, who, which, number):
            try:
                if which == 2:
                    self.cases.append(report(people[who], amount=number * 40))
                else:
                    self.cases.append(propose(products[which], people[who], stock=number))
            except Refusal:
                taken["refused"] += 1

        @rule(index=some, who=st.integers(0, 2), number=some)
        def revise(self, index, who, number):
            def take(case, actor):
                if case.amount:
                    return contributions.revise(case.id, {"amount": number}, actor=actor)
                return proposals.revise(case.id, {"stock": number}, actor=actor)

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
            who=st.integers(0, 4),
            version=st.integers(1, 2),
        )
        def decide(self, name, index, who, version):
            take = getattr(decisions, name)
            self.step(
                name, index, who, lambda c, a: take(c.id, actor=a, message="So", version=version)
            )

        @invariant()
        def balances_records_and_payments_add_up(self):
            assert [*checks.balances_equal_ledgers(), *checks.records_match_the_log()] == []
            for ledger in (Reward, CreditTransaction):
                rows = list(ledger.select(ledger, Submission).join(Submission))
                assert len({row.submission_id for row in rows}) == len(rows)
                for row in rows:
                    assert (row.submission.status, row.submission.author_id) == (
                        State.CONFIRMED,
                        row.user_id,
                    )

    run_state_machine_as_test(
        Portal, settings=hypothesis_settings(max_examples=20, stateful_step_count=30)
    )
    assert taken.keys() == {*ALLOWED, "refused"}
