from datetime import UTC, datetime, timedelta

from portal.moderation import decisions
from portal.overview import figures
from tests.support.factories import make_user, propose, report


def test_figures_follow_the_queue_day_by_day_within_what_one_moderates(
    clock, api, editor, moderator, product
):
    clock.move_to(datetime(2040, 3, 10, 12, tzinfo=UTC))
    first, second, _third = (propose(product, editor, stock=n) for n in range(3))
    report(editor)
    figures.count()
    for step, case in ((decisions.deny, first), (decisions.confirm, second)):
        clock.shift(timedelta(hours=15))
        step(case.id, actor=moderator)
    clock.shift(timedelta(hours=12))
    figures.count()

    def last_days(user):
        days = api(user).items("/figures")[-4:]
        return [
            (
                d["waiting"],
                d["confirmed"],
                d["denied"],
                d["hours_to_decision"] and round(d["hours_to_decision"], 1),
            )
            for d in days
        ]

    assert last_days(moderator) == [
        (0, 0, 0, None),
        (4, 0, 0, None),
        (2, 1, 1, 22.5),
        (2, 0, 0, None),
    ]
    assert last_days(make_user("sam", "support")) == [(0, 0, 0, None), *[(1, 0, 0, None)] * 3]


def test_the_leaderboard_ranks_by_points_and_can_be_left(api, editor, member, moderator, product):
    for case in (propose(product, editor, stock=1), report(member)):
        decisions.confirm(case.id, actor=moderator)

    def ranking():
        return [
            (each["username"], each["reward_points"]) for each in api(editor).items("/leaderboard")
        ]

    assert ranking() == [("pia", 3), ("edda", 2)]
    api(member).patch("/leaderboard", listed=False)
    assert ranking() == [("edda", 2)]
    api(member).patch("/leaderboard", listed=True)
    assert ranking() == [("pia", 3), ("edda", 2)]
