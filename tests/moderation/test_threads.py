import pytest

from portal import settings
from portal.core.errors import Conflict, NotAllowed
from portal.db import paging
from portal.models import MessageType, State
from portal.moderation import contributions, decisions, earlier_versions, messages, threads
from portal.policy.policy import Policy
from tests.support.factories import OPERATOR, reload, report

FAMILY = "👨‍👩‍👧‍👦"


@pytest.fixture
def case(member):
    return report(member)


def thread(case, reader):
    return list(paging.ordered(messages.thread(Policy(reader), case), messages.NEWEST_FIRST))


def counts(case, reader):
    return messages.counts(Policy(reader), [case])[case.id]


def test_a_question_and_its_answer_move_the_status(case, member, moderator):
    seen = []
    for writer in (member, moderator, moderator, member):
        threads.write(case.id, "Hello", actor=writer)
        seen.append((reload(case).status, reload(case).status_by))
    assert seen == [
        (State.PENDING, member),
        *[(State.INPROGRESS, moderator)] * 2,
        (State.PENDING, member),
    ]


def test_writing_after_a_decision_leaves_it_as_it_is(case, member, moderator):
    decisions.deny(case.id, actor=moderator)
    for writer in (member, moderator):
        threads.write(case.id, "One more thing", actor=writer)
    assert (reload(case).status, len(thread(case, member))) == (State.DENIED, 3)


def test_others_read_and_comment_only_if_the_setting_lets_them(case, editor):
    with pytest.raises(NotAllowed):
        threads.write(case.id, "Nice", actor=editor)
    settings.change({"members_comment": True}, actor=OPERATOR)
    threads.write(case.id, "Nice", actor=editor)
    assert reload(case).status is State.PENDING


def test_a_note_is_for_moderators_and_changes_nothing(case, member, moderator, admin):
    with pytest.raises(NotAllowed):
        threads.write(case.id, "Psst", actor=member, note=True)
    threads.write(case.id, "Psst", actor=moderator, note=True)
    assert (reload(case).status, thread(case, member), counts(case, member)) == (
        State.PENDING,
        [],
        (0, 0),
    )
    assert counts(case, admin) == (1, 1)


def test_old_versions_sort_among_the_messages_that_were_about_them(case, member, moderator):
    contributions.revise(case.id, {"amount": "30"}, actor=member)
    assert thread(case, member) == []
    for question, amount in (("Why 30?", "40"), ("Why 40?", "50")):
        threads.write(case.id, question, actor=moderator)
        revised = contributions.revise(case.id, {"amount": amount}, actor=member)
    newest_first = thread(case, member)
    assert [each.type for each in newest_first] == [MessageType.DIALOG, MessageType.HISTORY] * 2
    newer, older = earlier_versions.format_versions(Policy(member), newest_first).values()
    assert ("Amount: 40.00" in newer.text, "Amount: 30.00" in older.text) == (True, True)
    assert (revised.status, revised.created_at, revised.updated_by) == (
        State.PENDING,
        case.created_at,
        member,
    )


def test_only_the_newest_dialog_message_is_edited_and_only_by_its_writer(case, member, moderator):
    older = threads.write(case.id, "First", actor=member)
    newest = threads.write(case.id, "Secnod", actor=member)
    with pytest.raises(Conflict):
        threads.edit(older.id, "x", actor=member)
    with pytest.raises(NotAllowed):
        threads.edit(newest.id, "x", actor=moderator)
    edited = threads.edit(newest.id, "Second", actor=member)
    assert (edited.text, edited.time, edited.edited_at > edited.time) == (
        "Second",
        newest.time,
        True,
    )
    with pytest.raises(Conflict):
        threads.edit(
            threads.write(case.id, "Psst", actor=moderator, note=True).id, "x", actor=moderator
        )


def test_a_moderator_removes_a_message_softly_and_the_log_does_not_give_it_away(
    api, case, member, editor, moderator
):
    message = threads.write(case.id, "Something rude", actor=member)
    with pytest.raises(NotAllowed):
        threads.remove(message.id, actor=member)
    threads.remove(message.id, actor=moderator)
    assert (thread(case, moderator), reload(message).removed_by) == ([], moderator)
    assert "rude" not in api(editor).get("/log").text


def test_the_community_list_counts_what_is_unread_on_decided_cases_too(web, case, moderator, admin):
    decisions.confirm(case.id, actor=moderator)
    assert "1 unread" in web(admin).text("/community/")


def test_opening_a_thread_marks_it_read_for_that_person_alone(web, case, member, moderator, admin):
    threads.write(case.id, "Hello", actor=moderator)
    assert [counts(case, each) for each in (member, moderator, admin)] == [(1, 1), (1, 0), (1, 1)]
    web(member).text(f"/submissions/{case.id}/thread")
    assert [counts(case, each) for each in (member, admin)] == [(1, 0), (1, 1)]


@pytest.mark.parametrize(
    "text",
    ["x" * 2000, FAMILY * 2000, "a\r\n" * 999 + "🇩🇪e\u0301"],
    ids=["letters", "emoji", "lines"],
)
def test_two_thousand_characters_fit_and_one_more_is_refused_with_the_text_kept(
    text, web, case, member
):
    page, url = web(member), f"/submissions/{case.id}/messages"
    refused = page.post(url, text=text + "!")
    assert refused.status_code == 422
    assert "This has 2001 characters; the most is 2000." in refused.text
    assert text + "!" in refused.text
    assert page.post(url, text=text).status_code == 302
    assert [each.text for each in thread(case, member)] == [text.replace("\r\n", "\n")]
