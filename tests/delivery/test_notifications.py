"""Who is told what, and at which pace it is mailed."""

import json
from datetime import UTC, datetime, timedelta

from portal.access import groups, rights
from portal.accounts import users
from portal.app import worker
from portal.core import i18n, signals
from portal.delivery import jobs, mail_texts, mails, notifier, user_notifications, webhooks
from portal.delivery.mail_texts import MailContent
from portal.delivery.notifier import notify
from portal.models import Level, User
from portal.models.delivery import Notification, OutboxMessage, Topic
from portal.moderation import bulk_decisions, claims, decisions, threads, undo
from portal.moderation import notifications as moderation_notifications
from portal.policy.policy import Policy
from portal.policy.transaction import writing
from portal.privacy import erasure
from tests.support.factories import (
    OPERATOR,
    PASSWORD,
    close_to_users,
    give,
    make_product,
    make_user,
    propose,
    reload,
    report,
    score,
)
from tests.support.mail import link_in, text_of
from tests.support.probes import dump, recorded_queries


def told(user):
    return [
        row.subject for row in user_notifications.visible(Policy(user)).order_by(Notification.id)
    ]


def tell(user, title="Oats", path="/rights/"):
    return notify(
        user, moderation_notifications.CONFIRMED, path, title=title, who="Mona", message="Thanks."
    )


def test_question_reply_and_decision_reach_the_other_side(smtp, member, moderator):
    submission = report(member)
    threads.write(submission.id, "Which yard?", actor=moderator)
    threads.write(submission.id, "Looks doubtful.", actor=moderator, note=True)
    threads.write(submission.id, "The back one.", actor=member)
    decisions.deny(submission.id, actor=moderator, message="That is not ours.")

    assert told(member) == ["A question about “Swept the yard”", "Denied: Swept the yard"]
    assert told(moderator) == ["pia wrote about “Swept the yard”"]
    question, denial = smtp.to(member)
    assert "mona asks:\n\nWhich yard?" in text_of(question)
    assert "That is not ours." in text_of(denial)
    assert link_in(denial) == f"http://localhost/submissions/{submission.id}"
    assert "The back one." in text_of(*smtp.to(moderator))


def test_reply_reaches_the_claimant_but_nobody_who_lost_sight_of_the_case(
    editor, moderator, product
):
    close_to_users()
    right = give(helper := make_user("hugo"), Level.MODERATOR)
    submission = propose(product, editor, stock=3)
    threads.write(submission.id, "Counted?", actor=helper)
    rights.revoke(right.id, actor=OPERATOR)
    claims.claim(submission.id, actor=moderator, take_over=True)
    threads.write(submission.id, "Twice.", actor=editor)
    assert told(moderator) == ["edda wrote about “Oats”"]
    assert not any("edda" in subject for subject in told(helper))


def test_settling_by_reviews_names_no_reviewer(editor, reviewers, product):
    score(propose(product, editor, stock=3), reviewers, 9, 9, 9)
    notice = Notification.get(text_key=moderation_notifications.CONFIRMED.key)
    assert notice.user == editor
    assert notice.body.startswith("Your submission was confirmed by its reviewers:")


def test_author_hears_why_a_change_was_reverted(editor, moderator, product):
    submission = decisions.confirm(propose(product, editor, stock=3).id, actor=moderator)
    undo.revert(submission.id, actor=moderator, message="Wrong shelf.")
    notice = Notification.get(text_key=moderation_notifications.REVERTED.key)
    assert (notice.user, notice.subject) == (editor, "Reverted: Oats")
    assert notice.body == "Your submission was reverted by mona:\n\nWrong shelf."


def test_holders_hear_of_a_right_but_not_of_giving_it_up(admin, member, product):
    bakers = groups.create("Bakers", actor=admin)
    groups.add(bakers, baker := make_user("bea"), actor=admin)
    before = told(baker)
    shared = rights.grant(bakers, "category", Level.VIEWER, actor=admin)
    rights.revoke(shared.id, actor=admin)
    rights.revoke(give(member, Level.EDITOR, record=product).id, actor=member)
    assert told(member) == ["A new right: Editor on Oats (Products)"]
    assert told(baker)[len(before) :] == [
        "A new right: Viewer on Categories",
        "A right has ended: Viewer on Categories",
    ]
    assert told(admin) == []


def test_nobody_is_told_twice_of_one_grant(member):
    with notifier.suppress_notifications():
        give(member, Level.VIEWER)
    with writing(OPERATOR):
        notify(member, notifier.SUMMARY.reworded(subject="Welcome"), "/")
        give(member, Level.EDITOR)
    assert told(member) == ["Welcome"]


def test_bulk_decision_sends_one_mail_and_one_summary(smtp, clock, editor, moderator):
    smtp.deliver()
    submissions = [propose(make_product(f"Jam {n}"), editor, stock=1) for n in range(55)]
    bulk_decisions.decide_many(
        "confirm",
        [bulk_decisions.SubmissionRef(submission.id, 1) for submission in submissions],
        actor=moderator,
    )
    clock.shift(notifier.SUMMARY_DELAY)
    worker.work_once()
    _grant, first, summary = smtp.to(editor)
    assert (first["Subject"], summary["Subject"]) == (
        "Confirmed: Jam 0",
        "New notifications in Steward: 54",
    )
    assert "Confirmed: Jam 50\n" in text_of(summary)
    assert "… and 4 more." in text_of(summary)
    assert len(told(editor)) == 56


def test_a_stream_of_single_decisions_is_folded_too(clock, member):
    for n in range(notifier.BURST + 3):
        tell(member, f"Jam {n}")
    clock.shift(notifier.BURST_SPAN)
    worker.work_once()
    tell(member, "Later")
    mailed = [row.subject for row in OutboxMessage.select().order_by(OutboxMessage.id)]
    assert mailed[notifier.BURST :] == ["New notifications in Steward: 3", "Confirmed: Later"]


def test_digest_comes_at_seven_local_time_with_what_is_unread(clock):
    clock.move_to(datetime(2030, 3, 9, 20, tzinfo=UTC))  # the night in which clocks go forward
    user = make_user("otto", timezone="America/Chicago")
    user_notifications.choose_pace("daily", actor=user)
    seen, *_unseen = (tell(user, title) for title in ("Oats", "Rye", "Spelt"))
    user_notifications.read(Policy(user), seen.id)
    for hour, expected in ((11, 0), (12, 1), (13, 1)):
        clock.move_to(datetime(2030, 3, 10, hour, 1, tzinfo=UTC))
        jobs.send_summaries()
        assert OutboxMessage.select().count() == expected
    digest = OutboxMessage.get().body
    assert [title in digest for title in ("Oats", "Rye", "Spelt")] == [False, True, True]


def test_never_means_the_portal_only_even_for_what_was_waiting(clock, member, web):
    user_notifications.choose_pace("daily", actor=member)
    tell(member, "Oats")
    web(member).post("/notifications/preferences", pace="never")
    tell(member, "Rye")
    clock.shift(timedelta(days=2))
    worker.work_once()
    assert (told(member), OutboxMessage.select().count()) == (
        ["Confirmed: Oats", "Confirmed: Rye"],
        0,
    )


def test_unknown_pace_is_refused(member, api):
    client = api(member)
    assert client.patch("/me/mail-preference", pace="hourly").status_code == 422
    assert client.get("/me/mail-preference").json == {"pace": "at_once"}


def test_closed_account_is_told_nothing(member):
    closed = users.change(member.id, {"status": "deleted"}, actor=OPERATOR)
    assert (tell(closed), Notification.select().count()) == (None, 0)


def test_without_a_chosen_language_that_of_the_last_sign_in_counts(web, member):
    for language, subject in (("de-AT", "Bestätigt: Oats"), ("en", "Confirmed: Oats")):
        asking = {"Accept-Language": language}
        web().post("/sign-in", headers=asking, username="pia", password=PASSWORD)
        assert tell(reload(member)).subject == subject


def test_each_reader_gets_their_own_language(member):
    User.update(language="de").where(User.id == make_user("otto").id).execute()
    wording = {"subject": "Bestätigt: {title}", "body": "Danke."}
    mail_texts.customize(moderation_notifications.CONFIRMED.key, "de", wording, actor=OPERATOR)
    assert tell(users.find("otto")).subject == "Bestätigt: Oats"
    with i18n.use_language("de"):
        assert tell(member).subject == "Confirmed: Oats"


def test_removed_message_leaves_the_notifications(member, moderator, web):
    message = threads.write(report(member).id, "Something rude.", actor=moderator)
    browser = web(member)
    assert "Something rude." in browser.text("/notifications/")
    threads.remove(message.id, actor=moderator)
    assert "Something rude." not in browser.text("/notifications/")


def test_count_falls_by_opening_by_visiting_and_by_marking_all(member, moderator, web, api):
    submission = report(member)
    decisions.confirm(submission.id, actor=moderator)
    opened, *_others = (tell(member, title, "/rewards/") for title in ("<b>Oats</b>", "Rye"))
    foreign = tell(moderator)
    browser, client = web(member), api(member)
    assert "Notifications 3" in browser.text("/notifications/")
    assert "<b>Oats" not in browser.get("/notifications/").text
    assert "Notifications 2" in browser.text(f"/submissions/{submission.id}")
    assert browser.get(f"/notifications/details/?id={opened.id}").location == "/rewards/"
    assert [each["subject"] for each in client.items("/notifications?unread=true")] == [
        "Confirmed: Rye"
    ]
    assert client.post(f"/notifications/{foreign.id}/read").status_code == 404
    assert client.post("/notifications/read").json == {"count": 1}
    assert user_notifications.unread(Policy(moderator)).count() == 1


def test_outbox_opens_after_a_whole_erasure(admin, moderator, web):
    hook = {"name": "Shop", "url": "https://shop.invalid/", "topics": list(Topic)}
    webhooks.table.add(hook, actor=OPERATOR)
    quill = make_user("zquill", first_name="Zoë", last_name="Quillfeather")
    give(quill, Level.EDITOR)
    decisions.confirm(report(quill, "Zoë Quillfeather swept").id, actor=moderator)
    erasure.erase(quill.id, actor=admin)
    browser = web(admin)
    pages = [browser.text(f"/outbox/details/?id={row.id}") for row in list(OutboxMessage.select())]
    assert len(pages) == 3
    assert "quill" not in str([pages, dump()]).lower()


def test_address_that_no_database_can_hold_is_just_not_found(member, web):
    assert web(member).get("/nothing/%00").status_code == 404


def test_lists_cost_the_same_queries_for_one_row_and_five(admin, web):
    browser, counts = web(admin), []
    for more in (1, 4):
        for _each in range(more):
            tell(admin)
        with recorded_queries() as queries:
            browser.text("/notifications/")
            browser.text("/outbox/")
        counts.append(len(queries))
    assert counts[0] == counts[1]


def test_download_and_erasure_cover_mails_notifications_and_calls(member):
    hook = {"name": "Shop", "url": "https://shop.invalid/", "topics": list(Topic)}
    webhooks.table.add(hook, actor=OPERATOR)
    quill = make_user("zquill", "moderator", first_name="Zoë", last_name="Quillfeather")
    submission = report(member)
    threads.write(submission.id, "Come by at 7 Larkspur Row.", actor=quill)
    threads.write(submission.id, "I will, Ms QUILLFEATHER.", actor=member)
    decisions.confirm(submission.id, actor=quill)
    tell(member, "Ask Zoë Quillfeather")
    mails.enqueue("ZQuill@example.org", MailContent("Hello", "Hello"))
    kept = mails.enqueue(member, MailContent("Hello", "zquill sends greetings"))

    sections = {k: v for _f, found in signals.collecting.send(quill) for k, v in found.items()}
    assert [row["subject"] for row in sections["notifications"]] == told(quill) != []
    json.dumps([list(sections[name]) for name in ("notifications", "mails")])

    erasure.erase(quill.id, actor=OPERATOR, words=["Zoë Quillfeather", "Quillfeather", "zquill"])
    assert OutboxMessage.get_by_id(kept.id).body == "[erased] sends greetings"
    left = str([dump()[f"steward_{name}"] for name in ("outgoing", "notification")]).lower()
    assert [word for word in ("quill", "zoë", "larkspur") if word in left] == []
    assert told(member) == ["Confirmed: Ask [erased]"]
    assert json.loads(OutboxMessage.get(channel="webhook").body)["data"]["author"] == "pia"
