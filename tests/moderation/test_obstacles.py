"""A submission's page says why it would be refused, before anybody presses Confirm."""

import pytest

from portal import settings
from portal.core.errors import Conflict, Invalid
from portal.db.field_settings import FieldSettings
from portal.models import ExamCause, Level
from portal.moderation import decisions, record_changes
from portal.records import adoption, fields, made_tables
from portal.trust import scores
from tests.support.factories import OPERATOR, give, propose, reload
from tests.support.field_settings import define
from tests.support.made import make
from tests.support.own_tables import adopt
from tests.support.rendered_forms import save
from tests.support.upload_fields import wells_of_kind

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


def test_a_revision_does_not_read_a_kept_value_by_its_new_type(web, member, waiting):
    fields.change("taps", "zip", {"type": "integer"}, actor=OPERATOR)
    with pytest.raises(Invalid, match="no longer hold “02”"):
        record_changes.revise(waiting.id, {"name": "C"}, actor=member)
    refused = save(web(member), f"/submissions/{waiting.id}/revise", name="C")
    assert "no longer hold “02”" in refused.text
    assert record_changes.revise(waiting.id, {"zip": 3}, actor=member).new == {
        "name": "B",
        "zip": 3,
    }


def test_a_waiting_picture_does_not_become_a_text():
    wells = wells_of_kind("made")
    token = wells.picture()
    waiting = wells.change(wells.editor, photo=token)
    fields.change("wells", "photo", {"type": "text"}, actor=OPERATOR)
    assert reload(waiting).exam_cause is ExamCause.CONFLICT
    with pytest.raises(Conflict):
        decisions.confirm(waiting.id, actor=wells.moderator)
    fields.change("wells", "photo", {"type": "image"}, actor=OPERATOR)
    decisions.confirm(waiting.id, actor=wells.moderator)
    assert wells.stored("photo") == token


def test_a_published_change_is_warned_of_and_can_be_confirmed(web, admin, product, editor):
    scores.set_threshold("product", 20, actor=OPERATOR)
    settings.change({"confirmations_needed": 1}, actor=OPERATOR)
    decisions.confirm(propose(product, editor, stock=1).id, actor=admin)
    published = propose(product, editor, stock=500)
    define("product", "stock", max=100)
    assert "Confirming leaves it there. Stock: Enter 100 or less." in page(web(admin), published)
    decisions.confirm(published.id, actor=admin)


def test_a_published_change_is_not_revised_over_a_value_that_a_new_type_would_alter(admin, member):
    columns = {"name": FieldSettings(), "zip": FieldSettings()}
    made_tables.create("pumps", None, columns, actor=admin, rows=[("A", "02")])
    give(member, Level.EDITOR, "pumps")
    scores.set_threshold("pumps", 20, actor=OPERATOR)
    settings.change({"confirmations_needed": 1}, actor=OPERATOR)
    first = record_changes.update("pumps", "1", {"name": "B"}, actor=member)
    decisions.confirm(first.id, actor=admin)
    published = record_changes.update("pumps", "1", {"zip": "7"}, actor=member)
    assert published.published
    fields.change("pumps", "zip", {"type": "integer"}, actor=admin)
    with pytest.raises(Conflict, match="no longer be revised"):
        record_changes.revise(published.id, {"name": "C"}, actor=member)
