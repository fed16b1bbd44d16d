"""A published change that has left the record by the time it is confirmed earns nothing."""

import pytest

from portal.models import State
from portal.moderation import bulk_decisions, decisions, record_changes, undo
from portal.trust import scores
from tests.support.clients import text_of
from tests.support.factories import OPERATOR, reload, score
from tests.support.shop import sql

DELETED, SET_BACK = "The record has been deleted since.", "Set back since: Stock."


@pytest.fixture(autouse=True)
def publishing(goods):
    goods.publish_first()


@pytest.fixture(params=["set back", "updated and deleted", "created and deleted"])
def undone(request, goods, editor):
    """The submission, and what its page should say."""
    if request.param == "created and deleted":
        submission = record_changes.create(goods.products, {"name": "Rye"}, actor=editor)
    else:
        submission = goods.change(editor, stock=11)
    if request.param == "set back":
        goods.change(OPERATOR, stock=10)
        return submission, SET_BACK
    record_changes.delete(goods.products, submission.key, actor=OPERATOR)
    return submission, DELETED


def earnings(user):
    found = scores.summary_for(user.id)
    return reload(user).reward_points, found.overall.decided, found.vouched


def test_it_is_shown_and_earns_neither_points_nor_trust(undone, editor, moderator, web, api):
    (submission, said), page = undone, web(moderator)
    before, listed = page.text(f"/submissions/{submission.id}"), page.text("/queue/")
    [shape] = api(moderator).items("/submissions?queue=decide")
    page.post(f"/submissions/{submission.id}/confirm")
    assert (reload(submission).status, earnings(editor)) == (State.CONFIRMED, (0, 0, 0))
    assert (said in before, "Undone" in listed, said in shape["remark"]) == (True, True, True)
    assert "no longer in the record" in page.text(f"/submissions/{submission.id}")


def test_the_reviews_do_not_pay_for_it(goods, editor, reviewers):
    submission = goods.change(editor, stock=11)
    goods.change(OPERATOR, stock=10)
    assert (score(submission, reviewers, 9, 9, 9).status, earnings(editor)) == (
        "confirmed",
        (0, 0, 0),
    )


def test_confirming_in_bulk_shows_it_and_does_not_pay(goods, editor, moderator, web):
    submission = goods.change(editor, stock=11)
    goods.change(OPERATOR, stock=10)
    asked = web(moderator).post("/queue/action/", action="confirm", rowid=f"{submission.id}:1")
    bulk_decisions.decide_many(
        "confirm", [bulk_decisions.SubmissionRef(submission.id, 1)], actor=moderator
    )
    assert (earnings(editor), SET_BACK in text_of(asked)) == ((0, 0, 0), True)
    undo.revert(submission.id, actor=moderator, message="No")
    assert earnings(editor) == (0, 1, 0)


@pytest.mark.parametrize(("accepted", "points"), [(None, 2), (["price"], 2), (["stock"], 0)])
def test_only_the_accepted_fields_count(accepted, points, goods, editor, moderator):
    submission = goods.change(editor, stock=11, price="3.00")
    goods.change(OPERATOR, stock=10)
    assert decisions.confirm(submission.id, actor=moderator, fields=accepted).points == points


def test_a_change_that_others_have_built_on_is_shown_and_paid(goods, editor, moderator, web):
    submission = goods.change(editor, stock=11)
    goods.change(OPERATOR, stock=12)
    assert "Changed since: Stock." in web(moderator).text(f"/submissions/{submission.id}")
    decisions.confirm(submission.id, actor=moderator)
    assert earnings(editor) == (2, 1, 1)


def test_a_record_that_was_deleted_and_brought_back_is_paid(goods, editor, moderator):
    submission = record_changes.create(goods.products, {"name": "Rye"}, actor=editor)
    deletion = record_changes.delete(goods.products, submission.key, actor=OPERATOR)
    undo.revert(deletion.id, actor=moderator, message="Still sold")
    assert decisions.confirm(submission.id, actor=moderator).points == 5


def test_a_later_record_does_not_pass_for_the_deleted_one(goods, editor, moderator):
    submission = record_changes.create(goods.products, {"name": "Rye"}, actor=editor)
    record_changes.delete(goods.products, submission.key, actor=OPERATOR)
    goods.add("Rye")  # SQLite gives it the same key in the adopted table
    assert decisions.confirm(submission.id, actor=moderator).points == 0


@pytest.mark.parametrize("goods", ["adopted"], indirect=True)
@pytest.mark.parametrize("statement", ["UPDATE goods SET stock = 10", "DELETE FROM goods"])
def test_what_the_owner_of_the_table_has_undone_is_not_paid(statement, goods, editor, moderator):
    submission = goods.change(editor, stock=11)
    sql(statement)
    assert decisions.confirm(submission.id, actor=moderator).points == 0
