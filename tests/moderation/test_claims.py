from datetime import timedelta
from functools import partial

import pytest

from portal.core.errors import Conflict, NotAllowed
from portal.models import Kind, LogEntry, LogEvent, State
from portal.moderation import claims, decisions, exams, jobs, threads
from portal.moderation.queue import Filters
from tests.support.factories import OPERATOR, make_user, propose, reload, report
from tests.support.probes import at_once


@pytest.fixture
def cases(editor, product):
    return [propose(product, editor, stock=stock) for stock in range(3)]


def test_others_decide_only_after_taking_over_which_is_logged(cases, moderator, admin):
    submission = claims.claim(cases[0].id, actor=moderator)
    for step in (decisions.confirm, decisions.deny, claims.claim, claims.release):
        with pytest.raises(Conflict, match="mona is working on this"):
            step(submission.id, actor=admin)
    assert claims.claim(submission.id, actor=admin, take_over=True).status is State.PENDING
    entry = LogEntry.get(event=LogEvent.TAKEN_OVER)
    assert (entry.old, entry.new) == ({"claimed_by": "mona"}, {"claimed_by": "ada"})
    assert decisions.deny(submission.id, actor=admin).claimant is None


def test_a_claim_lapses_after_thirty_idle_minutes_with_no_job(clock, cases, moderator):
    for _ in range(2):
        claims.claim(cases[0].id, actor=moderator)
        clock.shift(timedelta(minutes=29))
        assert reload(cases[0]).claimant == moderator
    clock.shift(timedelta(minutes=2))
    assert reload(cases[0]).claimant is None


def test_only_a_moderator_claims(cases, editor, reviewers):
    for actor in (editor, reviewers[0]):
        with pytest.raises(NotAllowed):
            claims.claim(cases[0].id, actor=actor)


def test_looking_at_a_case_claims_nothing(web, cases, moderator):
    web(moderator).text(f"/submissions/{cases[0].id}")
    assert reload(cases[0]).claimant is None


def test_take_next_goes_exam_first_then_oldest_within_the_filter(cases, moderator, member):
    exams.moderate(cases[2].id, actor=moderator, message="Look")
    work = report(member)
    assert claims.take_next(actor=moderator, filters=Filters(kind=Kind.CONTRIBUTION)) == work
    assert [claims.take_next(actor=moderator) for _ in range(4)] == [cases[2], *cases[:2], None]


def test_moving_on_lets_go_of_a_case_and_wraps_around(cases, moderator):
    visited = [claims.take_next(actor=moderator)]
    for _ in range(3):
        visited.append(claims.take_next(actor=moderator, after=visited[-1].id))
    assert visited == [*cases, cases[0]]
    assert [reload(each).claimant for each in cases] == [moderator, None, None]


def test_moving_on_returns_to_a_case_that_one_has_taken_and_left(cases, moderator):
    left, second, last = (claims.take_next(actor=moderator) for _ in cases)
    for submission in (second, last):
        decisions.deny(submission.id, actor=moderator)
    assert claims.take_next(actor=moderator, after=last.id) == left


def test_the_cases_that_wait_for_an_answer_are_walked_only_when_asked_for(cases, moderator):
    for submission in cases[:2]:
        threads.write(submission.id, "Why?", actor=moderator)
    asked = Filters(status=State.INPROGRESS)
    assert claims.take_next(actor=moderator, filters=asked, after=cases[0].id) == cases[1]
    assert claims.take_next(actor=moderator) == cases[2]


def test_moderators_who_take_next_together_get_different_cases(editor, product):
    waiting = [propose(product, editor, price=price) for price in range(3, 11)]
    moderators = [make_user(f"m{number}", "moderator") for number in range(10)]
    taken = at_once([partial(claims.take_next, actor=each) for each in moderators])
    assert sorted(each.id for each in taken if each) == [each.id for each in waiting]


def test_asking_claims_until_the_answer_comes(clock, cases, editor, moderator, admin, api):
    submission, path = cases[0], f"/submissions/{cases[0].id}"
    threads.write(submission.id, "Why?", actor=moderator)
    clock.shift(timedelta(days=3))
    jobs.lapse_claims()
    assert claims.take_next(actor=moderator, after=submission.id) == cases[1]
    client = api(admin)
    assert client.post(f"{path}/confirm").status_code == 409
    held = client.items("/submissions?claimant=mona&status=inprogress")
    assert [each["id"] for each in held] == [submission.id]
    assert claims.take_next(actor=admin, filters=Filters(status=State.INPROGRESS)) is None
    threads.write(submission.id, "I counted.", actor=editor)
    assert client.post(f"{path}/confirm").status_code == 200


def test_the_claim_of_a_question_can_be_taken_over_or_released(clock, cases, moderator, admin):
    for submission in cases[:2]:
        threads.write(submission.id, "Why?", actor=moderator)
    claims.claim(cases[0].id, actor=admin, take_over=True)
    claims.release(cases[1].id, actor=moderator)
    clock.shift(timedelta(days=1))
    assert [reload(submission).claimant for submission in cases[:2]] == [admin, None]
    assert LogEntry.get(event=LogEvent.TAKEN_OVER).old == {"claimed_by": "mona"}
    for submission in cases[:2]:
        decisions.deny(submission.id, actor=admin)


def test_a_question_takes_nothing_over_and_a_note_claims_nothing(cases, moderator, admin):
    claims.claim(cases[0].id, actor=moderator)
    threads.write(cases[0].id, "Why?", actor=admin)
    threads.write(cases[1].id, "Hm", actor=admin, note=True)
    threads.write(cases[2].id, "Why?", actor=OPERATOR)
    assert [reload(submission).claimant for submission in cases] == [moderator, None, None]
