import re
from datetime import UTC, datetime, timedelta

from portal import settings
from portal.access import groups
from portal.models import Level, LogEntry
from portal.models.access import PolicyEvent
from portal.moderation import decisions, threads
from portal.overview import jobs
from tests.support.factories import (
    OPERATOR,
    close_to_users,
    give,
    make_product,
    make_user,
    propose,
    report,
)


def test_figures_follow_the_queue_day_by_day_within_what_one_moderates(
    clock, api, editor, moderator, product
):
    clock.move_to(datetime(2040, 3, 10, 12, tzinfo=UTC))
    first, second, _third = (propose(product, editor, stock=n) for n in range(3))
    report(editor)
    jobs.count_daily_figures()
    for step, submission in ((decisions.deny, first), (decisions.confirm, second)):
        clock.shift(timedelta(hours=15))
        step(submission.id, actor=moderator)
    clock.shift(timedelta(hours=12))
    jobs.count_daily_figures()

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
    for submission in (propose(product, editor, stock=1), report(member)):
        decisions.confirm(submission.id, actor=moderator)

    def ranking():
        return [
            (each["username"], each["reward_points"]) for each in api(editor).items("/leaderboard")
        ]

    assert ranking() == [("pia", 3), ("edda", 2)]
    api(member).patch("/leaderboard", listed=False)
    assert ranking() == [("edda", 2)]
    api(member).patch("/leaderboard", listed=True)
    assert ranking() == [("pia", 3), ("edda", 2)]


def test_one_search_finds_what_a_person_may_see_and_nothing_else(
    api, web, member, editor, moderator, product
):
    make_user("oatley")
    propose(product, editor, stock=1)
    report(member, memo="Sowed the oats")

    def hits(user):
        return {(each["section"], each["title"]) for each in api(user).items("/search?q=OAT")}

    close_to_users()
    assert hits(member) == {("submissions", "Sowed the oats")}
    assert hits(moderator) == hits(member) | {
        ("product", "Oats"),
        ("submissions", "Oats"),
        ("users", "oatley"),
    }
    page = web(moderator).text("/search?q=oat")
    assert "Products Oats OAT-1" in page
    assert "Oats Pending · Update · edda" in page


def test_the_search_finds_the_pages_that_a_person_may_open(api, admin, moderator):
    assert [each["url"] for each in api(admin).items("/search?q=webh")] == ["/webhooks/"]
    assert api(moderator).items("/search?q=webh") == []


def test_a_first_administrator_is_led_through_three_steps(web, admin):
    page = web(admin)
    assert "Three steps" in page.text("/")
    make_product("Oats")
    make_user("pia")
    assert "Bring your data Done" in page.text("/")
    settings.change({"settling_lead": 4}, actor=admin)
    assert "Three steps" not in page.text("/")


def test_the_steps_are_also_taken_by_inviting_and_by_keeping_the_defaults(web, admin):
    page = web(admin)
    assert 'href="/invitations/new/?type=invite"' in page.get("/").text
    invited = {"people": "nora@example.net", "target": "product", "level": "editor"}
    sent = page.post("/invitations/new/?type=invite", invited, follow=True)
    mail = re.search(r'href="([^"]+)">Open the mail', sent.text)[1]
    assert "/invitation/" in page.text(mail)
    assert "Invite people Done" in page.text("/")
    for _twice in range(2):
        assert page.post("/settings/keep-defaults/").status_code == 302
    assert "Set the policy Done" in page.text("/")
    assert LogEntry.select().where(LogEntry.event == PolicyEvent.DEFAULTS_KEPT).count() == 1


def test_a_volunteer_sees_what_would_raise_their_trust(web, member):
    assert "1 more validated submission would raise your trust to 20." in web(member).text("/")


def test_the_start_page_names_the_record_of_a_right_and_a_groups_rights(web, member, product):
    give(member, Level.EDITOR, record=product)
    team = groups.create("Shelvers", actor=OPERATOR)
    groups.add(team, member, actor=OPERATOR)
    give(team, Level.MODERATOR, "category")
    assert "Moderator on Categories Editor on Oats" in web(member).text("/")


def test_a_question_to_answer_comes_before_the_cases_to_score(web, editor, moderator, product):
    give(other := make_user("otto"), Level.EDITOR)
    propose(product, other, stock=1)
    mine, page = propose(product, editor, price="3"), web(editor)

    def leads_with_own():
        text = page.text("/")
        return text.index("Your waiting submissions") < text.index("Waiting for your score")

    assert not leads_with_own()
    threads.write(mine.id, "Is it on the invoice?", actor=moderator)
    assert leads_with_own()
