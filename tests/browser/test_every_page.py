"""Every page of the route table in Chromium. The fixture fails on what the policy blocks."""

import pytest

from tests.routes.table import ROLES
from tests.support.world import ROUTES, filled, make_world

INLINE = """() => [...document.querySelectorAll("*")].filter((element) =>
    (element.matches("script:not([src])") && !element.type.endsWith("json")) ||
    element.getAttributeNames().some((name) => name.startsWith("on")) ||
    element.matches('[href^="javascript:"]')
).map((element) => element.outerHTML)"""
"""What the policy would block only once somebody clicks."""


@pytest.mark.sweep
def test_every_page_works_under_the_content_security_policy(browse):
    world, pages, opened, wrong = make_world(), {}, set(), []
    for route in ROUTES:
        who = next((each for each in ("stranger", *ROLES, "editor") if each in route.allowed), None)
        if who is None or route.method != "GET" or route.url.startswith("/api/v1/"):
            continue
        if who not in pages:
            pages[who] = browse(world.people.get(who))
            pages[who].on("response", lambda got: got.status < 400 or wrong.append(got.url))
        page, url = pages[who], filled(route.url, world)
        headers = page.request.head(url).headers
        if "html" in headers["content-type"] and "content-disposition" not in headers:
            assert "default-src 'self'" in page.goto(url).headers["content-security-policy"]
            wrong.extend(page.evaluate(INLINE))
            opened.add(url)
    assert wrong == []
    assert {"/sign-up", "/api/docs", "/queue/", "/profile/passkeys/new"} <= opened
