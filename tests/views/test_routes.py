"""Every registered route, as every role and signed out, against the table in tests/routes."""

import re
from urllib.parse import quote, urlsplit

import pytest

from tests.routes.table import ANYBODY
from tests.support.clients import text_of
from tests.support.probes import recorded_queries, rolled_back
from tests.support.world import ROUTES, filled, make_world

BAD_TEXTS = ("abc", "-1", "9" * 30, "\0", "%", "' OR 1=1 --")
ARGUMENTS = ("id", "page", "cursor", "limit", "sort", "q", "query")
WRITE = re.compile(r'(?:INSERT.*? INTO|UPDATE|DELETE FROM) "(\w+)"')
NOTED_ON_GET = {"steward_message_read", "steward_notification", "steward_sign_in"}
"""That something was read, and that a browser is still there."""


@pytest.fixture
def world():
    return make_world()


class Visitor:
    """Somebody whose every request starts from the same state and is undone afterwards."""

    def __init__(self, user, web, api):
        self.pages, self.api = web(user), api(user)
        self.cookie = self.pages.client.get_cookie("steward").value

    def send(self, method, url, body):
        self.pages.client.set_cookie("steward", self.cookie)
        with rolled_back():
            if url.startswith("/api/v1/"):
                return self.api.send(method, url.removeprefix("/api/v1"), body or None)
            return self.pages.get(url) if method == "GET" else self.pages.post(url, body)

    def outcome(self, method, url, body):
        answer = self.send(method, url, body)
        tones = [tone for tone, _text in self.pages.flashes()] if answer.location else []
        goes_to = urlsplit(answer.location or "").path
        turned_away = (goes_to, tones) in (("/sign-in", []), ("/", ["warning"]))
        if turned_away or answer.status_code in (401, 403, 404):
            return "refused"
        if answer.status_code < 400 and "danger" not in tones:
            return "allowed"
        return f"{answer.status_code} {tones} {text_of(answer)[-400:]}"


def is_without_actions(route):
    """Every list has a route for its actions. Where it has none, test_view_options.py tries it."""
    return route.__name__ == "action_view" and not route.__self__.get_actions_list()[0]


def test_the_table_has_every_route(app, world):
    urls = app.url_map.bind("localhost")
    listed = {
        (
            urls.match(urlsplit(filled(r.url, world)).path, r.method, return_rule=True)[0].rule,
            r.method,
        )
        for r in ROUTES
    }
    registered = {
        (rule.rule, method)
        for rule in app.url_map.iter_rules()
        for method in rule.methods - {"HEAD", "OPTIONS"}
        if not is_without_actions(app.view_functions[rule.endpoint])
    }
    assert sorted(registered - listed) == []


@pytest.mark.parametrize("who", sorted(ANYBODY))
def test_each_route_admits_exactly_those_in_the_table(who, world, web, api):
    world.visitor = world.people.get(who)
    visitor, wrong = Visitor(world.visitor, web, api), []
    for route in ROUTES:
        found = visitor.outcome(route.method, filled(route.url, world), filled(route.body, world))
        if found != ("allowed" if who in route.allowed else "refused"):
            wrong.append(f"{route.method} {route.url}: {found}")
    assert not wrong, "\n".join(wrong)


def test_no_get_writes_and_no_page_takes_a_post_without_the_csrf_token(world, web, api):
    visitors = {who: Visitor(world.people[who], web, api) for who in ("admin", "editor")}
    wrong = []
    for route in ROUTES:
        visitor = visitors["admin" if "admin" in route.allowed else "editor"]
        url = filled(route.url, world)
        if route.method == "GET":
            with recorded_queries() as queries:
                visitor.send("GET", url, {})
            written = {found[1] for sql in queries if (found := WRITE.match(sql))}
            if "/outbox/" in url:  # opening somebody's mail is logged
                written.discard("steward_log_entry")
            wrong += [f"GET {url} writes {table}" for table in written - NOTED_ON_GET]
        elif not url.startswith("/api/v1/"):
            answer = visitor.send("POST", url, filled(route.body, world) | {"csrf_token": ""})
            if answer.status_code != 400 and route.allowed:
                wrong.append(f"POST {url}: {answer.status_code}")
    assert not wrong, "\n".join(wrong)


def spoiled(route, world, bad):
    """The request with the bad text in its query, in its path, and in each field of its body."""
    url, body = filled(route.url, world), filled(route.body, world)
    spelled = quote(bad, safe="")
    if route.method == "GET":
        yield (
            url.partition("?")[0] + "?" + "&".join(f"{name}={spelled}" for name in ARGUMENTS),
            body,
        )
        yield f"{url}{'&' if '?' in url else '?'}q={spelled}&query={spelled}", body
    if "{" in route.url:
        yield re.sub(r"\{\w+\}", lambda name: spelled, route.url), filled(route.body, world)
    for name in body:
        yield url, filled(route.body, world) | {name: bad}  # afresh: a file is read only once


@pytest.mark.sweep
@pytest.mark.parametrize("bad", BAD_TEXTS)
def test_no_bad_argument_gives_a_server_error(bad, world, web, api):
    visitors = {who: Visitor(world.people[who], web, api) for who in ("admin", "editor")}
    for route in ROUTES:
        visitor = visitors["admin" if "admin" in route.allowed else "editor"]
        for url, body in spoiled(route, world, bad):
            assert visitor.send(route.method, url, body).status_code < 500, (url, body)
