"""Back, a reload and an ended sign-in lose no text and save nothing twice."""

import pytest
from playwright.sync_api import expect

from portal.accounts import sessions
from portal.models import ApiToken, Message, Product
from tests.support.factories import PASSWORD, propose


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name, exact=True).click()


def sign_in(page, user):
    page.fill("#username", user.username)
    page.fill("#password", PASSWORD)
    press(page, "Sign in")


def names():
    return [product.name for product in Product.select().order_by(Product.id)]


def test_going_back_and_saving_again_adds_no_second_record(browse, moderator):
    page = browse(moderator)
    page.goto("/product/new/")
    page.fill("#name", "Rye")
    press(page, "Save")
    page.go_back()
    expect(page.locator("#name")).to_have_value("Rye")
    press(page, "Save")
    assert names() == ["Rye"]
    expect(page.locator(".alert")).to_contain_text("You had already sent this form")

    page.go_back()
    page.fill("#name", "Spelt")
    press(page, "Save")
    page.goto("/product/new/")
    page.fill("#name", "Rye")
    press(page, "Save")
    assert names() == ["Rye", "Spelt", "Rye"]


def test_reloading_a_new_secret_makes_no_second_one(browse, member):
    page = browse(member)
    page.goto("/profile/tokens/new")
    page.fill("#name", "Till")
    page.fill("#present", PASSWORD)
    with page.expect_navigation():
        page.press("#present", "Enter")
    page.reload()
    assert ApiToken.select().count() == 1
    expect(page.locator(".alert")).to_contain_text("You had already sent this form")


def test_after_signing_in_again_the_form_is_back_with_its_text(browse, moderator):
    page, remark = browse(moderator), "\nFrom the mill.\n\n<b>Fresh</b> & süß"
    page.goto("/product/new/")
    page.fill("#name", "Rye")
    page.fill("#comment", remark)
    page.context.clear_cookies()
    press(page, "Save")
    sign_in(page, moderator)
    assert "/product/new/" in page.url
    expect(page.locator("#name")).to_have_value("Rye")
    expect(page.locator("#comment")).to_have_value(remark)
    assert names() == []
    press(page, "Save")
    assert names() == ["Rye"]


@pytest.mark.parametrize("on_another_tab", [False, True])
def test_a_message_that_is_sent_in_place_comes_back_too(on_another_tab, browse, editor, product):
    page, submission = browse(editor), propose(product, editor, stock=1)
    page.goto(f"/submissions/{submission.id}")
    page.fill("[name=text]", "Counted twice")
    sessions.delete_all(editor)
    if on_another_tab:
        tab = page.context.new_page()
        tab.goto("/sign-in")
        sign_in(tab, editor)
    press(page, "Send")
    if not on_another_tab:
        sign_in(page, editor)
    expect(page.locator("[name=text]")).to_have_value("Counted twice")
    page.get_by_role("button", name="Send", exact=True).click()
    expect(page.locator(".message .text")).to_have_text("Counted twice")
    assert Message.select().count() == 1


def send_message(page, text, button="Send"):
    count = page.locator(".message").count()
    page.fill("[name=text]", text)
    page.get_by_role("button", name=button, exact=True).click()
    expect(page.locator(".message")).to_have_count(count + 1)


def test_the_same_message_can_be_written_again_after_coming_back(browse, editor, product):
    page, submission = browse(editor), propose(product, editor, stock=1)
    page.goto(f"/submissions/{submission.id}")
    send_message(page, "Yes")
    page.goto("/my-changes/")
    page.go_back()
    send_message(page, "Yes")
    assert Message.select().count() == 2


def test_a_value_can_be_switched_off_on_and_off_by_going_back(browse, moderator, product):
    page = browse(moderator)
    page.goto(f"/product/edit/?id={product.id}")
    for active in (False, True, False):
        page.set_checked("#active", active)
        press(page, "Save")
        assert Product.get_by_id(product.id).active is active
        page.go_back()


def test_a_note_comes_back_as_a_note(browse, moderator, editor, product):
    page, submission = browse(moderator), propose(product, editor, stock=1)
    page.goto(f"/submissions/{submission.id}")
    page.fill("[name=text]", "I suspect cheating")
    sessions.delete_all(moderator)
    with page.expect_navigation():
        page.get_by_role("button", name="Save as a note").click()
    sign_in(page, moderator)
    page.press("[name=text]", "Control+Enter")
    expect(page.locator(".message")).to_have_count(1)
    assert Message.get().type == "note"
    send_message(page, "Where is this from?")
    assert Message.select().where(Message.type == "dialog").count() == 1


def test_asking_in_place_shows_the_claim(browse, moderator, editor, product):
    page, submission = browse(moderator), propose(product, editor, stock=1)
    page.goto(f"/submissions/{submission.id}")
    send_message(page, "Where is this from?")
    expect(page.get_by_role("button", name="Take this case")).to_have_count(0)
    press(page, "Release")
    page.goto(f"/submissions/{submission.id}")
    expect(page.get_by_role("button", name="Take this case")).to_be_visible()
