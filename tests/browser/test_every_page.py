"""Every page of the route table in Chromium, wide and light and then narrow and dark.

Each is held to axe and to the content security policy. The fixture fails on what that blocks.
"""

from collections import defaultdict

import pytest
from axe_playwright_python.base import AXE_SCRIPT

from tests.routes.table import ROLES
from tests.support.world import ROUTES, filled, make_world

AXE = """async () => {
    const options = {resultTypes: ["violations"], rules: {"target-size": {enabled: true}}};
    const {violations} = await axe.run(options);
    return violations.flatMap(({id, nodes}) => nodes.map(({html}) => [id, html.slice(0, 160)]));
}"""
SPILLS = "document.documentElement.scrollWidth > innerWidth"
INLINE = """() => [...document.querySelectorAll("*")].filter((element) =>
    (element.matches("script:not([src])") && !element.type.endsWith("json")) ||
    element.getAttributeNames().some((name) => name.startsWith("on")) ||
    element.matches('[href^="javascript:"]')
).map((element) => element.outerHTML)"""
"""What the policy would block only once somebody clicks."""


def faults_of(page, url):
    assert "default-src 'self'" in page.goto(url).headers["content-security-policy"]
    yield from (f"inline script: {element}" for element in page.evaluate(INLINE))
    # Left out are parts of pages, and Swagger UI's own page.
    if page.evaluate("!!document.doctype") and url != "/api/docs":
        page.evaluate(AXE_SCRIPT)
        yield from (f"{rule}: {element}" for rule, element in page.evaluate(AXE))
        if page.evaluate(SPILLS):
            yield "spills over"


@pytest.mark.once
@pytest.mark.sweep
@pytest.mark.parametrize(("width", "scheme"), [(1360, "light"), (375, "dark")])
def test_no_page_has_a_violation_or_spills_over(width, scheme, browse):
    world, pages, opened, found = make_world(), {}, set(), defaultdict(list)
    looks = {"viewport": {"width": width, "height": 900}, "color_scheme": scheme}

    def note_failure(response):
        if response.status >= 400:
            found[f"status {response.status}"].append(response.url)

    for route in ROUTES:
        who = next((each for each in ("stranger", *ROLES, "editor") if each in route.allowed), None)
        if who is None or route.method != "GET" or route.url.startswith("/api/v1/"):
            continue
        if who not in pages:
            pages[who] = browse(world.people.get(who), **looks)
            pages[who].on("response", note_failure)
        page, url = pages[who], filled(route.url, world)
        headers = page.request.head(url).headers
        if "html" in headers["content-type"] and "content-disposition" not in headers:
            for fault in faults_of(page, url):
                found[fault].append(url)
            opened.add(url)
    assert {"/sign-up", "/api/docs", "/queue/", "/profile/passkeys/new"} <= opened
    assert not found, "\n".join(
        f"{fault} on {urls[:4]} ({len(urls)})" for fault, urls in found.items()
    )
