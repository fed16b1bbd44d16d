import re
from datetime import datetime, timedelta
from functools import partial

import pytest

from portal.models import Submission, now
from tests.support.factories import make_product, propose, report
from tests.support.probes import at_once

RECORDS = "/targets/product/records"


def test_the_whole_loop(clock, api, admin, member, moderator, reviewers, product):
    editor, url = api(member), f"{RECORDS}/{product.id}"
    granted = api(admin).post(
        "/rights", user="pia", target="product", level="editor", valid_to="1d"
    )
    assert granted.status_code == 201

    submission = editor.patch(url, values={"price": "2.55"}).json
    assert (submission["status"], submission["validation"], submission["author"]) == (
        "pending",
        "open",
        "pia",
    )
    assert editor.get(url).json["values"]["price"] == "2.40"
    for reviewer in reviewers:
        scored = api(reviewer).post(f"/submissions/{submission['id']}/reviews", score=9).json
    assert (scored["status"], editor.get(url).json["values"]["price"]) == ("confirmed", "2.55")
    entry = editor.items(f"{url}/history")[0]
    assert (entry["old"], entry["new"]) == ({"price": "2.40"}, {"price": "2.55"})
    assert datetime.fromisoformat(entry["time"]).utcoffset() is not None
    assert [api(each).get("/me").json["reward_points"] for each in (member, *reviewers)] == [
        2,
        0,
        0,
        0,
    ]

    for step, status in (("confirm", "confirmed"), ("deny", "denied")):
        other = editor.patch(f"{RECORDS}/{make_product(step).id}", values={"stock": 1}).json
        assert api(moderator).post(f"/submissions/{other['id']}/{step}").json["status"] == status
    assert [(each["user"], each["points"]) for each in editor.items("/rewards")] == [("pia", 2)] * 2

    clock.shift(timedelta(days=1, seconds=1))
    assert editor.patch(url, values={"price": "9"}).status_code == 403


def test_the_dialogue_about_a_contribution(api, member, moderator):
    author, decider = api(member), api(moderator)
    made = author.post(
        "/contributions", memo="Swept the yard", amount=12.5, date=str(now().date())
    ).json
    url = f"/submissions/{made['id']}"
    assert decider.post(f"{url}/claim").json["claimed_by"] == "mona"
    decider.post(f"{url}/messages", text="So little?")
    assert (author.get(url).json["status"], author.get(url).json["unread"]) == ("inprogress", 1)
    assert author.patch(url, amount="25").json["version"] == 2
    assert [each["type"] for each in author.items(f"{url}/messages")] == ["dialog", "history"]
    assert decider.post(f"{url}/confirm").status_code == 409
    assert decider.post(f"{url}/confirm", version=2).json["amount"] == "25.00"
    assert author.get("/me").json["credit"] == "25.00"


def test_conflicts_are_named_and_explained(api, editor, moderator, product):
    submission = propose(product, editor, price="3")
    propose(product, moderator, price="4")
    shown = api(moderator).get(f"/submissions/{submission.id}").json
    assert (shown["conflicts"], shown["conflict_details"][0]["present"]) == (["price"], "4.00")


def test_bulk_lists_what_it_skipped(api, editor, moderator):
    mine, theirs = report(moderator), report(editor)
    submissions = [{"id": each.id} for each in (mine, theirs)]
    outcome = (
        api(moderator).post("/submissions/bulk", action="confirm", submissions=submissions).json
    )
    assert (outcome["done"], [each["id"] for each in outcome["skipped"]]) == (
        [theirs.id],
        [mine.id],
    )


def test_lists_are_paged_by_cursor(api, member):
    names = [make_product(f"Thing {n}").name for n in range(5)]
    client = api(member)
    first = client.get(f"{RECORDS}?limit=3").json
    second = client.get(f"{RECORDS}?limit=3&cursor={first['next']}").json
    assert [each["values"]["name"] for each in first["items"] + second["items"]] == names
    assert second["next"] is None


@pytest.mark.parametrize(
    ("method", "path", "body", "status"),
    [
        ("GET", "/nothing", None, 404),
        ("PUT", "/me", None, 405),
        ("GET", "/targets/steward_user/records", None, 404),
        ("GET", f"{RECORDS}?limit=201", None, 422),
        ("GET", "/submissions?status=lost", None, 422),
        ("GET", "/log?event=nothing", None, 422),
        ("GET", "/log?key=%00", None, 422),
        ("GET", "/settings", None, 403),
        ("POST", RECORDS, "{", 422),
        ("POST", RECORDS, "[]", 422),
        ("POST", RECORDS, b"\xff", 422),
        ("POST", RECORDS, '{"valeus": {}}', 422),
        ("POST", RECORDS, '{"values": {"\\ud800": "\\ud800"}}', 422),
        ("POST", RECORDS, '{"values": {"name": "x", "price": NaN}}', 422),
        ("POST", RECORDS, '{"values":' + "[" * 50_000, 422),
        ("POST", RECORDS, " " * 3_000_000, 413),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_errors_are_problems(method, path, body, status, api, editor):
    answer = api(editor).send(method, path, data=body)
    assert (answer.status_code, answer.mimetype) == (status, "application/problem+json")
    assert answer.json["status"] == status
    assert answer.json["detail"]


def test_no_token_is_401_and_too_many_is_429(portal, api, editor, product):
    assert api().get("/me").headers["WWW-Authenticate"] == "Bearer"
    portal.round_seconds = 60
    client = api(editor)
    answers = [client.post(RECORDS, values={"name": f"Thing {n}"}) for n in range(11)]
    assert [each.status_code for each in answers] == [201] * 10 + [429]
    assert int(answers[-1].headers["Retry-After"]) > 0


def test_an_idempotency_key_makes_a_post_happen_once(api, moderator):
    def post(client, name):
        return client.send("POST", RECORDS, {"values": {"name": name}}, {"Idempotency-Key": "k1"})

    answers = at_once([partial(post, api(moderator), "Rye") for _ in range(5)])
    assert {(each.status_code, each.json["id"]) for each in answers} == {(201, Submission.get().id)}
    assert post(api(moderator), "Spelt").status_code == 422
    assert Submission.select().count() == 1


def test_the_description_covers_every_route_and_its_references_resolve(app):
    answer = app.test_client().get("/api/openapi.json")
    described = {
        (re.sub(r"{\w+}", "_", path), method.upper())
        for path, each in answer.json["paths"].items()
        for method in each
    }
    registered = {
        (re.sub(r"<[^>]+>", "_", rule.rule), method)
        for rule in app.url_map.iter_rules()
        for method in rule.methods - {"HEAD", "OPTIONS"}
        if rule.rule.startswith("/api/v1/")
    }
    assert described == registered
    components = answer.json["components"]
    for kind, name in re.findall(r'"#/components/(\w+)/([^"]+)"', answer.text):
        assert name in components[kind]
