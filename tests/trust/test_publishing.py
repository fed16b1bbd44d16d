from decimal import Decimal

import pytest

from portal.access import definitions
from portal.core.errors import Invalid, NotAllowed
from portal.models import ExamCause, Level, ManagerRight, Product, State, Submission
from portal.moderation import decisions, record_changes, undo
from portal.trust import scores
from portal.trust.scores import Share
from tests.support.commands import steward
from tests.support.factories import OPERATOR, give, propose, reload, report, score


@pytest.mark.parametrize(
    ("validated", "decided", "trust"),
    [(0, 0, 0), (0, 9, 0), (15, 15, 79), (16, 16, 80), (90, 100, 82)],
)
def test_trust_is_the_lower_wilson_bound(validated, decided, trust):
    assert Share(validated, decided).trust == trust


def test_an_editor_earns_trust_publishes_first_is_denied_and_is_held_again(
    editor, moderator, product, api, web
):
    for stock in range(100, 116):
        submission = propose(product, editor, stock=stock)
        assert reload(product).stock != stock
        decisions.confirm(submission.id, actor=moderator)
    assert (api(editor).get("/me").json["trust_level"], ManagerRight.get().trust) == (80, 80)
    points = reload(editor).reward_points

    submission = propose(product, editor, price="0.01")
    assert (reload(product).price, submission.status) == (Decimal("0.01"), State.PENDING)
    assert [each["id"] for each in api(moderator).items("/submissions?queue=decide")] == [
        submission.id
    ]
    assert "in the record already" in web(moderator).text(f"/submissions/{submission.id}")

    decisions.deny(submission.id, actor=moderator)
    assert (reload(product).price, reload(editor).reward_points) == (Decimal("2.40"), points)
    propose(product, editor, price="0.02")
    assert reload(product).price == Decimal("2.40")
    found = api(editor).get("/users/edda/trust").json
    assert (found["validated"], found["decided"], found["trust"], found["confirmations"]) == (
        16, 17, 73, 0,
    )  # fmt: skip


def test_trust_from_reviews_alone_is_not_enough(editor, product, reviewers):
    scores.set_threshold("product", 10, actor=OPERATOR)
    score(propose(product, editor, stock=1), reviewers, 9, 9, 9)
    assert reload(editor).trust_level == 20
    assert scores.summary_for(editor.id).vouched == 0
    assert not propose(product, editor, stock=2).published


def test_deciding_ones_own_earns_no_trust_and_a_later_right_shows_the_trust(admin, member):
    decisions.confirm(report(admin).id, actor=admin)
    decisions.confirm(report(member).id, actor=admin)
    assert reload(admin).trust_level == 0
    assert give(member, Level.EDITOR, "contribution").trust == 20


def test_a_published_change_is_paid_when_validated(trusted, product, reviewers):
    before = reload(trusted).reward_points
    submission = propose(product, trusted, stock=11)
    assert reload(trusted).reward_points == before
    assert score(submission, reviewers, 9, 9, 9).status is State.CONFIRMED
    assert (reload(product).stock, reload(trusted).reward_points) == (11, before + 2)


@pytest.mark.parametrize("end", ["reviews", "author", "moderator"])
def test_rejecting_or_deleting_reverts(end, trusted, moderator, product, reviewers):
    submissions = [
        propose(product, trusted, stock=11),
        record_changes.create("product", {"name": "Spam"}, actor=trusted),
    ]
    assert Product.get(name="Spam")
    for submission in submissions:
        if end == "reviews":
            score(submission, reviewers, 1, 1, 1)
        else:
            decisions.delete(
                submission.id, actor=trusted if end == "author" else moderator, message="No"
            )
    assert (reload(product).stock, Product.get_or_none(name="Spam")) == (10, None)
    assert propose(product, trusted, stock=12).published is (end == "author")


def test_deletions_imports_four_eyes_and_a_threshold_that_is_off_are_held(
    trusted, product, tmp_path
):
    record_changes.delete("product", str(product.id), actor=trusted)
    (tmp_path / "list.csv").write_text("sku,name,stock\nOAT-1,Oats,50\nRYE-1,Rye,5\n")
    assert steward("import", "product", tmp_path / "list.csv", "--as", "edda").exit_code == 0
    definitions.targets.change("product", {"four_eyes": True}, actor=OPERATOR)
    propose(product, trusted, stock=51)
    definitions.targets.change("product", {"four_eyes": False}, actor=OPERATOR)
    scores.set_threshold("product", None, actor=OPERATOR)
    propose(product, trusted, stock=52)
    assert Submission.select().where(Submission.status == State.PENDING).count() == 5
    assert (reload(product).stock, Product.get_or_none(name="Rye")) == (10, None)


def test_a_stale_form_is_held_for_a_moderator(trusted, product):
    submission = record_changes.update(
        "product", str(product.id), {"stock": 1}, base={"stock": 7}, actor=trusted
    )
    assert (submission.exam_cause, reload(product).stock) == (ExamCause.CONFLICT, 10)


def test_a_revision_applies_at_once_and_a_denial_takes_back_all_versions(
    trusted, moderator, product
):
    submission = propose(product, trusted, stock=11, price="3.00")
    revised = record_changes.revise(
        submission.id, {"stock": 12, "price": "2.40", "name": "Oat"}, actor=trusted
    )
    assert (revised.old, revised.new) == (
        {"stock": 10, "name": "Oats"},
        {"stock": 12, "name": "Oat"},
    )
    assert (reload(product).stock, reload(product).price) == (12, Decimal("2.40"))
    with pytest.raises(Invalid, match="Delete the submission"):
        record_changes.revise(submission.id, {"stock": 10, "name": "Oats"}, actor=trusted)
    decisions.deny(submission.id, actor=moderator, version=2)
    assert reload(product).__data__ == product.__data__


def test_a_revision_after_trust_is_lost_is_held(trusted, moderator, product):
    submission = propose(product, trusted, stock=11)
    created = record_changes.create("product", {"name": "Rye"}, actor=trusted)
    decisions.deny(report(trusted).id, actor=moderator)
    record_changes.revise(submission.id, {"stock": 12}, base={"stock": 11}, actor=trusted)
    record_changes.revise(created.id, {"name": "Dark rye"}, actor=trusted)
    assert (reload(product).stock, Product.select().count()) == (10, 2)
    for each in (submission, created):
        decisions.confirm(each.id, actor=moderator, version=2)
    assert (reload(product).stock, Product.get(name="Dark rye").stock) == (12, None)


def test_the_same_creation_twice_is_one_record_but_a_value_can_be_set_again(trusted, product):
    first, second = (record_changes.create("product", {"name": "Rye"}, actor=trusted) for _ in "12")
    assert first == second
    for stock in (11, 12, 11):
        propose(product, trusted, stock=stock)
    assert reload(product).stock == 11


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_two_denied_changes_in_a_row_give_way_to_the_original(order, trusted, moderator, product):
    submissions = [propose(product, trusted, stock=stock) for stock in (666, 777)]
    for index in order:
        decisions.deny(submissions[index].id, actor=moderator)
    assert reload(product).stock == 10


def test_a_denial_keeps_what_somebody_has_corrected(trusted, moderator, product, web):
    submission = propose(product, trusted, stock=666, name="Spam")
    propose(product, moderator, stock=9)
    decisions.deny(submission.id, actor=moderator)
    assert (reload(product).stock, reload(product).name) == (9, "Oats")
    assert "Changed since, and kept: Stock." in web(moderator).text(f"/submissions/{submission.id}")


def test_a_new_record_that_others_built_on_goes_to_exam_and_outlives_its_denial(
    trusted, moderator, reviewers
):
    submission = record_changes.create("product", {"name": "Rye"}, actor=trusted)
    rye = Product.get(name="Rye")
    propose(rye, moderator, stock=4)
    assert score(submission, reviewers, 1, 1, 1).exam_cause is ExamCause.CONFLICT
    decisions.deny(submission.id, actor=moderator)
    undo.reopen(submission.id, actor=moderator, message="It is fine")
    decisions.confirm(submission.id, actor=moderator)
    assert list(Product.select().where(Product.name == "Rye")) == [rye]


def test_editing_ones_own_new_record_does_not_save_it(trusted, moderator):
    submission = record_changes.create("product", {"name": "Spam"}, actor=trusted)
    propose(Product.get(name="Spam"), trusted, stock=1)
    decisions.deny(submission.id, actor=moderator)
    assert Product.get_or_none(name="Spam") is None


def test_fields_that_are_not_accepted_leave_the_record(trusted, moderator, product):
    changed = propose(product, trusted, stock=11, name="Spam")
    created = record_changes.create("product", {"name": "Rye", "stock": 5}, actor=trusted)
    decisions.confirm(changed.id, actor=moderator, fields=["stock"])
    decisions.confirm(created.id, actor=moderator, fields=["name"])
    assert (reload(product).stock, reload(product).name) == (11, "Oats")
    assert Product.get(name="Rye").stock is None
    for each in (changed, created):
        undo.revert(each.id, actor=moderator, message="No")
    assert (reload(product).__data__, Product.get_or_none(name="Rye")) == (product.__data__, None)


def test_a_reopened_change_waits_unpublished_and_then_applies(trusted, moderator):
    submission = record_changes.create("product", {"name": "Rye"}, actor=trusted)
    decisions.deny(submission.id, actor=moderator)
    undo.reopen(submission.id, actor=moderator, message="Too hasty")
    assert Product.get_or_none(name="Rye") is None
    assert decisions.confirm(submission.id, actor=moderator).key == str(Product.get(name="Rye").id)


def test_thresholds_are_set_by_administrators_on_the_page_or_not_at_all(admin, moderator, web):
    with pytest.raises(NotAllowed):
        scores.set_threshold("product", 0, actor=moderator)
    page = web(admin)
    refused = page.post("/trust/", {"threshold-category": "50", "threshold-product": "101"})
    assert (refused.status_code, scores.thresholds()) == (422, {"category": 80, "product": 80})
    page.post("/trust/", {"threshold-category": "50", "threshold-product": ""})
    assert scores.thresholds() == {"category": 50, "product": None}
