import pytest
from playwright.sync_api import expect

from portal.files import store
from portal.models import Submission
from tests.support.pictures import png
from tests.support.upload_fields import wells_of_kind

pytestmark = pytest.mark.once


def test_a_picture_is_chosen_and_too_large_a_file_is_stopped_before_it_is_sent(browse, tmp_path):
    page = browse(wells_of_kind("made").editor)
    page.goto("/data/wells/edit/?id=1")
    (photo := tmp_path / "well.png").write_bytes(png())
    with (large := tmp_path / "large.pdf").open("wb") as file:
        file.truncate(store.LARGEST_FILE + 1)
    page.get_by_label("Photo", exact=True).set_input_files(photo)
    leaflet = page.get_by_label("Leaflet", exact=True)
    leaflet.set_input_files(large)
    expect(leaflet).to_have_js_property("validationMessage", "A file may have 20 MB.")

    leaflet.set_input_files([])
    page.get_by_role("button", name="Propose").click()
    expect(page.get_by_alt_text("well.webp").first).to_have_js_property("naturalWidth", 40)
    assert list(Submission.get().new) == ["photo"]
