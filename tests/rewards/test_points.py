from datetime import timedelta

import peewee
import pytest

from portal import settings
from portal.access import definitions
from portal.models import Reward, RewardCut, database
from portal.moderation import decisions, record_changes, undo
from tests.support.factories import OPERATOR, make_product, propose, reload

A_DAY = timedelta(hours=24, seconds=1)


@pytest.fixture
def paid(moderator):
    def confirm(case):
        confirmed = decisions.confirm(case.id, actor=moderator)
        return confirmed.points, confirmed.reward_cut

    return confirm


def test_points_are_kept_as_they_stood(paid, editor, product):
    paid(propose(product, editor, stock=1))
    definitions.actions.change("update", {"reward": 9}, actor=OPERATOR)
    assert (Reward.get().points, reload(editor).reward_points) == (2, 2)


def test_the_database_refuses_a_second_award(paid, editor, product):
    paid(propose(product, editor, stock=1))
    with pytest.raises(peewee.IntegrityError), database.atomic():
        Reward.create(**Reward.get().__data__ | {"id": 99})


def test_one_update_of_a_record_is_paid_a_day(clock, paid, web, editor, product):
    assert paid(propose(product, editor, stock=1)) == (2, None)
    second = propose(product, editor, stock=2)
    assert paid(second) == (0, RewardCut.SAME_RECORD_TODAY)
    assert "Only one update of a record is paid" in web(editor).text(f"/submissions/{second.id}")
    assert paid(propose(make_product("Rye"), editor, stock=1)) == (2, None)
    clock.shift(A_DAY)
    assert paid(propose(product, editor, stock=3)) == (2, None)


def test_undoing_ones_own_change_pays_nothing_but_mending_anothers_does(
    clock, paid, editor, moderator, product
):
    paid(propose(product, editor, stock=1))
    clock.shift(A_DAY)
    assert paid(propose(product, editor, stock=10)) == (0, RewardCut.UNDOES_OWN_CHANGE)
    propose(product, moderator, stock=77)
    assert paid(propose(product, editor, stock=10)) == (2, None)


def test_deleting_ones_own_record_pays_nothing(paid, editor):
    created = record_changes.create("product", {"name": "Rye"}, actor=editor)
    assert paid(created) == (5, None)
    assert paid(record_changes.delete("product", reload(created).key, actor=editor)) == (
        0,
        RewardCut.DELETES_OWN_RECORD,
    )


def test_the_daily_limit_cuts_what_is_paid(clock, paid, editor):
    settings.change({"daily_points": 7}, actor=OPERATOR)
    a, b, c, d = (record_changes.create("product", {"name": name}, actor=editor) for name in "abcd")
    assert [paid(a), paid(b), paid(c)] == [
        (5, None),
        (2, RewardCut.DAILY_LIMIT),
        (0, RewardCut.DAILY_LIMIT),
    ]
    clock.shift(A_DAY)
    assert paid(d) == (5, None)


def test_points_that_are_taken_back_make_no_room_under_the_daily_limit(paid, editor, moderator):
    settings.change({"daily_points": 5}, actor=OPERATOR)
    first, second = (
        record_changes.create("product", {"name": name}, actor=editor) for name in "ab"
    )
    paid(first)
    undo.revert(first.id, actor=moderator, message="Made up")
    assert paid(second) == (0, RewardCut.DAILY_LIMIT)


def test_a_denied_creation_pays_nothing(editor, moderator):
    created = record_changes.create("product", {"name": "Rye"}, actor=editor)
    assert decisions.deny(created.id, actor=moderator).points is None
    assert reload(editor).reward_points == 0
