"""Asking for access, approving and registering, on a narrow screen and without a pointer."""

from playwright.sync_api import expect

from portal.models import Level
from portal.policy.policy import Policy
from tests.support.events import make_event

NARROW = {"viewport": {"width": 375, "height": 600}}
FOCUSED = """() => {
    const element = document.activeElement, box = element.getBoundingClientRect();
    const onTop = document.elementFromPoint(box.x + 4, box.y + 8);
    const name = element.ariaLabel ?? (element.labels?.[0] ?? element).innerText;
    return [name.trim().split("\\n")[0], element.contains(onTop)];
}"""


def tab_to(page, name):
    for _press in range(60):
        page.keyboard.press("Tab")
        focused, is_in_sight = page.evaluate(FOCUSED)
        if focused == name:
            assert is_in_sight
            return
    raise AssertionError(f"Tab does not reach “{name}” on {page.url}")


def follow(page, name):
    tab_to(page, name)
    with page.expect_navigation():
        page.keyboard.press("Enter")


def open_menu(page):
    tab_to(page, "Menu")
    page.keyboard.press("Enter")
    expect(page.locator("#sidebar")).to_be_focused()


def test_from_a_request_to_a_right_and_to_a_registration(browse, admin, member):
    make_event(admin, title="First aid")
    pia, ada = (browse(user, reduced_motion="reduce", **NARROW) for user in (member, admin))
    open_menu(pia)
    follow(pia, "Invitations")
    follow(pia, "Ask for access")
    tab_to(pia, "What do you need it for?")
    pia.keyboard.type("Prices")
    follow(pia, "Send")

    open_menu(ada)
    tab_to(ada, "Taking part")
    ada.keyboard.press("Enter")
    follow(ada, "Invitations")
    follow(ada, "pia")
    follow(ada, "Approve")
    assert Policy(member).allows(Level.EDITOR, "product")

    open_menu(pia)
    for name in ("Events", "First aid", "Register"):
        follow(pia, name)
    expect(pia.get_by_text("You are registered.")).to_be_visible()


def test_the_first_tab_offers_to_skip_the_sidebar(browse, admin):
    page = browse(admin, viewport={"width": 1200, "height": 500})
    page.goto("/outbox/")
    expect(page.locator(".sidebar [aria-current]")).to_be_in_viewport()
    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Skip to the content")).to_be_focused()
