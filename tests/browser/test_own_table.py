"""From a spreadsheet on an empty portal to a correction that is confirmed and reverted."""

import io

from PIL import Image
from playwright.sync_api import expect

from portal.models import Level
from portal.records import tables
from tests.browser.test_new_table import DROP
from tests.support.factories import give
from tests.support.tiles import tile_server

TARGET = "drinking_fountains"
FOUNTAINS = "Name,Latitude,Longitude,Website,Taps\n" + "".join(
    f"Fountain {n},52.{4001 + 7 * n},13.{3001 + 11 * n},https://example.org/{n},{1 + n % 4}\n"
    for n in range(1, 201)
)


def stored():
    tables.invalidate_cache()
    return tables.get(TARGET).present(["1"])["1"]


def photo():
    content = io.BytesIO()
    Image.new("RGB", (320, 240), "teal").save(content, "JPEG")
    return {"name": "fountain.jpg", "mimeType": "image/jpeg", "buffer": content.getvalue()}


def make_the_table(page):
    page.evaluate(DROP, FOUNTAINS)
    page.get_by_role("button", name="Make the table").click()
    expect(page.get_by_role("link", name="Fountain 1", exact=True)).to_be_visible()

    page.get_by_role("link", name="Fields").click()
    page.get_by_role("link", name="Add a field").click()
    page.get_by_label("Label").fill("Photo")
    page.get_by_label("Type").select_option("Picture")
    expect(page.get_by_label("Minimum")).to_be_hidden()
    page.get_by_role("button", name="Add the field").click()
    page.get_by_role("link", name="Taps").click()
    page.get_by_label("Minimum").fill("1")
    page.get_by_label("Maximum").fill("6")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("at least 1 · at most 6")).to_be_visible()


def propose_a_correction(page):
    page.goto(f"/data/{TARGET}/edit/?id=1")
    latitude = page.get_by_label("Latitude")
    latitude.fill("952.4")
    page.get_by_label("Taps").fill("7")
    page.get_by_label("Photo", exact=True).set_input_files(photo())
    page.get_by_role("button", name="Propose").click()
    expect(page.locator("#latitude-error")).to_have_text("Enter 90 or less.")
    expect(page.locator("#taps-error")).to_have_text("Enter 6 or less.")

    latitude.fill("52.4018")
    page.get_by_label("Taps").fill("2")
    page.get_by_role("button", name="Propose").click()
    expect(page.get_by_text("Your proposal now waits")).to_be_visible()


def test_a_spreadsheet_becomes_a_table_whose_changes_are_moderated(
    browse, admin, member, moderator
):
    with tile_server() as tiles:
        make_the_table(browse(admin))
        give(member, Level.EDITOR, TARGET)
        give(moderator, Level.MODERATOR, TARGET)
        before = stored()
        volunteer = browse(member)
        propose_a_correction(volunteer)
        assert stored() == before

        desk = browse(moderator)
        desk.goto(volunteer.url)
        expect(desk.locator(".map-pin")).to_have_count(2)
        expect(desk.locator("[data-move]")).to_contain_text("Moved by 111 m")
        expect(desk.locator(".diff img.picture")).to_have_js_property("complete", True)
        assert desk.locator(".diff img.picture").evaluate("image => image.naturalWidth") > 0
        expect(desk.locator(".leaflet-tile-loaded").first).to_be_visible()
        assert tiles.requests
        with desk.expect_navigation():
            desk.get_by_role("button", name="Confirm").click()
        assert (stored()["latitude"], bool(stored()["photo"])) == ("52.4018", True)

        desk.goto(volunteer.url)
        desk.get_by_text("Revert this").click()
        desk.locator("details[open] textarea").fill("It was another fountain.")
        with desk.expect_navigation():
            desk.get_by_role("button", name="Revert", exact=True).click()
        assert stored() == before
