from playwright.sync_api import expect

from portal.imports.upload_work import LARGEST_AT_ONCE
from portal.models import Product


def test_a_large_file_is_mapped_previewed_and_stored_in_the_background(browse, moderator):
    rows = "".join(f"A{n};Müsli {n};4,49;{'x' * 1000}\n" for n in range(300))
    content = f"sku;name;VK;description\n{rows}".encode("cp1252")
    assert len(content) > LARGEST_AT_ONCE

    page = browse(moderator)
    page.goto("/imports/new/product")
    page.get_by_label("File").set_input_files(
        {"name": "list.csv", "mimeType": "text/csv", "buffer": content}
    )
    page.get_by_role("button", name="Upload and preview").click()
    page.get_by_label("VK").select_option(label="Price")
    page.get_by_role("button", name="Preview again").last.click()
    expect(page.get_by_text("4.49").first).to_be_visible()
    assert Product.select().count() == 0

    page.get_by_role("button", name="Import 300 rows").click()
    expect(page.get_by_role("heading", name="Imported")).to_be_visible()
    last = Product.get(sku="A299")
    assert (last.name, str(last.price)) == ("Müsli 299", "4.49")
