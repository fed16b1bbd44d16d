import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal import settings
from portal.core.errors import Conflict
from portal.models import State
from portal.moderation import decisions, reviews, spot_check_queue, undo
from portal.policy.policy import Policy
from portal.trust import consensus, reliability, replay, replay_files
from portal.trust.consensus import Reviewer, VerdictCounts
from tests.support.commands import steward
from tests.support.factories import OPERATOR, make_user, propose, reload, score

counts = st.integers(0, 10**6)


def test_a_newcomer_weighs_one_the_proven_more_and_a_yes_sayer_nothing():
    assert (Reviewer().weight(True, 3), Reviewer().weight(False, 3)) == (1, -1)
    assert Reviewer(for_good=100, against_bad=100).weight(True, 3) > 2
    assert Reviewer(for_good=3000, for_bad=1000).weight(True, 3) < 0.05
    assert Reviewer(against_good=100, for_bad=100).weight(True, 3) == 0


@given(st.builds(Reviewer, counts, counts, counts, counts), st.booleans(), st.integers(2, 9))
def test_no_single_review_settles_a_case(reviewer, in_favour, lead):
    assert consensus.verdict([reviewer.weight(in_favour, lead)], lead) is None


def test_approving_only_good_work_never_lets_two_settle_a_case():
    assert consensus.verdict([Reviewer(for_good=10**6).weight(True, 3)] * 2, 3) is None


def test_the_base_rate_tips_an_open_case_but_settles_none():
    checked = {str(item): False for item in range(50)}
    answers = [replay.Answer(item, f"w{item}", False) for item in checked]
    answers += [replay.Answer("lone", "a", True), *(replay.Answer("three", w, True) for w in "bcd")]
    assert replay.run(answers, checked, 3)[-2:] == [
        ("lone", False, 1, False),
        ("three", True, 3, True),
    ]
    assert abs(VerdictCounts(bad=10**9).weight(3)) < 3


def test_a_truth_is_learned_only_after_its_verdict():
    answers = [replay.Answer("x", who, True) for who in "abcd"]
    assert replay.run(answers, {"x": False}, 3) == [("x", True, 3, True)]


@pytest.mark.parametrize(
    ("scores", "learned"),
    [((9, 9, 2), Reviewer(for_good=3)), ((9, 2, 2), Reviewer(for_bad=3)), ((9, 9, 5), Reviewer())],
)
def test_a_case_deleted_undecided_teaches_its_lean_from_three_votes(
    scores, learned, editor, product, reviewers
):
    submission = score(propose(product, editor, stock=1), reviewers, *scores)
    decisions.delete(submission.id, actor=editor, message="Never mind")
    assert reliability.reviewers([reviewers[0].id]) == {reviewers[0].id: learned}


def test_the_live_queue_and_the_replay_reach_the_same_verdicts(
    editor, moderator, product, tmp_path
):
    settings.change({"spot_check_every": 1, "confirmations_needed": 1000}, actor=OPERATOR)
    chance = random.Random(3)
    skills = [(0.95, 0.95), (0.9, 0.9), (0.8, 0.6), (0.7, 0.7), (1, 0), (0.5, 0.5)]
    crowd = {make_user(f"w{n}", "reviewer"): skill for n, skill in enumerate(skills)}
    answers, truths, live = ["item,worker,label"], ["item,truth"], []

    for item in range(30):
        good, submission, given = (
            chance.random() < 0.5,
            propose(product, editor, stock=100 + item),
            0,
        )
        for who in chance.sample(list(crowd), 5):
            label = good == (chance.random() < crowd[who][not good])
            answers.append(f"{item},{who.username},{int(label)}")
            if submission.is_waiting:
                submission, given = (
                    reviews.score(submission.id, 9 if label else 2, actor=who),
                    given + 1,
                )
        settled, verdict = not submission.is_waiting, submission.status is State.CONFIRMED
        if not settled:
            weights = reliability.evidence_on(submission).weights.values()
            verdict = consensus.leans_good(weights, reliability.verdict_counts("product").weight(3))
        live.append(f"{item},{int(verdict)},{given},{int(settled)}")

        if item % 2:
            if not settled:
                decisions.delete(submission.id, actor=editor, message="Nobody found out")
            continue
        truths.append(f"{item},{int(good)}")
        if settled and verdict == good:
            spot_check_queue.uphold(submission.id, actor=moderator)
        elif settled:
            (undo.revert if verdict else undo.reopen)(
                submission.id, actor=moderator, message="Wrong"
            )
        if reload(submission).is_waiting:
            (decisions.confirm if good else decisions.deny)(submission.id, actor=moderator)

    (tmp_path / "answers.csv").write_text("\n".join(answers))
    (tmp_path / "truth.csv").write_text("\n".join(truths))
    done = steward(
        "consensus", "replay", tmp_path / "answers.csv", "--checked", tmp_path / "truth.csv"
    )
    assert done.stdout.splitlines() == ["item,verdict,reviews,settled", *live]
    assert {row[-3:] for row in live} >= {"2,1", "3,1", "4,1", "5,0"}


def test_a_correction_replaces_what_a_verdict_taught(editor, moderator, product, reviewers):
    def known():
        return reliability.reviewers([reviewers[0].id])[reviewers[0].id]

    submission = score(propose(product, editor, stock=1), reviewers, 9, 9, 9)
    assert known() == Reviewer(for_good=3)
    undo.revert(submission.id, actor=moderator, message="No")
    assert known() == Reviewer(for_bad=10)
    assert reliability.evidence_on(reload(submission)).total == 3

    submission = decisions.deny(
        score(propose(product, editor, stock=2), reviewers, 2).id, actor=moderator
    )
    undo.reopen(submission.id, actor=moderator, message="Yes")
    decisions.confirm(submission.id, actor=moderator)
    assert known() == Reviewer(for_bad=10, against_good=10)


def test_nobody_proves_their_own_score_right(editor, moderator, product):
    decisions.confirm(score(propose(product, editor, stock=1), [moderator], 9).id, actor=moderator)
    assert reliability.reviewers([moderator.id]) == {moderator.id: Reviewer()}


def test_the_case_explains_its_sum_only_to_those_who_may_see_the_scores(
    editor, moderator, product, reviewers, web, api
):
    submission = score(propose(product, editor, stock=1), reviewers, 9, 5)
    page = web(moderator).text(f"/submissions/{submission.id}")
    assert all(each in page for each in ("weighs +1", "weighs nothing", "The sum is +1."))
    assert "weighs" not in web(reviewers[2]).text(f"/submissions/{submission.id}")
    assert api(reviewers[2]).get(f"/submissions/{submission.id}/evidence").status_code == 403


def test_one_settled_case_in_each_run_is_spot_checked_and_gives_the_error_rate(
    editor, moderator, admin, product, reviewers, api, web
):
    settings.change({"spot_check_every": 3}, actor=OPERATOR)
    submissions = [score(propose(product, editor, stock=n), reviewers, 1, 1, 1) for n in range(6)]
    first, second = spot_check_queue.waiting_for(Policy(moderator))
    assert not spot_check_queue.waiting_for(Policy(editor))
    page = web(moderator)
    assert page.post(f"/submissions/{second.id}/skip").location == f"/submissions/{first.id}"
    assert page.post(f"/submissions/{first.id}/uphold").location == f"/submissions/{second.id}"
    with pytest.raises(Conflict):
        spot_check_queue.uphold(first.id, actor=moderator)
    for submission in (second, next(each for each in submissions if each not in (first, second))):
        page.post(f"/submissions/{submission.id}/reopen", reason="It was right")
    rate = api(admin).get("/spot-checks/error-rate").json
    assert [rate[name] for name in ("settled", "checked", "wrongly_denied", "share")] == [
        6,
        2,
        1,
        0.5,
    ]
    assert "50% found wrong" in web(admin).text("/trust/")


@pytest.mark.parametrize(
    "content",
    [
        "\ufeffitem,worker,label\r\nä,a,1\r\n\r\nä,b,1\r\n".encode(),
        "sep=;\nLabel;Item;Worker;note\n1; ä ;a;x\n1;ä;b;\n;;;\n".encode("cp1252"),
        "item\tworker\tlabel\rä\ta\t0\rä\ta\t1\rä\tb\t1".encode("utf-16"),
        "Export of May\nitem|worker|label\nä|a|yes\na\u0308|b|1,0\n".encode(),
    ],
)
def test_answers_are_read_as_people_save_them(content, tmp_path):
    (path := tmp_path / "answers").write_bytes(content)
    assert replay.run(replay_files.read_answers(path), {}, 3) == [("ä", True, 2, False)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "a.csv: The file is empty"),
        ("item,label\n1,1", "must name the columns item,worker,label"),
        ("item,worker,label\n1,a,1\n1,b,maybe", "Line 3: Expected 1 or 0"),
        ("item,worker,label\n1,a", "Line 2: The column label is empty"),
        ('item,worker,label\n1,"a,1', "Line 2 has a quotation mark"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(content, cause, tmp_path):
    (tmp_path / "a.csv").write_text(content)
    done = steward("consensus", "replay", tmp_path / "a.csv")
    assert (done.exit_code, done.stdout, cause in done.stderr) == (1, "", True)


def test_weighing_beats_the_majority_where_most_say_yes_to_anything():
    chance = random.Random(1)
    truth = {str(item): chance.random() < 0.5 for item in range(400)}
    answers = [
        replay.Answer(item, who, who.startswith("yes") or good == (chance.random() < 0.9))
        for item, good in truth.items()
        for who in chance.sample(["yes1", "yes2", "yes3", "yes4", "a", "b", "c"], 7)
    ]
    results = replay.run(answers, dict(list(truth.items())[::10]), 3)
    majority = sum(truth.values()) / len(truth)
    assert sum(each.good == truth[each.item] for each in results) / len(truth) > majority + 0.2
