"""What can return to a record does, and the rest is named before and afterwards."""

from unittest.mock import patch

import pytest

from portal.core.errors import Conflict
from portal.models import ExamCause, State
from portal.moderation import decisions, record_changes, undo
from portal.records import adoption, deleted_values
from tests.support.clients import text_of
from tests.support.commands import steward
from tests.support.factories import OPERATOR, reload, score
from tests.support.shop import sql

GONE = "Category cannot get its old value back: that record has been deleted."
only_adopted = pytest.mark.parametrize("goods", ["adopted"], indirect=True)


@pytest.fixture
def moved(goods, editor):
    """A published change whose old category has been deleted since."""
    goods.publish_first()
    submission = goods.change(editor, category=goods.garden, price="0.01")
    goods.delete_category(goods.pantry)
    return submission


def test_a_denial_restores_the_price_although_the_category_is_gone(goods, moved, moderator, web):
    page, url = web(moderator), f"/submissions/{moved.id}"
    before = page.text(url)
    answer = page.post(f"{url}/deny", follow=True)
    assert goods.values("price", "category") == ("2.40", goods.garden)
    assert [GONE in text for text in (before, text_of(answer), page.text(url))] == [True] * 3
    assert GONE in page.text("/log/")


def test_the_api_names_the_rest_before_and_afterwards(goods, moved, moderator, api):
    client, path = api(moderator), f"/submissions/{moved.id}"
    preview = client.get(f"{path}/restoration").json
    assert goods.values("price") == ("0.01",)
    assert (preview["restored"], preview["not_restored"]) == (["price"], ["category"])
    assert client.post(f"{path}/deny").json["remark"] == preview["remark"] == GONE
    assert client.get(f"{path}/restoration").status_code == 409


def test_the_rest_is_named_in_the_language_of_each_reader(moved, moderator, editor, api):
    decisions.deny(moved.id, actor=moderator)
    answer = api(editor).send("GET", f"/submissions/{moved.id}", headers={"Accept-Language": "de"})
    assert answer.json["remark"].startswith("Kategorie ")


def test_a_denial_in_bulk_names_the_rest(goods, moved, moderator, web):
    page, chosen = web(moderator), {"action": "deny", "rowid": f"{moved.id}:1"}
    asked, done = (page.post("/queue/action/", chosen | more) for more in ({}, {"sure": "1"}))
    assert goods.values("price") == ("2.40",)
    assert (GONE in text_of(asked), GONE in text_of(done)) == (True, True)


def test_withdrawing_restores_what_it_can(goods, moved, editor, web):
    page, url = web(editor), f"/submissions/{moved.id}/delete"
    before, after = page.text(url), text_of(page.post(url, message="A slip", follow=True))
    assert goods.values("price", "category") == ("2.40", goods.garden)
    assert (GONE in before, GONE in after) == (True, True)


def test_the_reviews_restore_what_they_can_and_leave_the_rest_to_a_moderator(
    goods, moved, reviewers, moderator
):
    assert score(moved, reviewers, 1, 1, 1).exam_cause is ExamCause.CONFLICT
    assert goods.values("price") == ("2.40",)
    assert decisions.deny(moved.id, actor=moderator).status is State.DENIED
    assert goods.values("price", "category") == ("2.40", goods.garden)


def test_a_field_that_cannot_leave_the_record_cannot_be_unticked(goods, moved, moderator):
    with pytest.raises(Conflict, match="Category"):
        decisions.confirm(moved.id, actor=moderator, fields=["price"])
    assert reload(moved).is_waiting


def test_a_revert_in_part_is_announced_and_needs_consent(goods, moved, moderator, api, web):
    decisions.confirm(moved.id, actor=moderator)
    client, path = api(moderator), f"/submissions/{moved.id}/revert"
    refused = client.post(path, message="No")
    assert (refused.status_code, goods.values("price")) == (409, ("0.01",))
    done = client.post(path, message="No", keep_later=True)
    assert (done.status_code, goods.values("price")) == (200, ("2.40",))
    assert (GONE in refused.text, done.json["remark"]) == (True, GONE)


def test_undoing_in_bulk_restores_what_it_can_as_the_preview_said(goods, moved, moderator):
    decisions.confirm(moved.id, actor=moderator)
    preview = steward("revert", "--author", "edda").stdout
    done = steward("revert", "--author", "edda", "--reason", "Spam").stdout
    assert (goods.values("price"), GONE in preview, done) == (("2.40",), True, preview)


def test_a_preview_knows_what_the_same_undo_brings_back(goods, moderator, admin, api):
    goods.change(moderator, category=goods.garden, sku="OAT-2")
    record_changes.delete(goods.categories, str(goods.pantry), actor=moderator)
    record_changes.create(goods.products, {"name": "Rye", "sku": "OAT-1"}, actor=moderator)
    preview = api(admin).post("/reverts/preview", author="mona").json
    done = api(admin).post("/reverts", author="mona", up_to=preview["up_to"], message="No").json
    assert (len(done["restored"]), done) == (3, preview)


@pytest.mark.parametrize(
    ("meanwhile", "named"),
    [
        (lambda goods: goods.add("Rye", sku="OAT-1"), "another record has it"),
        (
            lambda goods: adoption.configure(
                goods.products, {"read_only": ["sku"]}, actor=OPERATOR
            ),
            "the field is read-only",
        ),
    ],
    ids=["taken", "read-only"],
)
def test_one_field_holds_up_no_other(meanwhile, named, goods, editor, moderator, web):
    goods.publish_first()
    submission = goods.change(editor, sku="SPAM", price="0.01")
    meanwhile(goods)
    before = web(moderator).text(f"/submissions/{submission.id}")
    decisions.deny(submission.id, actor=moderator)
    assert goods.values("sku", "price") == ("SPAM", "2.40")
    assert named in before


@only_adopted
def test_a_check_constraint_stops_only_the_field_that_breaks_it(goods, editor, moderator, web):
    goods.change(OPERATOR, least=5, most=9)
    goods.publish_first()
    submission = goods.change(editor, least=1, price="0.01")
    goods.change(OPERATOR, most=2)
    before = web(moderator).text(f"/submissions/{submission.id}")
    assert goods.values("price") == ("0.01",)
    decisions.deny(submission.id, actor=moderator)
    assert goods.values("least", "price") == (1, "2.40")
    assert "Least cannot get its old value back: the table's rules refuse it." in before


@only_adopted
def test_fields_that_can_only_return_together_do(goods, editor, moderator):
    goods.change(OPERATOR, least=5, most=9)
    goods.publish_first()
    submission = goods.change(editor, least=20, most=30, sku="SPAM")
    goods.add("Rye", sku="OAT-1")
    decisions.deny(submission.id, actor=moderator)
    assert goods.values("least", "most", "sku") == (5, 9, "SPAM")


@only_adopted
def test_the_page_offers_a_revert_in_part_once_the_database_has_refused(goods, moderator, web):
    goods.change(OPERATOR, least=5, most=9)
    submission = goods.change(OPERATOR, least=1, price="0.01")
    goods.change(OPERATOR, most=2)
    page, url = web(moderator), f"/submissions/{submission.id}/revert"
    refused = page.post(url, reason="No")
    assert (refused.status_code, 'name="keep_later"' in refused.text) == (409, True)
    page.post(url, reason="No", keep_later="1")
    assert goods.values("least", "price") == (1, "2.40")


@only_adopted
def test_a_dropped_column_is_named(goods, moderator, api):
    submission = goods.change(OPERATOR, stock=1, price="0.01")
    sql("ALTER TABLE goods DROP COLUMN stock")
    done = api(moderator).post(f"/submissions/{submission.id}/revert", message="No")
    assert goods.values("price") == ("2.40",)
    assert "No longer in the table, and not restored: Stock." in done.text


def test_a_deleted_record_returns_without_a_category_that_is_gone(goods, moderator, api):
    submission = record_changes.delete(goods.products, goods.oats, actor=OPERATOR)
    goods.delete_category(goods.pantry)
    client, path = api(moderator), f"/submissions/{submission.id}/revert"
    assert GONE in client.post(path, message="Still sold").text
    assert client.post(path, message="Still sold", keep_later=True).json["remark"] == GONE
    assert goods.values("name", "category") == ("Oats", None)


@pytest.fixture(params=["with its columns", "without its columns"])
def deleted(request, goods):
    """The deletion of the oats. Older entries do not say which columns the table had."""
    sql("UPDATE goods SET unit = NULL")
    is_older = request.param == "without its columns"
    columns_of = (lambda table, action: None) if is_older else deleted_values.columns_to_log
    with patch.object(deleted_values, "columns_to_log", columns_of):
        return record_changes.delete(goods.products, goods.oats, actor=OPERATOR)


@only_adopted
@pytest.mark.parametrize("rule", ["NOT NULL DEFAULT 'x'", "DEFAULT 'x'"])
def test_a_column_added_since_a_deletion_takes_its_default(rule, goods, deleted, moderator, api):
    sql(f"ALTER TABLE goods ADD COLUMN origin TEXT {rule}")
    done = api(moderator).post(f"/submissions/{deleted.id}/revert", message="Still sold")
    assert done.status_code == 200, done.json
    assert sql("SELECT name, origin, unit FROM goods") == [("Oats", "x", None)]


@only_adopted
def test_a_new_column_takes_its_default_also_once_it_is_set_up(goods, moderator):
    submission = record_changes.delete(goods.products, goods.oats, actor=OPERATOR)
    sql("ALTER TABLE goods ADD COLUMN origin TEXT DEFAULT 'x'")
    sql("ALTER TABLE goods ADD COLUMN api_key TEXT NOT NULL DEFAULT 'y'")
    adoption.configure(goods.products, {"label": "Goods"}, actor=OPERATOR)
    undo.revert(submission.id, actor=moderator, message="Still sold")
    assert sql("SELECT origin, api_key FROM goods") == [("x", "y")]


@only_adopted
def test_a_revert_after_a_rename_says_what_it_leaves_out(goods, deleted, moderator, web):
    sql("ALTER TABLE goods RENAME COLUMN stock TO amount")
    page, url = web(moderator), f"/submissions/{deleted.id}"
    before = page.text(url)
    after = text_of(page.post(f"{url}/revert", reason="Still sold", follow=True))
    assert sql("SELECT name, amount FROM goods") == [("Oats", None)]
    lost = "No longer in the table, and not restored: Stock."
    assert (lost in before, lost in after) == (True, True)


@only_adopted
def test_a_renamed_column_is_no_change_by_others_to_a_new_record(goods, moderator):
    submission = record_changes.create(goods.products, {"name": "Spam", "stock": 7}, actor=OPERATOR)
    sql("ALTER TABLE goods RENAME COLUMN stock TO amount")
    undo.revert(submission.id, actor=moderator, message="No")
    assert sql("SELECT name FROM goods") == [("Oats",)]


@pytest.mark.parametrize("way", ["unticked", "revised away", "reopened and unticked"])
def test_a_field_that_left_the_submission_is_no_conflict(way, goods, editor, moderator):
    goods.publish_first()
    submission = goods.change(editor, price="3.00", stock=11)
    if way == "revised away":
        submission = record_changes.revise(submission.id, {"stock": 10}, actor=editor)
    elif way == "reopened and unticked":
        decisions.deny(submission.id, actor=moderator)
        undo.reopen(submission.id, actor=moderator, message="Too hasty")
    decisions.confirm(submission.id, actor=moderator, fields=["price"], version=submission.version)
    goods.change(OPERATOR, stock=12)
    undo.revert(submission.id, actor=moderator, message="No", version=submission.version)
    assert goods.values("price", "stock") == ("2.40", 12)


def test_an_unticked_field_does_not_shield_the_change_beneath_it(goods, editor, moderator):
    earlier = goods.change(OPERATOR, stock=20)
    goods.publish_first()
    submission = goods.change(editor, price="3.00", stock=21)
    decisions.confirm(submission.id, actor=moderator, fields=["price"])
    undo.revert(earlier.id, actor=moderator, message="No")
    assert goods.values("price", "stock") == ("3.00", 10)


def test_a_field_that_somebody_has_set_back_is_no_conflict(goods, moderator):
    submission = goods.change(OPERATOR, price="3.00", stock=11)
    goods.change(OPERATOR, stock=10)
    undo.revert(submission.id, actor=moderator, message="No")
    assert goods.values("price", "stock") == ("2.40", 10)
