"""A submission's page says why it would be refused, before anybody presses Confirm."""

import pytest

from portal.models import Level
from portal.moderation import decisions, record_changes
from portal.records import adoption, fields, made_tables
from tests.support.factories import OPERATOR, give, propose
from tests.support.field_settings import define
from tests.support.made import make
from tests.support.own_tables import adopt

WARNING = "This cannot be confirmed as it is."


@pytest.fixture
def waiting(member):
    make("taps", {"name": {}, "zip": {}, "town": {}}, [("A", "10", "Ulm"), ("B", "20", "Hof")])
    give(member, Level.EDITOR, "taps")
    return record_changes.update("taps", "1", {"name": "B", "zip": "02"}, actor=member)


def page(browser, submission):
    return " ".join(browser.text(f"/submissions/{submission.id}").split())


def test_a_rule_added_since_is_named_until_the_decision(web, admin, product, editor):
    waiting, browser = propose(product, editor, stock=500), web(admin)
    assert WARNING not in page(browser, waiting)
    define("product", "stock", max=100)
    for reader in (browser, web(editor)):
        assert f"{WARNING} Stock: Enter 100 or less." in page(reader, waiting)
    decisions.deny(waiting.id, actor=admin)
    assert WARNING not in page(browser, waiting)


def test_a_new_record_lacks_a_field_that_has_become_required(web, admin, member):
    adopt("name TEXT, town TEXT")
    give(member, Level.EDITOR, "t")
    waiting = record_changes.create("t", {"id": 1, "name": "Ann"}, actor=member)
    define("t", "town", required=True)
    assert "Town: This is required." in page(web(admin), waiting)


def test_only_deciders_learn_of_another_record(web, admin, member, waiting):
    fields.change("taps", "name", {"unique": True}, actor=OPERATOR)
    assert "Name: Another record already has this value." in page(web(admin), waiting)
    assert WARNING not in page(web(member), waiting)


def test_changes_to_the_table_are_named_while_they_last(web, admin, waiting):
    browser = web(admin)
    fields.remove("taps", "zip", actor=OPERATOR)
    assert "Zip: This field has been removed." in page(browser, waiting)
    fields.restore("taps", "zip", actor=OPERATOR)
    assert WARNING not in page(browser, waiting)
    fields.change("taps", "zip", {"type": "integer"}, actor=OPERATOR)
    assert f"{WARNING} Zip:" in page(browser, waiting)
    made_tables.archive("taps", actor=OPERATOR)
    assert "The table has been removed" in page(browser, waiting)


def test_a_hidden_field_is_not_named(web, admin, waiting):
    adoption.configure("taps", {"hidden": ["zip"]}, actor=OPERATOR)
    assert "Zip" not in page(web(admin), waiting)
