"""The erasure page in a browser."""

import pytest
from playwright.sync_api import expect

from tests.support.factories import PASSWORD, make_product, make_user, reload


@pytest.mark.once
def test_an_administrator_unticks_a_place_and_ticks_one_of_a_single_word(browse, admin):
    mark = make_user("mg", first_name="Mark", last_name="Green")
    texts = {
        "Honey": "From Mark Green",
        "Book": "By Mark Green",
        "Jam": "Ask Mark",
        "Pot": "CE mark",
    }
    products = [make_product(name, description=text) for name, text in texts.items()]
    page = browse(admin)
    page.goto(f"/erasures/erase/?id={mark.id}")
    page.get_by_label("Products: Book").uncheck()
    page.get_by_text("Mark · 2 places").click()
    page.get_by_label("Products: Jam").check()
    page.get_by_label("Your present password").fill(PASSWORD)
    page.get_by_role("button", name="Erase", exact=True).click()
    expect(page.get_by_text("The account has been erased.")).to_be_visible()
    left = [reload(product).description for product in products]
    assert left == ["From [erased]", "By Mark Green", "Ask [erased]", "CE mark"]
