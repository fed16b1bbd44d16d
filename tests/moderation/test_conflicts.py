from decimal import Decimal

import pytest

from portal.core.errors import Conflict, Invalid
from portal.models import ExamCause, Level, LogEntry, LogEvent, Product, RewardCut, State
from portal.moderation import conflicts, decisions, record_changes
from portal.policy.policy import Policy
from tests.support.factories import give, propose, reload, score

OLD_FORM = {"name": "Oats", "price": "2.40"}


def found(case, viewer):
    return conflicts.find(Policy(viewer), [reload(case)])[case.id]


def save_old_form(product, actor, **changes):
    return record_changes.update(
        "product", str(product.id), OLD_FORM | changes, actor=actor, base=OLD_FORM
    )


def test_an_older_form_with_a_new_name_keeps_the_newer_price(admin, moderator, product):
    propose(product, admin, price="3")
    save_old_form(product, moderator, name="Rolled oats")
    assert (reload(product).name, reload(product).price) == ("Rolled oats", 3)


def test_an_older_form_with_a_new_price_is_a_conflict(admin, moderator, editor, product):
    propose(product, admin, price="3")
    with pytest.raises(Conflict, match="Price"):
        save_old_form(product, moderator, name="Rolled oats", price="4")
    held = save_old_form(product, editor, price="4")
    assert (held.exam_cause, reload(product).name) == (ExamCause.CONFLICT, "Oats")


def test_rivals_show_while_both_wait_and_other_fields_merge(editor, member, moderator, product):
    give(member, Level.EDITOR)
    mine, theirs = propose(product, editor, price="3"), propose(product, member, price="4")
    other = propose(product, member, stock=1)
    assert [(c.field, c.overtaken, c.rivals) for c in found(mine, moderator)] == [
        ("price", False, [theirs])
    ]
    assert found(other, moderator) == []
    for each in (mine, other):
        decisions.confirm(each.id, actor=moderator)
    assert (reload(product).price, reload(product).stock) == (3, 1)
    [conflict] = found(theirs, moderator)
    assert (conflict.seen, conflict.present, conflict.proposed) == ("2.40", "3.00", "4.00")


def test_nothing_is_overwritten_until_the_moderator_chooses(editor, moderator, product, reviewers):
    submission = propose(product, editor, price="3", stock=1)
    propose(product, moderator, price="5")
    assert score(submission, reviewers, 9, 9, 9).exam_cause is ExamCause.CONFLICT
    for overwrite in (None, {"price": "4.00"}):
        with pytest.raises(Conflict, match="Nothing was overwritten"):
            decisions.confirm(submission.id, actor=moderator, overwrite=overwrite)
    assert (reload(product).price, reload(product).stock) == (5, 10)
    decisions.confirm(submission.id, actor=moderator, overwrite={"price": "5.00"})
    assert LogEntry.get(submission_id=submission.id, event=LogEvent.CONFIRMED).old == {
        "price": "5.00",
        "stock": 10,
    }


def test_part_of_a_change_can_be_accepted_and_the_log_shows_both(editor, moderator, product):
    submission = propose(product, editor, price="3", stock=1)
    for wrong in ([], ["name"]):
        with pytest.raises(Invalid):
            decisions.confirm(submission.id, actor=moderator, fields=wrong)
    decisions.confirm(submission.id, actor=moderator, fields=["stock"])
    entry = LogEntry.get(submission_id=submission.id, event=LogEvent.CONFIRMED)
    assert (entry.new, entry.details["proposed"]) == ({"stock": 1}, {"price": "3.00", "stock": 1})
    assert reload(product).price == Decimal("2.40")


def test_a_value_that_is_already_there_is_no_conflict(editor, moderator, product):
    submission = propose(product, editor, price="3")
    propose(product, moderator, price="3")
    confirmed = decisions.confirm(submission.id, actor=moderator)
    assert (confirmed.status, confirmed.reward_cut) == (State.CONFIRMED, RewardCut.ALREADY_APPLIED)


def test_a_change_to_a_deleted_record_goes_to_exam_and_cannot_be_confirmed(
    editor, moderator, product, web
):
    submission = propose(product, editor, price="3")
    record_changes.delete("product", str(product.id), actor=moderator)
    assert "The record has been deleted since" in web(moderator).text(
        f"/submissions/{submission.id}"
    )
    with pytest.raises(Conflict, match="deleted"):
        decisions.confirm(submission.id, actor=moderator)


def test_a_deletion_does_not_swallow_a_later_change(editor, moderator, product):
    submission = record_changes.delete("product", str(product.id), actor=editor)
    propose(product, moderator, barcode="4001")
    with pytest.raises(Conflict, match="Barcode"):
        decisions.confirm(submission.id, actor=moderator)
    decisions.confirm(submission.id, actor=moderator, overwrite={"barcode": "4001"})
    assert Product.select().count() == 0


def test_a_conflict_in_the_only_field_offers_no_choice_that_would_be_refused(
    editor, moderator, product, web
):
    submission = propose(product, editor, price="3")
    propose(product, moderator, price="5")
    text = web(moderator).text(f"/submissions/{submission.id}")
    assert "Deny to keep the present value: 5.00 Take the proposal: 3.00" in text
