from datetime import UTC, datetime
from decimal import Decimal

import pytest

from portal import settings
from portal.core.errors import Conflict, Invalid, NotAllowed
from portal.models import CreditTransaction
from portal.moderation import contributions, decisions
from tests.support.factories import OPERATOR, reload, report


@pytest.fixture(autouse=True)
def mid_february(clock):
    clock.move_to(datetime(2040, 2, 15, 12, tzinfo=UTC))


def test_confirming_pays_credit_and_points_to_the_author(member, moderator, admin):
    entered = contributions.contribute(
        "Swept the yard", "12.5", "2040-02-01", actor=moderator, author=member
    )
    decisions.confirm(entered.id, actor=admin)
    decisions.deny(report(member).id, actor=admin)
    assert (reload(member).credit, reload(member).reward_points) == (Decimal("12.50"), 3)
    assert [(each.user, each.amount) for each in CreditTransaction.select()] == [
        (member, Decimal("12.50"))
    ]


def test_a_member_enters_nothing_for_another(member, editor):
    with pytest.raises(NotAllowed):
        contributions.contribute("Swept the yard", 5, "2040-02-01", actor=member, author=editor)


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"memo": "Four"}, "at least 5"),
        ({"memo": "x" * 513}, "the most is 512"),
        ({"amount": "0"}, "0.01 or more"),
        ({"amount": "1.234"}, "two decimals"),
        ({"day": "2039-11-30"}, "too old"),
        ({"day": "2039-02-15"}, "too old"),
        ({"day": "2040-02-16"}, "future"),
        ({"day": "yesterday"}, "Enter a date"),
    ],
)
def test_a_wrong_contribution_is_refused_with_the_cause(wrong, cause, member):
    with pytest.raises(Invalid, match=cause):
        report(member, **wrong)


def test_the_monthly_limit_counts_waiting_and_confirmed_work_by_month_of_work(member, moderator):
    decisions.confirm(report(member, amount="600").id, actor=moderator)
    decisions.deny(report(member, amount="400").id, actor=moderator)
    waiting = report(member, amount="399.99")
    with pytest.raises(Invalid, match=r"0\.01 is left"):
        report(member, amount="0.02")
    assert contributions.revise(waiting.id, {"amount": "400"}, actor=member).amount == 400
    assert report(member, amount="1000", day="2039-12-01").is_waiting


def test_the_limit_is_checked_again_at_confirmation(member, moderator):
    waiting = report(member, amount="600")
    settings.change({"monthly_credit": "500"}, actor=OPERATOR)
    with pytest.raises(Conflict, match="500"):
        decisions.confirm(waiting.id, actor=moderator)
    assert reload(member).credit == 0
