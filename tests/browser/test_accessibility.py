"""Every page of the route table, wide and light and then narrow and dark, under axe."""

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


@pytest.mark.sweep
@pytest.mark.parametrize(("width", "scheme"), [(1360, "light"), (375, "dark")])
def test_no_page_has_a_violation_or_spills_over(width, scheme, browse):
    world, pages, found = make_world(), {}, defaultdict(list)
    looks = {"viewport": {"width": width, "height": 900}, "color_scheme": scheme}
    for route in ROUTES:
        who = next((each for each in ("stranger", *ROLES, "editor") if each in route.allowed), None)
        # /api/docs is Swagger UI's own page.
        if who is None or route.method != "GET" or route.url.startswith("/api/"):
            continue
        if who not in pages:
            pages[who] = browse(world.people.get(who), **looks)
        page, url = pages[who], filled(route.url, world)
        if page.request.get(url).body().lower().lstrip().startswith(b"<!doctype html>"):
            page.goto(url)
            page.evaluate(AXE_SCRIPT)
            for rule, element in page.evaluate(AXE):
                found[f"{rule}: {element}"].append(url)
            if page.evaluate(SPILLS):
                found["spills over"].append(url)
    assert len(pages) > 1
    assert not found, "\n".join(
        f"{fault} on {urls[:4]} ({len(urls)})" for fault, urls in found.items()
    )
