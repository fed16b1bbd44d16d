"""A marker is planted, and a reader who must not find it opens everything that they can."""

from urllib.parse import quote, urlencode

import pytest

from portal import settings
from portal.access import standing_levels
from portal.audit import log
from portal.models import ExamCause, Level, LogEntry, LogEvent, RoleId, Validation, Verdict
from portal.models.credentials import AccountEvent
from portal.moderation import contributions, decisions, exams, record_changes, states, threads
from portal.policy.transaction import writing
from portal.privacy import download
from portal.records import adoption
from tests.support.factories import OPERATOR, give, make_user, report, score
from tests.support.goods import KINDS, Goods

MARKER = "Zebrafish"
LISTS = ("log", "validations", "reviews", "submissions", "community", "rewards", "my-changes")


@pytest.fixture(params=KINDS)
def goods(request, editor, moderator, member, reviewers):
    return Goods(request.param, editor, moderator, member, *reviewers)


@pytest.fixture
def found(web, api):
    """The addresses at which a reader finds the marker, or learns by searching that it is there."""

    def crawl(reader, case):
        page, client, own = web(reader), api(reader), f"/submissions/{case.id}"
        entries = LogEntry.select().where(LogEntry.submission_id == case.id)
        steps = Validation.select().where(Validation.submission == case)
        urls = [
            *("/", "/notifications/", own, f"{own}/thread"),
            *(f"/{name}/{more}" for name in LISTS for more in ("", "?export=csv")),
            *(f"/log/details/?id={entry.id}" for entry in entries),
            *(f"/validations/details/?id={step.id}" for step in steps),
            "/reviews/details/?id=1",
        ]
        paths = [
            *("/log", "/validations", "/submissions", "/notifications", f"/search?q={MARKER}"),
            *(own + more for more in ("", "/messages", "/reviews", "/evidence")),
        ]
        if case.key:
            timeline, target = {"target": case.target_id, "key": case.key}, case.target_id
            urls.append(f"/timeline?{urlencode(timeline)}")
            paths.append(f"/targets/{target}/records/{case.key}/history")
            for moment in (entry.time.isoformat() for entry in entries):
                paths.append(f"/targets/{target}/records/{case.key}?at={quote(moment)}")
                paths.append(f"/targets/{target}/differences/{case.key}?since={quote(moment)}")
        answers = {url: page.get(url) for url in urls}
        answers |= {f"/api{path}": client.get(path) for path in paths}
        assert {answer.status_code for answer in answers.values()} <= {200, 403, 404}
        places = {url for url, answer in answers.items() if MARKER in answer.text}
        for url in (f"/{name}/?q={MARKER}&export=csv" for name in LISTS[:4]):
            if len(page.get(url).text.splitlines()) > 1:
                places.add(url)
        if MARKER in str(download.collect(actor=reader)):
            places.add("download")
        return places

    return crawl


# Earlier versions


@pytest.fixture
def revised(goods, editor, moderator, member):
    """Its first version named a category that the member may not see."""
    submission = goods.change(editor, category=goods.add_category(MARKER), price="1234.50")
    threads.write(submission.id, "Why there?", actor=moderator)
    record_changes.revise(submission.id, {"category": goods.garden}, actor=editor)
    return submission


@pytest.fixture
def outsider(goods):
    """Sees the products, and no category."""
    user = make_user("otto")
    give(user, Level.VIEWER, goods.products)
    standing_levels.change({(RoleId.USER, "category"): None}, actor=OPERATOR)
    return user


def earlier_version(client, case, **headers):
    items = client.send("GET", f"/submissions/{case.id}/messages", headers=headers).json["items"]
    [message] = (each for each in items if each["type"] == "history")
    return message


def test_an_earlier_version_names_no_hidden_record(revised, outsider, moderator, found, web):
    assert found(outsider, revised) == set()
    assert "Category: (hidden or deleted)" in web(outsider).text(f"/submissions/{revised.id}")
    assert f"Category: {MARKER}" in web(moderator).text(f"/submissions/{revised.id}")


def test_an_earlier_version_is_in_the_language_of_its_reader(revised, moderator, api):
    message = earlier_version(api(moderator), revised, **{"Accept-Language": "de"})
    assert ("234,50" in message["text"], message["values"]["price"]) == (True, "1234.50")


def test_an_earlier_version_leaves_out_a_column_that_is_hidden_later(goods, revised, editor, api):
    adoption.configure(goods.products, {"hidden": ["price"]}, actor=OPERATOR)
    assert "234.50" not in str(earlier_version(api(editor), revised))
    received = download.collect(actor=editor)["messages_received"]
    assert [each["text"] for each in received] == ["Why there?", f"Category: {MARKER}"]


def test_an_earlier_version_follows_an_erasure(member, moderator, api):
    submission = report(member, f"Swept with {MARKER}")
    threads.write(submission.id, "With whom?", actor=moderator)
    contributions.revise(submission.id, {"memo": "Swept alone"}, actor=member)
    restate(submission.entry, new=submission.new | {"memo": "Swept with [erased]"})
    assert "Swept with [erased]" in earlier_version(api(member), submission)["text"]


def restate(entry, **changed):
    """Empty an entry and keep a copy, as an erasure does."""
    content = {"old": entry.old, "new": entry.new} | changed
    with writing(OPERATOR):
        log.write(
            AccountEvent.RESTATED,
            entry.target,
            entry.key,
            actor=OPERATOR,
            audience=entry.audience,
            action=entry.action,
            about=entry.about_id,
            submission_id=entry.submission_id,
            details={"restates": entry.id, **entry.details},
            **content,
        )
        log.erase([entry.id], actor=OPERATOR)


# The comment on an exam


def test_the_comment_on_an_exam_is_for_moderators(goods, editor, member, moderator, admin, found):
    submission = goods.change(editor, stock=11)
    exams.moderate(submission.id, actor=moderator, message=f"I suspect {MARKER}")
    assert (found(editor, submission), found(member, submission)) == (set(), set())
    seen = {
        f"/submissions/{submission.id}",
        "/validations/?export=csv",
        "/api/validations",
        "/api/log",
    }
    assert found(admin, submission) >= seen | {f"/validations/?q={MARKER}&export=csv"}


@pytest.mark.parametrize("is_restated", [False, True])
def test_so_is_one_whose_entry_is_addressed_to_all(is_restated, member, moderator, found, api):
    """Older entries are, and the seal keeps them so."""
    submission, said = report(member), {"cause": ExamCause.MODERATOR, "comment": MARKER}
    with writing(moderator):
        states.add_validation(submission, Verdict.EXAM, actor=moderator, **said)
        entry = log.submission_event(LogEvent.SENT_TO_EXAM, submission, actor=moderator, **said)
    if is_restated:
        restate(entry)
    assert found(member, submission) == set()
    assert MARKER in api(make_user("milo", "moderator")).get("/log").text


def test_members_still_see_that_it_is_in_exam_and_why(member, moderator, web, api):
    submission = report(member)
    exams.moderate(submission.id, actor=moderator, message=MARKER)
    assert "A moderator asked for a closer look." in web(member).text(
        f"/submissions/{submission.id}"
    )
    assert api(member).items("/validations")[0]["exam_cause"] == "moderator"


# Deleted submissions


def test_a_deleted_contribution_is_for_its_author_and_moderators(
    member, moderator, reviewers, found, api
):
    settings.change({"members_comment": True}, actor=OPERATOR)
    submission, reader = report(member, f"You {MARKER}"), reviewers[0]
    score(submission, [reader], 1)
    threads.write(submission.id, "Be kind", actor=reader)
    threads.write(submission.id, f"No, you {MARKER}", actor=member)
    assert {"/notifications/", "/reviews/", "download"} <= found(reader, submission)
    decisions.delete(submission.id, actor=moderator, message="Abuse")

    assert found(reader, submission) == set()
    assert api(reader).get(f"/submissions/{submission.id}").status_code == 404
    for each in (member, make_user("sam", "support")):
        assert found(each, submission) >= {
            f"/submissions/{submission.id}",
            "/api/log",
            "/validations/",
        }


@pytest.mark.parametrize("how", ["held", "published", "published creation"])
def test_so_is_a_deleted_change(how, goods, editor, member, moderator, found, web):
    if how != "held":
        goods.publish_first()
    if how == "published creation":
        submission = record_changes.create(goods.products, {"name": MARKER}, actor=editor)
    else:
        submission = goods.change(editor, name=MARKER)
    decisions.delete(submission.id, actor=moderator, message="Abuse")
    assert found(member, submission) == set()
    timeline = f"/timeline?target={goods.products}&key={submission.key}"
    assert f'"/submissions/{submission.id}"' not in web(member).get(timeline).text
    for each in (editor, moderator):
        assert found(each, submission) >= {f"/submissions/{submission.id}", "/api/log"}
