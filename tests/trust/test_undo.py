from datetime import timedelta
from decimal import Decimal

import pytest

from portal.audit import log
from portal.core import signals
from portal.core.errors import Conflict, Invalid, NotAllowed
from portal.models import (
    ExamCause,
    Level,
    LogEntry,
    LogEvent,
    Product,
    Reward,
    State,
    Submission,
    now,
)
from portal.moderation import bulk_revert, claims, decisions, record_changes, undo
from portal.policy.policy import Policy
from portal.policy.transaction import writing
from tests.support.commands import steward
from tests.support.factories import (
    OPERATOR,
    give,
    make_product,
    propose,
    reload,
    report,
    score,
)
from tests.support.probes import at_once, dump, recorded_queries


@pytest.fixture
def confirmed(editor, moderator, product):
    return decisions.confirm(propose(product, editor, stock=11, price="3.00").id, actor=moderator)


def test_reverting_restores_and_takes_back_by_new_entries(confirmed, editor, moderator, product):
    sent = []
    with signals.reverted.connected_to(
        lambda case, **more: sent.append((case.id, more["entry"].new))
    ):
        case = undo.revert(confirmed.id, actor=moderator, message="Not on the invoice")
    assert (case.status, reload(product).__data__) == (State.REVERTED, product.__data__)
    assert [each.points for each in Reward.select().order_by(Reward.id)] == [2, -2]
    assert (reload(editor).reward_points, reload(editor).trust_level) == (0, 0)
    assert sent == [(case.id, {"price": "2.40", "stock": 10})]


def test_reverting_a_contribution_takes_back_its_credit(member, moderator):
    submission = decisions.confirm(report(member).id, actor=moderator)
    undo.revert(submission.id, actor=moderator, message="Never happened")
    assert (reload(member).credit, reload(member).reward_points) == (0, 0)


def test_a_deleted_record_returns_with_its_key(moderator, admin, product):
    submission = record_changes.delete("product", str(product.id), actor=moderator)
    make_product("Rye")
    undo.revert(submission.id, actor=admin, message="Still sold")
    assert reload(product).__data__ == product.__data__


def test_a_record_cannot_return_while_its_unique_value_is_taken(moderator, admin, product):
    submission = record_changes.delete("product", str(product.id), actor=moderator)
    make_product("Rye", sku="OAT-1")
    before = dump()
    with pytest.raises(Conflict, match="SKU"):
        undo.revert(submission.id, actor=admin, message="Still sold")
    assert dump() == before


def test_a_creation_that_is_in_use_is_not_reverted(moderator):
    submission = record_changes.create("category", {"name": "Pantry"}, actor=OPERATOR)
    make_product("Rye", category=submission.key)
    with pytest.raises(Conflict, match="in use"):
        undo.revert(submission.id, actor=moderator, message="No")


def test_a_correction_needs_a_reason_another_moderator_and_the_right_state(
    confirmed, editor, moderator, admin, product
):
    with pytest.raises(Invalid):
        undo.revert(confirmed.id, actor=moderator)
    with pytest.raises(NotAllowed):
        undo.revert(confirmed.id, actor=editor, message="Mine")
    own = decisions.confirm(report(moderator).id, actor=admin)
    with pytest.raises(NotAllowed):
        undo.revert(own.id, actor=moderator, message="Mine")
    with pytest.raises(Conflict, match="Only a denied"):
        undo.reopen(confirmed.id, actor=moderator, message="Again")
    with pytest.raises(Conflict, match="not been decided"):
        undo.revert(propose(product, editor, stock=1).id, actor=moderator, message="No")


def test_two_reverts_at_once_take_back_once(confirmed, editor, moderator, admin):
    calls = [
        lambda who=who: undo.revert(confirmed.id, actor=who, message="No")
        for who in (moderator, admin)
    ]
    assert sorted(type(each).__name__ for each in at_once(calls)) == ["Conflict", "Submission"]
    assert reload(editor).reward_points == 0


@pytest.mark.parametrize("later", [(12,), (12, 11)])
def test_a_later_change_is_never_overwritten(later, confirmed, moderator, product, api):
    for stock in later:
        propose(product, moderator, stock=stock)
    client, path = api(moderator), f"/submissions/{confirmed.id}/revert"
    refused = client.post(path, message="No")
    assert (refused.status_code, reload(product).price) == (409, 3)
    assert client.post(path, message="No", keep_later=True).json["status"] == "reverted"
    assert (reload(product).stock, reload(product).price) == (later[-1], Decimal("2.40"))


def test_what_was_erased_from_the_log_cannot_be_restored(confirmed, moderator):
    with writing(OPERATOR):
        entry = LogEntry.get(submission_id=confirmed.id, event=LogEvent.CONFIRMED)
        log.erase([entry.id], actor=OPERATOR)
    with pytest.raises(Conflict, match="erased"):
        undo.revert(confirmed.id, actor=moderator, message="No")


def test_deny_reopen_confirm_are_all_logged_and_paid_once(editor, moderator, product, reviewers):
    submission = decisions.deny(propose(product, editor, stock=11).id, actor=moderator)
    reopened = undo.reopen(submission.id, actor=moderator, message="The count was right")
    assert (reopened.status, reopened.exam_cause) == (State.PENDING, ExamCause.REOPENED)
    assert score(submission, reviewers, 9, 9, 9).is_waiting
    decisions.confirm(submission.id, actor=moderator)
    entries = LogEntry.select().where(
        LogEntry.submission_id == submission.id, LogEntry.user == moderator
    )
    events = [entry.event for entry in entries.order_by(LogEntry.id)]
    assert events == [LogEvent.DENIED, LogEvent.REOPENED, LogEvent.CONFIRMED]
    assert ([each.points for each in Reward.select()], reload(editor).trust_level) == ([2], 20)


def test_a_denied_submission_that_was_sent_again_is_not_reopened(editor, moderator, product):
    submission = decisions.deny(propose(product, editor, stock=11).id, actor=moderator)
    propose(product, editor, stock=11)
    with pytest.raises(Conflict, match="same again"):
        undo.reopen(submission.id, actor=moderator, message="Right after all")


def test_the_case_says_what_reverting_it_does(editor, moderator, product, web):
    page = web(moderator)
    for warning, submission in {
        "The old values return": propose(product, editor, stock=1),
        "The record is deleted": record_changes.create("product", {"name": "Spam"}, actor=editor),
        "The record returns": record_changes.delete(
            "product", str(make_product("Rye").id), actor=editor
        ),
        "Its credit and points": report(editor),
    }.items():
        decisions.confirm(submission.id, actor=moderator)
        assert warning in page.text(f"/submissions/{submission.id}")


def test_a_sweep_does_what_its_preview_showed_and_nothing_newer(
    clock, trusted, moderator, admin, product, api
):
    clock.shift(timedelta(days=1))
    since, rye = now().isoformat(), make_product("Rye", stock=1)
    paid = decisions.confirm(propose(product, trusted, stock=666).id, actor=moderator)
    stacked = propose(product, trusted, stock=777)
    corrected = propose(rye, trusted, stock=666)
    propose(rye, moderator, stock=2)
    held, claimed = report(trusted), report(trusted, amount="30")
    claims.claim(claimed.id, actor=admin)

    client = api(moderator)
    before = dump()
    preview = client.post("/reverts/preview", author="edda", since=since).json
    assert dump() == before
    names = ("restored", "kept", "denied", "skipped")
    assert [[each["id"] for each in preview[name]] for name in names] == [
        [stacked.id, paid.id], [corrected.id], [held.id], [claimed.id],
    ]  # fmt: skip
    newer = propose(rye, trusted, name="Dark rye")
    done = client.post("/reverts", author="edda", since=since, up_to=preview["up_to"], message="No")
    assert done.json == preview
    assert (reload(product).stock, reload(rye).stock, reload(newer).is_waiting) == (10, 2, True)
    assert (preview["points"], reload(trusted).reward_points) == (2, 2)


def test_a_preview_shows_each_change_reversed_and_the_credit_at_stake(
    editor, moderator, product, api, web
):
    for submission in (
        propose(product, editor, stock=666),
        record_changes.create("product", {"name": "Spam"}, actor=editor),
        record_changes.delete("product", str(make_product("Rye").id), actor=editor),
        report(editor, amount="40"),
    ):
        decisions.confirm(submission.id, actor=moderator)
    report(editor, amount="7")

    page = web(moderator).text("/undo/?author=edda")
    for each in ("Stock 666 → 10", "Delete this record", "Bring this record back", "−40.00"):
        assert each in page
    assert "40.00 credits to take back" in page
    assert "and a credit of 40.00" in steward("revert", "--author", "edda").stdout
    done = (
        api(moderator).post("/reverts", author="edda", up_to=submission.id + 1, message="No").json
    )
    assert (done["credit"], len(done["denied"]), reload(editor).credit) == ("40.00", 1, 0)


def test_a_sweep_reaches_only_what_one_moderates(editor, member, product):
    give(member, Level.MODERATOR, record=product)
    mine, _other = (propose(each, editor, stock=1) for each in (product, make_product("Rye")))
    assert bulk_revert.preview(Policy(member), bulk_revert.Scope(author="edda")).closed == [mine]
    own = propose(product, member, price="9")
    report(member)
    assert bulk_revert.preview(Policy(member), bulk_revert.Scope(author="pia")).closed == [own]
    with pytest.raises(NotAllowed):
        bulk_revert.run(bulk_revert.Scope(author="pia"), actor=editor, message="No")


def test_a_preview_costs_the_same_for_any_number(trusted, moderator):
    counts = []
    for name in ("Rye", "Rice", "Spelt"):
        propose(make_product(name), trusted, stock=1)
        with recorded_queries() as queries:
            bulk_revert.preview(Policy(moderator), bulk_revert.Scope(author="edda"))
        counts.append(len(queries))
    assert len(set(counts)) == 1


def test_an_import_is_undone_by_command(product, tmp_path):
    (tmp_path / "list.csv").write_text("sku,name,stock\nOAT-1,Oats,50\nRYE-1,Rye,5\n")
    steward("import", "product", tmp_path / "list.csv")
    operation = Submission.get(title="Rye").operation
    preview = steward("revert", "--operation", operation)
    assert (preview.stdout[:11], Product.select().count()) == ("2 restored,", 2)
    assert steward("revert", "--operation", operation, "--reason", "Old").stdout == preview.stdout
    assert [each.__data__ for each in Product.select()] == [product.__data__]
    assert (steward("revert").exit_code, steward("revert", "--author", "x").exit_code) == (2, 1)
