from datetime import timedelta

import peewee
import pytest

from portal import settings
from portal.access import definitions
from portal.accounts import users
from portal.app.worker import work_once
from portal.core.errors import Conflict, Invalid, NotAllowed
from portal.models import ExamCause, Review, State, Validation, Verdict, database
from portal.moderation import claims, decisions, exams, record_changes, reviews, threads
from portal.policy import scopes
from portal.policy.policy import Policy
from tests.support.factories import (
    OPERATOR,
    make_product,
    make_user,
    propose,
    reload,
    report,
    score,
)


@pytest.fixture
def case(editor, product):
    return propose(product, editor, price="3.00")


@pytest.fixture
def five(reviewers):
    return [*reviewers, make_user("r4", "reviewer"), make_user("r5", "reviewer")]


@pytest.mark.parametrize(
    ("scores", "status", "validation"),
    [
        ((7, 7, 7), State.CONFIRMED, Verdict.VALIDATED),
        ((4, 4, 1), State.DENIED, Verdict.REJECTED),
        ((10, 10), State.PENDING, Verdict.PENDING),
        ((10, 10, 6, 5), State.PENDING, Verdict.PENDING),
        ((10, 1), State.PENDING, Verdict.PENDING),
        ((10, 1, 10), State.PENDING, Verdict.EXAM),
        ((10, 1, 10, 10, 10), State.CONFIRMED, Verdict.VALIDATED),
    ],
)
def test_what_scores_add_up_to(scores, status, validation, case, five):
    scored = score(case, five, *scores)
    assert (scored.status, scored.validation) == (status, validation)


def test_settling_pays_the_author_and_no_reviewer(case, editor, product, reviewers):
    score(case, reviewers, 8, 9, 10)
    last = Validation.select().order_by(Validation.id.desc()).get()
    assert (reload(product).price, last.review.score, last.user) == (3, 10, None)
    assert [reload(each).reward_points for each in (editor, *reviewers)] == [2, 0, 0, 0]


@pytest.mark.parametrize("points", [0, 11, "x", None, 7.5])
def test_a_score_is_from_one_to_ten(points, case, reviewers):
    with pytest.raises(Invalid):
        reviews.score(case.id, points, actor=reviewers[0])


def test_neither_the_author_nor_a_viewer_reviews(case, editor, member):
    for actor in (editor, member):
        with pytest.raises(NotAllowed):
            reviews.score(case.id, 9, actor=actor)


def test_a_score_can_be_changed_until_the_decision_and_counts_once(case, moderator, reviewers):
    assert score(case, [reviewers[0]] * 3, 9, 9, 8).status is State.PENDING
    [review] = Review.select()
    assert review.score == 8
    with pytest.raises(peewee.IntegrityError), database.atomic():
        Review.create(**review.__data__ | {"id": review.id + 1})
    decisions.deny(case.id, actor=moderator)
    with pytest.raises(Conflict):
        score(case, reviewers, 9)


def test_a_review_of_an_old_version_is_refused(case, editor, reviewers):
    record_changes.revise(case.id, {"price": "300"}, actor=editor)
    with pytest.raises(Conflict):
        reviews.score(case.id, 9, actor=reviewers[0], version=1)


def test_others_scores_show_only_after_ones_own(case, editor, reviewers):
    def seen(user):
        return sorted(each.score for each in scopes.reviews(Policy(user)))

    score(case, reviewers, 9)
    assert (seen(reviewers[1]), seen(editor)) == ([], [])
    score(case, reviewers[1:], 5)
    assert seen(reviewers[1]) == [5, 9]


def test_a_disabled_persons_review_stops_counting(case, reviewers):
    score(case, reviewers, 9, 9)
    users.change(reviewers[0].id, {"status": "deleted"}, actor=OPERATOR)
    assert score(case, reviewers[2:], 9).status is State.PENDING


def test_closing_the_account_of_the_one_who_objected_lets_the_others_settle(case, reviewers):
    objector = make_user("otto", "reviewer")
    assert score(case, [objector, *reviewers], 2, 9, 9, 9).status is State.PENDING
    users.change(objector.id, {"status": "deleted"}, actor=OPERATOR)
    assert reload(case).status is State.CONFIRMED


def test_a_lower_lead_settles_the_cases_that_have_it(case, editor, product, reviewers):
    score(case, reviewers, 9, 9)
    other = score(propose(product, editor, name="Rolled oats"), reviewers, 9, 5)
    settings.change({"settling_lead": 2}, actor=OPERATOR)
    assert (reload(case).status, reload(other).status) == (State.CONFIRMED, State.PENDING)


def test_deletions_and_contributions_never_settle(editor, product, reviewers):
    definitions.targets.change("contribution", {"settle_by_reviews": True}, actor=OPERATOR)
    for each in (record_changes.delete("product", str(product.id), actor=editor), report(editor)):
        assert score(each, reviewers, 10, 10, 10).status is State.PENDING


def test_a_target_can_turn_settling_off(case, reviewers):
    definitions.targets.change("product", {"settle_by_reviews": False}, actor=OPERATOR)
    assert score(case, reviewers, 10, 10, 10).status is State.PENDING


def test_moderate_needs_a_comment_and_leaves_the_case_to_moderators(
    case, editor, moderator, reviewers
):
    with pytest.raises(Invalid):
        exams.moderate(case.id, actor=moderator)
    exams.moderate(case.id, actor=moderator, message="Check the invoice")
    record_changes.revise(case.id, {"price": "3.01"}, actor=editor)
    scored = score(case, reviewers, 10, 10, 10)
    assert (scored.status, scored.exam_cause) == (State.PENDING, ExamCause.MODERATOR)


def test_a_case_goes_to_exam_after_seven_days_and_reviews_can_still_settle_it(
    clock, case, reviewers
):
    for days, cause in ((6, None), (1.01, ExamCause.OVERDUE)):
        clock.shift(timedelta(days=days))
        assert work_once()
        assert reload(case).exam_cause is cause
    assert score(case, reviewers, 9, 9, 9).status is State.CONFIRMED


def test_a_change_that_cannot_apply_goes_to_exam_and_the_review_is_kept(editor, product, reviewers):
    submission = propose(product, editor, sku="NEW")
    make_product("Rye", sku="NEW")
    assert score(submission, reviewers, 9, 9, 9).exam_cause is ExamCause.CONFLICT
    assert Review.select().count() == 3


@pytest.mark.parametrize("end", ["release", "lapse", "answer"])
def test_a_claim_or_question_puts_settling_off_until_it_ends(
    end, clock, case, editor, moderator, reviewers
):
    if end == "answer":
        threads.write(case.id, "Why?", actor=moderator)
    else:
        claims.claim(case.id, actor=moderator)
    assert score(case, reviewers, 9, 9, 9).is_waiting
    if end == "answer":
        threads.write(case.id, "The invoice.", actor=editor)
    elif end == "release":
        claims.release(case.id, actor=moderator)
    else:
        clock.shift(timedelta(minutes=31))
        assert work_once()
    assert reload(case).status is State.CONFIRMED
