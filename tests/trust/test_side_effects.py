"""Undo and time travel where the database, or the application that owns it, has a say too."""

from datetime import timedelta

import pytest

from portal import settings
from portal.checks import invariants
from portal.core.errors import Conflict
from portal.db import storage
from portal.models import Level, State, Submission, now
from portal.models.deleted_values import DeletedValue
from portal.moderation import bulk_revert, decisions, record_changes, restoring, undo
from portal.policy.policy import Policy
from portal.privacy import erasure
from portal.records import adoption, history, tables
from portal.trust import scores
from tests.support import shop
from tests.support.commands import steward
from tests.support.factories import OPERATOR, give, make_product, make_user, reload

ITEMS = "Stock Item"


@pytest.fixture(autouse=True)
def adopted():
    shop.adopt()


@pytest.fixture
def trusted():
    user = make_user("tara")
    for target in (ITEMS, "Maker", "order"):
        give(user, Level.EDITOR, target)
        scores.set_threshold(target, 0, actor=OPERATOR)
    settings.change({"confirmations_needed": 0}, actor=OPERATOR)
    return user


def test_what_triggers_and_generated_columns_do_is_no_outside_write(admin, api, clock):
    before = now()
    clock.shift(timedelta(seconds=1))
    made = record_changes.create(ITEMS, {"Item Name": "Shelf", "price": "5"}, actor=OPERATOR)
    for key in (made.key, shop.LAMP):
        record_changes.update(ITEMS, key, {"price": "7"}, actor=OPERATOR)

    assert list(invariants.adopted_differences()) == []
    then = history.record_at(Policy(admin), tables.get(ITEMS), shop.LAMP, before)
    assert (then["price"], then["gross"], then["edits"]) == ("9.50", "19.00", 0)
    origins = api(admin).items(f"/targets/{ITEMS}/origins/{shop.LAMP}")
    assert {each["field"] for each in origins if each["time"]} == {"price", "gross", "edits"}


def test_a_side_effect_on_a_hidden_column_is_hidden_too(admin, api):
    record_changes.update(ITEMS, shop.LAMP, {"price": "7.25"}, actor=OPERATOR)
    assert "14.50" in api(admin).get("/log").text
    adoption.configure(ITEMS, {"hidden": ["gross"]}, actor=OPERATOR)
    assert "14.50" not in api(admin).get("/log").text


def test_a_trigger_does_not_keep_a_denied_record_in_the_table(admin, trusted):
    before = shop.contents()
    submission = record_changes.create(ITEMS, {"Item Name": "Spam", "price": "5"}, actor=trusted)
    record_changes.revise(submission.id, {"price": "6"}, actor=trusted)
    assert reload(submission).published

    decisions.deny(submission.id, actor=admin, version=2)
    assert shop.contents() == before


def test_a_trigger_does_not_tie_one_change_to_the_next(admin):
    first = record_changes.update(ITEMS, shop.DESK, {"price": "1"}, actor=OPERATOR)
    record_changes.update(ITEMS, shop.DESK, {"comment": "Oak"}, actor=OPERATOR)

    undo.revert(first.id, actor=admin, message="Too cheap")
    record = tables.get(ITEMS).present([shop.DESK])[shop.DESK]
    assert (record["price"], record["comment"], record["edits"]) == ("120.00", "Oak", 3)


def test_two_imports_into_an_adopted_table_are_undone(tmp_path):
    before, operations = shop.contents(), []
    for price in (5, 6):
        (file := tmp_path / "items.csv").write_text(f"Item Name,price\nShelf,{price}\n")
        done = steward("import", ITEMS, file, "--key", "Item Name")
        operations.append(Submission.select().order_by(Submission.id.desc()).get().operation)
        assert operations[-1] in done.stderr
    assert list(invariants.adopted_differences()) == []

    for operation in reversed(operations):
        done = steward("revert", "--operation", operation, "--reason", "Wrong file")
        assert done.stdout.startswith("1 restored")
    assert shop.contents() == before


def test_a_new_record_stays_once_its_owner_has_filled_in_an_empty_field(admin):
    submission = record_changes.create("Maker", {"name": "Cobb"}, actor=OPERATOR)
    shop.sql("""UPDATE "Maker" SET phone = '555-0123' WHERE name = 'Cobb'""")

    with pytest.raises(Conflict, match="Phone"):
        undo.revert(submission.id, actor=admin, message="No")


def test_reopening_does_not_take_another_record_with_the_same_key_for_its_own(admin, trusted):
    order = {"select": "first", "item": shop.DESK}
    submission = record_changes.create("order", order | {"amount": 1}, actor=trusted)
    decisions.deny(submission.id, actor=admin)
    record_changes.create("order", order | {"amount": 9}, actor=OPERATOR)

    assert not undo.reopen(submission.id, actor=admin, message="Look again").published
    with pytest.raises(Conflict, match="already has this combination"):
        decisions.confirm(submission.id, actor=admin)


def delete(target, key, admin):
    """Delete a record by a proposal that is confirmed."""
    author = make_user(f"author{Submission.select().count()}")
    give(author, Level.EDITOR, target)
    return decisions.confirm(record_changes.delete(target, key, actor=author).id, actor=admin)


def delete_at_once(target, key, admin):
    return record_changes.delete(target, key, actor=OPERATOR)


@pytest.mark.parametrize("delete", [delete, delete_at_once])
def test_a_deleted_record_returns_with_its_hidden_and_binary_values(admin, delete):
    shop.sql('DELETE FROM "order"')
    shop.sql("""UPDATE "Stock Item" SET comment = 'Dented'""")
    adoption.configure(ITEMS, {"hidden": ["price", "gross", "seen", "data"]}, actor=OPERATOR)
    before = shop.contents()
    lamp, maker = delete(ITEMS, shop.LAMP, admin), delete("Maker", "1", admin)
    adoption.configure("Maker", {"hidden": ["api_token", "phone"]}, actor=OPERATOR)

    for submission in (maker, lamp):
        assert restoring.plan(submission).remark is None
        undo.revert(submission.id, actor=admin, message="Still wanted")
    assert shop.contents() == before
    assert "s3cret" not in str(shop.sql("SELECT * FROM steward_log_entry"))
    assert DeletedValue.select().count() == 0


def test_a_product_returns_with_its_hidden_code_unless_that_is_taken(admin, product):
    adoption.configure("product", {"hidden": ["sku", "price", "active"]}, actor=OPERATOR)
    submission = delete("product", str(product.id), admin)
    adoption.configure("product", {"hidden": []}, actor=OPERATOR)
    rival = make_product("Other oats", sku="OAT-1")
    with pytest.raises(Conflict, match="hidden field"):
        undo.revert(submission.id, actor=admin, message="Still wanted")

    record_changes.delete("product", str(rival.id), actor=OPERATOR)
    adoption.configure("product", {"hidden": ["sku"]}, actor=OPERATOR)
    undo.revert(submission.id, actor=admin, message="Still wanted")
    adoption.configure("product", {"hidden": []}, actor=OPERATOR)
    assert reload(product).__data__ == product.__data__
    assert invariants.breaches() == []


def test_a_revert_says_so_where_nothing_was_kept(admin):
    submission = delete("Maker", "2", admin)
    DeletedValue.delete().execute()  # as for a deletion by an earlier version

    undo.revert(submission.id, actor=admin, message="Still wanted")
    assert "hidden or binary" in restoring.logged_plan(submission).remark


def test_hidden_values_go_when_their_deletion_is_erased(admin):
    shop.sql('DELETE FROM "order"')
    person = make_user("orla", first_name="Orla", last_name="Fenwick")
    shop.sql(f"""UPDATE "Stock Item" SET comment = 'orla@example.org' WHERE id = '{shop.LAMP}'""")
    stays, _goes = (delete(ITEMS, key, admin) for key in (shop.DESK, shop.LAMP))
    erasure.erase(person.id, actor=OPERATOR)
    assert {each.entry.submission_id for each in DeletedValue.select()} == {stays.id}


def test_a_revert_says_that_a_field_which_is_hidden_by_now_stays(admin):
    submission = record_changes.update(
        "Maker", "1", {"phone": "555-0199", "name": "Apex"}, actor=OPERATOR
    )
    adoption.configure("Maker", {"hidden": ["api_token", "phone"]}, actor=OPERATOR)

    sweep = bulk_revert.run(
        bulk_revert.Scope(operation=submission.operation), actor=admin, message="No"
    )
    assert ["hidden or binary" in item.remark for item in sweep.restored] == [True]
    assert shop.sql('SELECT name, phone FROM "Maker" WHERE id = 1') == [("Acme", "555-0199")]


def test_a_trigger_that_ends_the_transaction_refuses_the_whole_step(admin, api, trusted):
    if not storage.is_sqlite():
        pytest.skip("Only SQLite's triggers can roll a transaction back.")
    submission = record_changes.update("Maker", "1", {"phone": "555-0199"}, actor=trusted)
    shop.sql(
        """CREATE TRIGGER frozen BEFORE UPDATE ON "Maker"
        BEGIN SELECT RAISE(ROLLBACK, 'Frozen'); END"""
    )

    answer = api(admin).post(f"/submissions/{submission.id}/deny")
    assert (answer.status_code, "trigger" in answer.json["detail"]) == (409, True)
    assert reload(submission).status is State.PENDING


def test_a_default_in_a_read_only_column_is_no_breach():
    adoption.configure("product", {"read_only": ["active"]}, actor=OPERATOR)
    make_product("Rye")
    assert steward("check").exit_code == 0


def test_a_proposal_can_be_revised_once_one_of_its_columns_is_gone():
    give(editor := make_user("edda"), Level.EDITOR, "Maker")
    submission = record_changes.update(
        "Maker", "1", {"phone": "555-0199", "name": "Apex"}, actor=editor
    )
    shop.sql('ALTER TABLE "Maker" DROP COLUMN phone')

    assert record_changes.revise(submission.id, {"name": "Alpha"}, actor=editor).new == {
        "name": "Alpha"
    }


def test_the_queue_shows_one_import_as_a_batch(editor, moderator, api, web, tmp_path):
    record_changes.create("product", {"name": "Spelt"}, actor=editor)
    (file := tmp_path / "grain.csv").write_text("name\nBarley\nMillet\n")
    operation = steward("import", "product", file, "--as", "edda").stderr.split("--operation ")[1][
        :32
    ]

    listed = api(moderator).items(f"/submissions?operation={operation}")
    assert [each["title"] for each in listed] == ["Millet", "Barley"]
    page = web(moderator).text(f"/queue/?operation={operation}")
    assert ("Barley" in page, "Spelt" in page) == (True, False)
