"""Undo, time travel and the checks on tables that somebody else owns."""

from urllib.parse import urlencode

import pytest

from portal import settings
from portal.core.errors import Conflict
from portal.models import Level
from portal.moderation import bulk_revert, decisions, record_changes, undo
from portal.policy.policy import Policy
from portal.records import adoption
from portal.trust import scores
from tests.support import shop
from tests.support.commands import steward
from tests.support.factories import OPERATOR, give, make_user


@pytest.fixture(autouse=True)
def adopted():
    shop.adopt()


def test_a_deleted_record_returns_under_its_composite_key(admin, web):
    before = shop.contents()
    submission = record_changes.delete("order", shop.ORDER, actor=OPERATOR)
    address = "/timeline?" + urlencode({"target": "order", "key": shop.ORDER})
    assert "The record is deleted." in web(admin).text(address)
    undo.revert(submission.id, actor=admin, message="Still wanted")
    assert shop.contents() == before


def test_an_outside_write_is_a_notice_and_is_never_overwritten(admin, api):
    submission = record_changes.update("Maker", "1", {"phone": "555-0199"}, actor=OPERATOR)
    assert "notice" not in steward("check").stdout
    shop.sql("""UPDATE "Maker" SET phone = '555-0000' WHERE id = 1""")
    done = steward("check")
    assert (done.exit_code, "notice" in done.stdout, "Maker 1 differs" in done.stdout) == (
        0,
        True,
        True,
    )
    with pytest.raises(Conflict, match="Phone"):
        undo.revert(submission.id, actor=admin, message="No")
    assert {each["time"] for each in api(admin).items("/targets/Maker/origins/1")} == {None}


def test_a_column_that_is_hidden_later_leaves_the_history(admin, api, web):
    submission = record_changes.update(
        "Maker", "1", {"phone": "555-0199", "name": "Apex"}, actor=OPERATOR
    )
    adoption.configure("Maker", {"hidden": ["api_token", "phone"]}, actor=OPERATOR)
    client, page = api(admin), web(admin)
    paths = (
        "/log",
        f"/submissions/{submission.id}",
        "/targets/Maker/differences/1?since=2020-01-01",
    )
    addresses = (
        "/log/",
        "/log/?export=csv",
        f"/submissions/{submission.id}",
        "/timeline?target=Maker&key=1",
    )
    for answer in (*map(client.get, paths), *map(page.get, addresses)):
        assert ("Apex" in answer.text, "555-01" in answer.text) == (True, False), answer.request.url
    assert "Apex" not in page.text("/log/?q=555-0199")
    assert "Acme" in page.get("/submissions/?export=csv").text


def test_a_record_that_points_at_itself_returns(admin):
    shop.sql('UPDATE "Maker" SET parent = 2 WHERE id = 2')
    before = shop.contents()
    undo.revert(
        record_changes.delete("Maker", "2", actor=OPERATOR).id, actor=admin, message="Wanted"
    )
    assert shop.contents() == before


def test_a_sweep_removes_a_denied_record_that_was_in_use_then(admin):
    before, author = shop.contents(), make_user("tara")
    settings.change({"confirmations_needed": 0}, actor=OPERATOR)
    for target in ("Stock Item", "order"):
        give(author, Level.EDITOR, target)
        scores.set_threshold(target, 0, actor=OPERATOR)
    item = record_changes.create("Stock Item", {"Item Name": "Spam", "price": 1}, actor=author)
    record_changes.create("order", {"select": "spam", "item": item.key}, actor=author)
    decisions.deny(item.id, actor=admin)

    alone = bulk_revert.run(
        bulk_revert.Scope(operation=item.operation), actor=admin, message="Spam"
    )
    assert ["still in use" in each.remark for each in alone.skipped] == [True]
    assert (
        len(bulk_revert.run(bulk_revert.Scope(author="tara"), actor=admin, message="Spam").restored)
        == 2
    )
    assert shop.contents() == before
    assert bulk_revert.preview(Policy(admin), bulk_revert.Scope(author="tara")).up_to is None
