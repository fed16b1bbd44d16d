import itertools
from functools import partial

import pytest

from portal import settings
from portal.core import signals
from portal.core.errors import Conflict, Invalid, NotAllowed
from portal.models import (
    LogEntry,
    LogEvent,
    Message,
    Product,
    Reward,
    RewardCut,
    State,
    Submission,
    Validation,
    Verdict,
)
from portal.moderation import contributions, decisions, queue, record_changes
from portal.policy import scopes
from portal.policy.policy import Policy
from tests.support.factories import OPERATOR, make_product, make_user, propose, reload, report
from tests.support.probes import at_once, dump, recorded_queries


@pytest.fixture
def case(editor, product):
    return propose(product, editor, price="3.00")


def test_confirming_applies_logs_validates_pays_and_writes(case, editor, moderator, product):
    decisions.confirm(case.id, actor=moderator, message="Well spotted")
    entry = LogEntry.get(submission_id=case.id, event=LogEvent.CONFIRMED)
    steps = Validation.select().where(Validation.submission == case).order_by(Validation.id)
    assert (reload(product).price, reload(editor).reward_points) == (3, 2)
    assert (entry.user, entry.old, entry.new) == (moderator, {"price": "2.40"}, {"price": "3.00"})
    assert [(s.status, s.user) for s in steps] == [
        (Verdict.OPEN, editor),
        (Verdict.VALIDATED, moderator),
    ]
    assert [(m.author, m.text) for m in Message.select()] == [(moderator, "Well spotted")]


def test_a_denied_change_pays_nothing_and_gets_the_standard_text(case, editor, moderator, product):
    settings.change({"deny_text": "Not this time."}, actor=OPERATOR)
    assert decisions.deny(case.id, actor=moderator).validation is Verdict.REJECTED
    assert (reload(product).price, reload(editor).reward_points) == (product.price, 0)
    assert Message.get().text == "Not this time."


def test_creations_and_deletions_wait_too(editor, moderator, product):
    made = record_changes.create("product", {"name": "Rye"}, actor=editor)
    gone = record_changes.delete("product", str(product.id), actor=editor)
    assert [each.name for each in Product.select()] == ["Oats"]
    made, gone = (decisions.confirm(each.id, actor=moderator) for each in (made, gone))
    assert [(str(each.id), each.name) for each in Product.select()] == [(made.key, "Rye")]
    assert reload(editor).reward_points == 5 + 1


@pytest.mark.parametrize(
    "step", [decisions.confirm, decisions.deny, partial(decisions.delete, message="Stale tab")]
)
def test_a_decided_case_refuses_with_its_state_and_who_brought_it_about(
    step, case, moderator, admin
):
    decisions.confirm(case.id, actor=moderator)
    with pytest.raises(Conflict, match="already decided: confirmed by mona"):
        step(case.id, actor=admin)


@pytest.mark.parametrize("version", [None, 1, 3])
def test_after_a_revision_a_decision_must_name_the_version(version, case, editor, moderator):
    record_changes.revise(case.id, {"price": "300"}, actor=editor)
    with pytest.raises(Conflict, match="version 2"):
        decisions.confirm(case.id, actor=moderator, version=version)
    assert decisions.confirm(case.id, actor=moderator, version=2).status is State.CONFIRMED


def test_nobody_decides_what_they_wrote_or_entered(admin, moderator, member):
    own = report(admin)
    entered = contributions.contribute(
        "Swept the yard", 5, own.worked_on, actor=admin, author=member
    )
    for each in (own, entered):
        with pytest.raises(NotAllowed, match="your own"):
            decisions.confirm(each.id, actor=admin)
    assert list(queue.to_decide(Policy(admin))) == []


def test_a_lone_administrator_may_decide_their_own_which_is_marked_and_earns_no_points(admin):
    own = report(admin)
    assert list(queue.to_decide(Policy(admin))) == [own]
    confirmed = decisions.confirm(own.id, actor=admin)
    assert LogEntry.get(event=LogEvent.CONFIRMED).details["self_decided"] is True
    assert (confirmed.reward_cut, reload(admin).reward_points) == (RewardCut.SELF_DECIDED, 0)


def test_a_lone_moderator_may_not(moderator):
    with pytest.raises(NotAllowed):
        decisions.confirm(report(moderator).id, actor=moderator)


def test_deleting_is_soft_and_needs_a_reason(case, editor, moderator):
    with pytest.raises(Invalid):
        decisions.delete(case.id, actor=editor, message=" ")
    decisions.delete(case.id, actor=editor, message="Wrong shelf")
    assert (reload(case).status, Message.get().text) == (State.DELETED, "Wrong shelf")
    assert case not in list(scopes.submissions(Policy(moderator)))
    with pytest.raises(Conflict, match="edda has set the status to “Deleted”"):
        decisions.confirm(case.id, actor=moderator)


def test_a_value_that_became_impossible_is_refused_with_the_cause(editor, moderator, product):
    waiting = propose(product, editor, sku="NEW")
    make_product("Rye", sku="NEW")
    with pytest.raises(Conflict, match="SKU: Another record"):
        decisions.confirm(waiting.id, actor=moderator)


def test_twenty_simultaneous_confirmations_apply_and_pay_once(case, editor):
    moderators = [make_user(f"m{number}", "moderator") for number in range(20)]
    results = at_once([partial(decisions.confirm, case.id, actor=each) for each in moderators])
    assert sum(isinstance(each, Submission) for each in results) == 1
    assert sum("already decided" in str(each) for each in results) == 19
    assert (
        LogEntry.select()
        .where(LogEntry.submission_id == case.id, LogEntry.event == LogEvent.CONFIRMED)
        .count()
        == 1
    )
    assert (Reward.select().count(), reload(editor).reward_points) == (1, 2)


def test_a_refused_confirmation_leaves_no_lock_behind(case, editor, moderator):
    with pytest.raises(NotAllowed):
        decisions.confirm(case.id, actor=editor)
    [result] = at_once([partial(decisions.confirm, case.id, actor=moderator)])
    assert result.status is State.CONFIRMED


class Injected(Exception):
    pass


@pytest.mark.parametrize("kind", ["change", "contribution"])
def test_a_failure_at_any_statement_of_a_confirmation_stores_nothing(kind, case, editor, moderator):
    case = case if kind == "change" else report(editor)
    before = dump()
    for failing in itertools.count(1):
        counter = itertools.count(1)

        def fail(sql, failing=failing, counter=counter):
            if next(counter) == failing:
                raise Injected

        try:
            with recorded_queries(fail) as queries:
                decisions.confirm(case.id, actor=moderator)
            break
        except Injected:
            assert dump() == before, queries[-1]
    written = " ".join(sql for sql in queries if not sql.startswith("SELECT"))
    for table in ("log_entry", "validation", "reward", "message", "user", "submission"):
        assert f'"steward_{table}"' in written


def test_a_failing_hook_stores_nothing(case, moderator):
    def fail(sender, **more):
        raise Injected

    before = dump()
    with signals.decided.connected_to(fail), pytest.raises(Injected):
        decisions.confirm(case.id, actor=moderator)
    assert dump() == before
