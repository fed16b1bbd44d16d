"""Maps in Chromium, with tiles from a server on loopback."""

import pytest
from playwright.sync_api import expect

from portal.access import rights
from portal.accounts import users
from portal.models import Level, Submission
from tests.browser.test_every_page import faults_of
from tests.support import wells
from tests.support.factories import OPERATOR
from tests.support.tiles import tile_server

pytestmark = pytest.mark.once


@pytest.fixture
def tiles():
    with tile_server() as server:
        yield server


def test_the_lists_map_leads_to_a_record_by_click_and_by_key(tiles, browse, address, admin):
    wells.make([("<b>Well</b>", "52.52", "13.405", "pump"), *wells.ROWS[1:]])
    page = browse(admin)
    page.goto("/data/wells/?q=<b>")
    expect(page.locator("[data-map-note]")).to_have_text("1 record.")
    page.locator("[data-map]").click()
    expect(page.locator(".leaflet-popup a")).to_have_text("<b>Well</b>")
    expect(page.locator(".leaflet-tile-loaded").first).to_be_visible()
    assert {referer for _path, referer in tiles.requests} == {f"{address}/"}

    page.goto("/data/wells/?kind=tap")
    expect(page.locator("[data-map-note]")).to_contain_text("1 of 2 records.")
    page.locator("[data-map]").press("ArrowLeft")
    page.keyboard.press("Enter")
    expect(page.locator(".leaflet-popup a")).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_have_text("Mill spring")
    expect(page.locator(".map-pin")).to_be_visible()


def test_the_picker_follows_the_fields_and_fills_them_only_when_asked(tiles, browse, member):
    wells.adopt([("Well", "52.52", "13.40512345678", "pump")])
    rights.grant(member, "wells", Level.EDITOR, actor=OPERATOR)
    users.change(member.id, {"language": "de"}, actor=OPERATOR)
    page = browse(member, viewport={"width": 375, "height": 900}, color_scheme="dark")
    assert list(faults_of(page, "/data/wells/edit/?id=1")) == []
    area, pin = page.locator("[data-map]"), page.locator(".map-pin")

    def entered():
        return [page.input_value(name) for name in ("#lat", "#lon")]

    shown = entered()
    page.locator(".leaflet-control-zoom-in").click()
    area.press("ArrowUp")
    assert entered() == shown
    area.press("Enter")
    assert entered()[0].startswith("52,52")
    assert entered()[0] != shown[0]
    page.locator("[data-map-undo]").click()
    assert entered() == shown
    page.fill("#lat", "952,4")
    expect(pin).to_have_count(0)
    page.fill("#lat", "48,1")
    expect(pin).to_be_in_viewport()
    assert entered() == ["48,1", shown[1]]

    area.click(position={"x": 250, "y": 40})
    chosen = [float(text.replace(",", ".")) for text in entered()]
    page.locator("main .btn-primary").click()
    expect(page.locator("[data-move]")).to_contain_text("491 km")
    expect(pin).to_have_count(2)
    assert [float(Submission.get().new[name]) for name in ("lat", "lon")] == chosen
    for url in (page.url, "/data/wells/", "/data/wells/details/?id=1"):
        assert list(faults_of(page, url)) == []
