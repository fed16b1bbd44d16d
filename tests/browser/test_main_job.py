from datetime import timedelta
from decimal import Decimal

from playwright.sync_api import expect

from portal.models import Product, State, Submission
from tests.support.commands import steward
from tests.support.factories import PUBLIC_DATA, make_product, propose, reload, score

NORTHWIND = PUBLIC_DATA / "catalogues" / "northwind_products.csv"
MAPPING = ["productID=sku", "productName=name", "unitPrice=price", "unitsInStock=stock"]


def stock_the_catalogue():
    if NORTHWIND.exists():
        steward("import", "product", NORTHWIND, *(f"--map={each}" for each in MAPPING))
    else:
        for name in ("Chai", "Chang", "Ikura"):
            make_product(name, price="18")


def propose_price(page, name, price):
    page.get_by_role("link", name="Products", exact=True).click()
    page.get_by_role("link", name=name, exact=True).click()
    page.get_by_role("link", name="Edit").click()
    page.get_by_label("Price").fill(price)
    page.get_by_role("button", name="Propose").click()
    expect(page.get_by_text("Your proposal now waits")).to_be_visible()


def test_from_a_right_to_a_reward_and_to_the_end_of_the_right(
    clock, browse, web, admin, member, moderator, reviewers
):
    stock_the_catalogue()
    chai = Product.get(name="Chai")

    granter = browse(admin)
    granter.goto("/rights/new/")
    granter.get_by_label("Username").fill("pia")
    granter.get_by_label("For how long").select_option("1 day")
    granter.get_by_role("button", name="Grant").click()
    expect(granter.get_by_text("In force")).to_be_visible()

    editor = browse(member)
    propose_price(editor, "Chai", "19.50")
    assert reload(chai).price == 18

    score(Submission.get(status=State.PENDING), reviewers[1:], 9, 9)
    page = browse(reviewers[0])
    page.get_by_role("link", name="Start reviewing").click()
    page.get_by_role("button", name="9", exact=True).click()
    expect(page.get_by_text("Your score settled it as confirmed")).to_be_visible()
    assert reload(chai).price == Decimal("19.50")
    editor.goto("/log/")
    expect(editor.locator("tbody tr").first).to_contain_text("Price 18.00 → 19.50")
    expect(editor.get_by_text("2 points")).to_be_visible()
    assert [reload(each).reward_points for each in reviewers] == [0, 0, 0]

    propose(Product.get(name="Chang"), member, price="20")
    propose(Product.get(name="Ikura"), member, price="0.01")
    desk = browse(moderator)
    desk.get_by_role("button", name="Take next").click()
    desk.get_by_role("button", name="Confirm").click()
    expect(desk.get_by_role("heading", name="Ikura")).to_be_visible()
    desk.get_by_role("button", name="Deny").click()
    expect(desk.get_by_text("Nothing waits for you")).to_be_visible()
    assert (Product.get(name="Chang").price, reload(member).reward_points) == (20, 4)
    assert Product.get(name="Ikura").price != Decimal("0.01")

    clock.shift(timedelta(days=1, seconds=1))
    assert "You may not do that here." in web(member).text(f"/product/edit/?id={chai.id}")


def test_a_record_is_found_by_typing_and_a_last_day_can_be_chosen(browse, admin, member):
    for number in range(55):
        make_product(f"Thing {number}")
    wanted = make_product("Zucchini")
    page = browse(admin)
    page.goto("/rights/new/?user=pia")
    expect(page.get_by_label("Last day")).to_be_hidden()
    page.get_by_label("Type to search").fill("zucc")
    expect(page.get_by_label("Record")).to_have_value(str(wanted.id))
    page.get_by_label("For how long").select_option("Through a certain day")
    page.get_by_label("Last day").fill("2090-10-27")
    page.get_by_role("button", name="Grant").click()
    expect(page.locator(".facts")).to_contain_text("Zucchini")
    expect(page.locator(".facts")).to_contain_text("28 Oct 2090, 00:00")


def test_the_api_docs_page_works_from_our_own_files(browse):
    page = browse()
    page.goto("/api/docs")
    expect(page.get_by_text("Get the settings")).to_be_visible()
