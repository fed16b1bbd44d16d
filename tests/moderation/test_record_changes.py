from datetime import timedelta
from decimal import Decimal

import pytest

from portal import settings
from portal.access import definitions
from portal.core.errors import Conflict, Invalid, NotAllowed, TooMany
from portal.models import Category, LogEvent, Product, State, Submission, Verdict
from portal.moderation import decisions, record_changes
from tests.support.factories import OPERATOR, make_product, propose, reload, score


def test_an_editors_change_is_held_with_only_the_fields_that_differ(editor, product):
    submission = propose(product, editor, price="2.5", name="Oats", stock="10")
    assert (submission.status, submission.validation) == (State.PENDING, Verdict.OPEN)
    assert (submission.old, submission.new) == ({"price": "2.40"}, {"price": "2.50"})
    assert reload(product).price == Decimal("2.40")


def test_a_viewer_proposes_nothing(member, product):
    with pytest.raises(NotAllowed, match="Editor"):
        propose(product, member, price="1")


def test_a_moderators_own_change_applies_at_once_and_earns_nothing(moderator, product):
    submission = reload(propose(product, moderator, price="3"))
    assert (submission.status, submission.entry.event, submission.held) == (
        State.CONFIRMED,
        LogEvent.CONFIRMED,
        False,
    )
    assert (reload(product).price, reload(moderator).reward_points) == (3, 0)


def test_four_eyes_hold_a_moderators_change_too(moderator, admin, product):
    definitions.targets.change("product", {"four_eyes": True}, actor=admin)
    submission = propose(product, moderator, price="3")
    with pytest.raises(NotAllowed, match="your own"):
        decisions.confirm(submission.id, actor=moderator)
    assert decisions.confirm(submission.id, actor=admin).status is State.CONFIRMED


@pytest.mark.parametrize(
    "raw",
    [
        *({"price": each} for each in ("-1", "1.005", "NaN", "1e3", "9,99", "9" * 20, [1])),
        *({"stock": each} for each in ("-1", "1.5", 2**31, True)),
        *({"name": each} for each in (" ", None, "x" * 201, "a\0b", "a\nb", "\ud800", {})),
        *({"category": each} for each in (999, "abc", "9" * 30)),
        {"active": "perhaps"},
        {"sku": "RYE-1"},
        {"id": 5},
    ],
    ids=ascii,
)
def test_a_proposal_passes_the_same_checks_as_a_write(raw, editor, moderator, product):
    make_product("Rye", sku="RYE-1")
    for actor in (editor, moderator):
        with pytest.raises(Invalid) as refusal:
            propose(product, actor, **raw)
        assert refusal.value.fields.keys() == raw.keys()


def test_only_the_name_is_required_and_empty_codes_do_not_clash():
    made = [make_product(name, sku="", barcode=None) for name in ("Oats", "Rye")]
    assert [(each.sku, each.price, each.active) for each in made] == [(None, None, True)] * 2


def test_a_change_of_nothing_is_refused(editor, product):
    with pytest.raises(Invalid, match="changes nothing"):
        propose(product, editor, price="2.4")


def test_the_same_proposal_twice_is_one_submission(editor, product):
    assert propose(product, editor, price="3") == propose(product, editor, price="3.00")
    assert Submission.select().where(Submission.held).count() == 1


def test_categories_form_no_cycle(moderator):
    a, b = (record_changes.create("category", {"name": name}, actor=OPERATOR).key for name in "ab")
    first = record_changes.update("category", a, {"parent": b}, actor=moderator)
    with pytest.raises(Invalid, match="within itself"):
        record_changes.update("category", b, {"parent": a}, actor=moderator)
    assert first.status is State.CONFIRMED


def test_a_deletion_never_cascades(moderator):
    key = record_changes.create("category", {"name": "Pantry"}, actor=OPERATOR).key
    make_product("Oats", category=key)
    with pytest.raises(Conflict, match="Products: 1"):
        record_changes.delete("category", key, actor=moderator)
    assert (Category.select().count(), Product.select().count()) == (1, 1)


def test_a_revision_is_a_new_entry_whose_reviews_start_afresh(editor, product, reviewers):
    first = score(propose(product, editor, price="3", stock=5), reviewers, 9, 9)
    revised = record_changes.revise(first.id, {"price": "30"}, actor=editor)
    assert (revised.version, revised.validation) == (2, Verdict.OPEN)
    assert (revised.new, first.new["price"]) == ({"price": "30.00", "stock": 5}, "3.00")
    assert score(revised, reviewers[2:], 9).status is State.PENDING


def test_only_the_author_revises(editor, admin, product):
    with pytest.raises(NotAllowed):
        record_changes.revise(propose(product, editor, price="3").id, {"price": "4"}, actor=admin)


def test_trigger_frequency_limits_a_round_but_not_a_moderator(
    portal, clock, editor, moderator, product
):
    portal.round_seconds = 60
    for stock in range(11, 21):
        propose(product, editor, stock=stock)
    with pytest.raises(TooMany) as refusal:
        propose(product, editor, stock=21)
    assert 0 < refusal.value.retry_after <= 60
    assert all(propose(product, moderator, price=price).id for price in range(3, 15))
    clock.shift(timedelta(seconds=61))
    assert propose(product, editor, stock=21).held


def test_nobody_has_more_waiting_than_the_limit(editor, product):
    settings.change({"most_waiting": 1}, actor=OPERATOR)
    propose(product, editor, stock=1)
    with pytest.raises(TooMany, match="At most 1"):
        propose(product, editor, stock=2)
