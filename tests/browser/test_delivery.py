"""The pages of notifications, the outbox, mail texts and webhooks, as a person uses them."""

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from portal.moderation import decisions
from tests.support.factories import report


def test_from_a_notification_to_a_webhook_on_a_phone(browse, admin, moderator):
    decisions.confirm(report(admin).id, actor=moderator)
    page = browse(admin, viewport={"width": 375, "height": 800})

    def look():
        assert [each["id"] for each in Axe().run(page).response["violations"]] == [], page.url
        assert page.evaluate("document.documentElement.scrollWidth") <= 375, page.url

    page.goto("/notifications/")
    look()
    page.get_by_role("link", name="Mail preferences").click()
    page.get_by_label("As a daily digest").check()
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("Saved.")).to_be_visible()
    expect(page.get_by_label("As a daily digest")).to_be_checked()

    page.goto("/mail-texts/")
    page.get_by_role("link", name="Test mail").click()
    page.get_by_role("textbox", name="Subject").fill("Hello {nobody}")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("There is no placeholder {nobody}.")).to_be_visible()
    look()
    page.get_by_role("textbox", name="Subject").fill("Hello {recipient}")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("Saved.")).to_be_visible()

    page.goto("/outbox/")
    page.get_by_role("button", name="Send me a test mail").click()
    page.get_by_role("link", name="Hello ada").click()
    expect(page.locator("[data-mail]")).to_contain_text("Steward can reach you")
    look()

    page.goto("/webhooks/new/")
    page.get_by_label("Name").fill("Shop")
    page.get_by_label("Address").fill("https://shop.invalid/steward")
    page.get_by_label("A right is revoked").uncheck()
    page.get_by_role("button", name="Save").click()
    page.get_by_text("Show the secret").click()
    expect(page.locator("[data-secret]")).to_contain_text("whsec_")
    expect(page.get_by_text("A right is revoked")).to_have_count(0)
    look()
