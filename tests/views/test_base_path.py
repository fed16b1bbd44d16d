"""A base URL with a path: nothing that the portal hands out leads outside that path."""

import html
import re
from urllib.parse import parse_qs, urlsplit

import pytest

from portal.core import config
from portal.models.delivery import OutboxMessage
from portal.views.factory import create_app
from tests.routes.table import ROLES
from tests.support.clients import Api, Web, text_of
from tests.support.factories import PASSWORD
from tests.support.oidc import oidc  # noqa: F401
from tests.support.probes import rolled_back
from tests.support.world import ROUTES, filled, make_world

pytestmark = pytest.mark.once

PREFIX = "/tools/steward"
BASE = f"http://localhost{PREFIX}"
ATTRIBUTE = re.compile(r"""[\w-]+=["'](/[^"']*)""")
NO_ADDRESS = 'data-key="/"'


@pytest.fixture
def mounted(portal):
    """`mounted(base_url)` is an application. Clients' paths get the prefix unless `is_stripped`."""

    def mount(base_url=BASE, *, is_stripped=False):
        portal.base_url = base_url
        app = create_app(portal)
        app.testing, behind = True, app.wsgi_app

        def proxy(environ, start_response):
            prefix = urlsplit(config.current().base_url).path
            path = environ["SCRIPT_NAME"] + environ["PATH_INFO"]
            path = path.removeprefix(prefix) if is_stripped else path
            return behind(environ | {"SCRIPT_NAME": "", "PATH_INFO": path}, start_response)

        app.wsgi_app = proxy
        app.config["APPLICATION_ROOT"] = urlsplit(base_url).path  # where test clients begin
        return app

    return mount


def addresses_in(answer):
    """Those on this host, and the `next` within each."""
    found = [answer.location] if answer.location else []
    if answer.mimetype in ("text/html", "text/calendar", "application/json"):
        found += ATTRIBUTE.findall(answer.text.replace(NO_ADDRESS, ""))
        found += re.findall(r"http://localhost/[^\s\"<]*", answer.text.replace("\r\n ", ""))
    found = [html.unescape(url).removeprefix("http://localhost") for url in found]
    onward = [url for each in found for url in parse_qs(urlsplit(each).query).get("next", ())]
    return [url for url in found + onward if url.startswith("/")]


@pytest.mark.sweep
def test_no_page_redirect_or_mail_leads_outside_the_path(mounted):
    app = mounted()
    world, outside, seen = make_world(), {}, set()
    people = {who: world.people.get(who) for who in ("stranger", *ROLES, "editor")}
    browsers = {who: Web(app, user) for who, user in people.items()}
    programs = {who: Api(app, user) for who, user in people.items()}

    def send(who, route):
        url, client = filled(route.url, world), browsers[who].client
        cookie = client.get_cookie("steward", path=PREFIX).value
        with rolled_back():
            body = filled(route.body, world)
            if url.startswith("/api/v1/"):
                return programs[who].send(route.method, url.removeprefix("/api/v1"), body or None)
            answer = (
                browsers[who].get(url) if route.method == "GET" else browsers[who].post(url, body)
            )
        client.set_cookie("steward", cookie, path=PREFIX)
        return answer

    for route in ROUTES:
        if who := next((who for who in people if who in route.allowed), None):
            world.visitor = people[who] or people["admin"]
            answer = send(who, route)
            assert answer.status_code < 400, route
            found = addresses_in(answer) + addresses_in(send("stranger", route))
            seen.update(found)
            outside |= {url: route.url for url in found if not url.startswith(f"{PREFIX}/")}
    assert (outside, len(seen) > 200) == ({}, True)
    links = [
        url
        for mail in OutboxMessage.select()
        for url in re.findall(r"http://localhost\S*", mail.body or "")
    ]
    assert {url.startswith(BASE) for url in links} == {True}


@pytest.mark.parametrize("is_stripped", [False, True])
def test_signing_in_leads_back_within_the_path(is_stripped, mounted, member):
    app = mounted(is_stripped=is_stripped)
    asked = app.test_client().get("/product/?q=tea").location
    assert urlsplit(asked).path == f"{PREFIX}/sign-in"
    assert parse_qs(urlsplit(asked).query) == {"next": [f"{PREFIX}/product/?q=tea"]}

    def sign_in(url):
        return Web(app).post(url, username=member.username, password=PASSWORD).location

    assert sign_in(asked.removeprefix(PREFIX)) == f"{PREFIX}/product/?q=tea"
    for elsewhere in ("/wiki/", f"{PREFIX}-shop/"):
        assert sign_in(f"/sign-in?next={elsewhere}") == f"{PREFIX}/"
    assert app.test_client().get("/product").location == f"{BASE}/product/"


def test_single_sign_on_returns_within_the_path(mounted, oidc):  # noqa: F811
    page = Web(mounted())
    asked = parse_qs(urlsplit(page.get("/sign-in/provider").location).query)
    assert asked["redirect_uri"] == [f"{BASE}/sign-in/provider/return"]
    known = {"email": "noor@example.org", "email_verified": True}
    assert (
        oidc.sign_on(page, "noor", f"{PREFIX}/product/", **known).location == f"{PREFIX}/product/"
    )


def test_cookies_keep_to_the_path_under_a_name_that_allows_it(mounted, member):
    app = mounted(f"https://localhost{PREFIX}")
    client = Web(app, member).client
    for name in ("__Secure-steward", "__Secure-steward-browser"):
        assert client.get_cookie(name, path=PREFIX).secure


def test_a_path_may_be_one_of_the_portals_own(mounted, portal, member):
    app = mounted("http://localhost/product")
    page = Web(app, member)
    start, products = (page.text(path) for path in ("/", "/product/"))
    assert start != products

    as_stripped = {"headers": {"X-Forwarded-Prefix": "/product"}}
    assert text_of(page.get("/", **as_stripped)) == products
