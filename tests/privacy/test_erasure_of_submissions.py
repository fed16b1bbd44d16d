"""No erasure lets "[erased]" be confirmed, reopened or reverted into a record."""

import pytest

from portal import settings
from portal.audit import log
from portal.core.errors import Conflict
from portal.models import Level, Product, State
from portal.models.credentials import AccountEvent
from portal.moderation import claims, decisions, record_changes, restoring, threads, undo
from portal.policy.transaction import writing
from portal.privacy import erasure
from portal.records import adoption
from portal.trust import scores
from tests.privacy.traces import every_place, traces
from tests.support import shop
from tests.support.factories import (
    OPERATOR,
    PASSWORD,
    give,
    make_product,
    make_user,
    propose,
    reload,
    report,
)

NAMED = "Grown by Zebulon Jürgensmann"


def test_a_waiting_ginger_beer_stays_whole_when_ginger_erases_herself(api, moderator):
    ginger = make_user("gr", first_name="Ginger", last_name="Rowntree")
    give(ginger, Level.EDITOR)
    waiting = record_changes.create("product", {"name": "Ginger beer"}, actor=ginger)
    assert api(ginger).post("/me/erase", present=PASSWORD).json == {"erased": True}
    decisions.confirm(waiting.id, actor=moderator)
    assert Product.get().name == reload(waiting).title == "Ginger beer"


def test_their_own_submissions_that_name_them_are_withdrawn(person, moderator, product):
    change, work = propose(product, person, description=NAMED), report(person, "Zebulon's stall")
    claims.claim(change.id, actor=moderator)
    assert erasure.erase_myself(PASSWORD, actor=person)
    assert [reload(each).status for each in (change, work)] == [State.DELETED] * 2
    assert traces() == []


@pytest.mark.parametrize("is_chosen", [False, True])
def test_somebody_elses_waits_whole_unless_its_withdrawal_is_chosen(
    is_chosen, person, editor, product
):
    waiting = propose(product, editor, description=NAMED)
    removals = [f"submission:{waiting.id}"] if is_chosen else None
    done = erasure.erase(person.id, actor=OPERATOR, removals=removals)
    if is_chosen:
        assert (reload(waiting).status, done.remains_in, traces()) == (State.DELETED, [], [])
        assert done.removed == ["Withdraw the waiting submission “Oats”."]
    else:
        assert (reload(waiting).is_waiting, reload(waiting).new) == (True, {"description": NAMED})
        assert done.remains_in == ["Submissions"]


def test_a_change_that_takes_the_name_out_of_a_record_can_still_be_confirmed(person, editor, admin):
    honey = make_product("Honey", description=NAMED)
    waiting = propose(honey, editor, description="Local")
    erasure.erase(person.id, actor=admin)
    decisions.confirm(waiting.id, actor=admin)
    assert (reload(honey).description, traces()) == ("Local", [])


def test_a_published_change_leaves_its_record_whole_when_it_is_withdrawn(person, editor, product):
    scores.set_threshold("product", 0, actor=OPERATOR)
    settings.change({"confirmations_needed": 0}, actor=OPERATOR)
    published = propose(product, editor, description=NAMED, price="0.01")
    assert published.published
    erasure.erase(person.id, actor=OPERATOR, places=every_place(person))
    assert (reload(product).description, reload(product).price) == (None, product.price)
    assert (reload(published).status, traces()) == (State.DELETED, [])


def test_a_denied_change_that_was_blanked_cannot_be_reopened(person, editor, admin, product):
    denied = decisions.deny(propose(product, editor, description=NAMED).id, actor=admin)
    erasure.erase(person.id, actor=admin)
    assert traces() == []
    with pytest.raises(Conflict, match="has been erased"):
        undo.reopen(denied.id, actor=admin, message="On second thought")


def test_a_revert_writes_no_blanked_value_back(person, editor, admin):
    honey = make_product("Honey", description=NAMED)
    change = decisions.confirm(propose(honey, editor, description="Local").id, actor=admin)
    erasure.erase(person.id, actor=admin)
    with pytest.raises(Conflict, match="erased"):
        undo.revert(change.id, actor=admin, message="Was better")
    assert reload(honey).description == "Local"


def test_a_deletion_whose_comment_named_them_comes_back_with_its_hidden_values(person, admin):
    shop.adopt()
    adoption.configure("Maker", {"hidden": ["api_token"]}, actor=admin)
    shop.sql("""UPDATE "Maker" SET api_token = 's3cret' WHERE id = 2""")
    before = shop.sql('SELECT * FROM "Maker" WHERE id = 2')
    deletion = record_changes.delete("Maker", "2", actor=admin, comment="Says Zebulon Jürgensmann.")
    erasure.erase(person.id, actor=admin)
    undo.revert(deletion.id, actor=admin, message="Still sells")
    assert (shop.sql('SELECT * FROM "Maker" WHERE id = 2'), traces()) == (before, [])


def test_denying_a_published_change_restores_all_but_the_blanked_field(person, editor, admin):
    scores.set_threshold("product", 0, actor=OPERATOR)
    settings.change({"confirmations_needed": 0}, actor=OPERATOR)
    honey = make_product("Honey", description=NAMED, price="5")
    published = propose(honey, editor, description="Spam", price="0.01")
    erasure.erase(person.id, actor=admin)
    decisions.deny(published.id, actor=admin)
    assert (reload(honey).description, reload(honey).price, traces()) == ("Spam", honey.price, [])
    assert "Description" in restoring.logged_plan(published).remark


def test_a_waiting_proposal_that_an_earlier_version_blanked_cannot_be_confirmed(editor, admin):
    waiting = record_changes.create("product", {"name": "Ginger beer"}, actor=editor)
    with writing(OPERATOR):
        blanked = {"new": {"name": "[erased] beer"}, "restates": waiting.entry_id}
        waiting.entry = log.submission_event(
            AccountEvent.RESTATED, waiting, actor=OPERATOR, **blanked
        )
        waiting.save()
    with pytest.raises(Conflict, match="has been erased"):
        decisions.confirm(waiting.id, actor=admin)
    assert not Product.select().exists()


def test_an_earlier_version_in_a_discussion_loses_the_name(web, person, editor, admin, product):
    waiting = propose(product, editor, description=NAMED)
    threads.write(waiting.id, "Who is that?", actor=admin)
    record_changes.revise(waiting.id, {"description": "Local"}, actor=editor)
    erasure.erase(person.id, actor=admin)
    assert "Grown by [erased]" in web(admin).text(f"/submissions/{waiting.id}")
    decisions.confirm(waiting.id, actor=admin, version=2)
    assert (reload(product).description, traces()) == ("Local", [])
