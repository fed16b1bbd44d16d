import pytest
from axe_playwright_python.base import AXE_SCRIPT
from playwright.sync_api import expect

from portal.imports import upload_work
from portal.records import tables
from tests.browser.test_every_page import AXE, SPILLS
from tests.imports.test_table_uploads import FOUNTAINS

DROP = """(text) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], "drinking_fountains.csv", {type: "text/csv"}));
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""


def faults_of(page):
    page.evaluate(AXE_SCRIPT)
    return [*page.evaluate(AXE), *(["spills over"] if page.evaluate(SPILLS) else [])]


@pytest.mark.once
def test_a_file_dropped_on_the_start_page_becomes_a_table(browse, admin, monkeypatch):
    monkeypatch.setattr(upload_work, "LARGEST_AT_ONCE", 100)  # so that progress is followed
    page = browse(admin)
    expect(page.get_by_text("Drop a spreadsheet here")).to_be_visible()
    assert faults_of(page) == []
    page.evaluate(DROP, FOUNTAINS)

    page.get_by_label("Label of Name").fill("Called")
    assert faults_of(page) == []
    page.set_viewport_size({"width": 375, "height": 700})
    expect(page.get_by_role("button", name="Make the table")).to_be_in_viewport()
    page.get_by_role("button", name="Use “Date” and skip 1 row").click()
    make = page.get_by_role("button", name="Make the table without 1 invalid row")
    expect(make).to_be_visible()
    assert faults_of(page) == []
    make.click()

    expect(page.get_by_role("heading", name="Drinking fountains", level=1)).to_be_visible()
    expect(page.get_by_text("The table is made, with 27 records")).to_be_visible()
    assert tables.get("drinking_fountains").columns["name"].label == "Called"
