"""Every registered route, as every role and signed out, against the table in tests/routes."""

import re
from types import SimpleNamespace
from urllib.parse import quote, urlsplit

import pytest

from portal import discovery
from portal.models import Level
from tests.routes.table import ANYBODY, ROLES
from tests.support.clients import text_of
from tests.support.factories import give, make_user
from tests.support.probes import rolled_back

TABLES = discovery.modules_in("tests.routes")
ROUTES = [route for module in TABLES for route in getattr(module, "ROUTES", ())]

BAD_TEXTS = ("abc", "-1", "9" * 30, "\0", "%", "' OR 1=1 --")
ARGUMENTS = ("id", "page", "cursor", "limit", "sort", "q", "query")


@pytest.fixture
def world():
    people = {role: make_user(role, role) for role in ROLES} | {"editor": make_user("editor")}
    for target in ("product", "category"):
        give(people["editor"], Level.EDITOR, target)
    made = SimpleNamespace(people=people)
    for module in sorted(TABLES, key=lambda each: not each.__name__.endswith(".core")):
        if hasattr(module, "prepare"):
            module.prepare(made)
    return made


def filled(value, world):
    if callable(value):
        return value(world)
    if isinstance(value, dict):
        return {name: filled(each, world) for name, each in value.items()}
    if isinstance(value, list):
        return [filled(each, world) for each in value]
    return value.format_map(vars(world)) if isinstance(value, str) else value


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
    }
    assert sorted(registered - listed) == []


@pytest.mark.parametrize("who", sorted(ANYBODY))
def test_each_route_admits_exactly_those_in_the_table(who, world, web, api):
    visitor, wrong = Visitor(world.people.get(who), web, api), []
    for route in ROUTES:
        found = visitor.outcome(route.method, filled(route.url, world), filled(route.body, world))
        if found != ("allowed" if who in route.allowed else "refused"):
            wrong.append(f"{route.method} {route.url}: {found}")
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
        yield re.sub(r"\{\w+\}", lambda name: spelled, route.url), body
    for name in body:
        yield url, body | {name: bad}


@pytest.mark.parametrize("bad", BAD_TEXTS)
def test_no_bad_argument_gives_a_server_error(bad, world, web, api):
    visitors = {who: Visitor(world.people[who], web, api) for who in ("admin", "editor")}
    for route in ROUTES:
        visitor = visitors["admin" if "admin" in route.allowed else "editor"]
        for url, body in spoiled(route, world, bad):
            assert visitor.send(route.method, url, body).status_code < 500, (url, body)
