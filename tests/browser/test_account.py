"""A new user's first quarter of an hour."""

import re
from datetime import UTC, datetime, timedelta

import pyotp
from PIL import Image
from playwright.sync_api import expect

from tests.support.factories import PASSWORD
from tests.support.mail import authority, link_in, smtp  # noqa: F401

ADDRESS, LATER_PASSWORD = "noor@example.org", "another long phrase"


def fill(page, values, button):
    for label, value in values.items():
        page.get_by_label(re.compile(f"^{label}")).fill(value)
    press(page, button)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.locator("main").get_by_role("link", name=name, exact=True).click()


def sign_in(page, name, password=PASSWORD):
    fill(page, {"Username or e-mail": name, "Password": password}, "Sign in")


def test_from_signing_up_to_resetting_the_password(browse, smtp, admin, tmp_path):  # noqa: F811
    page = browse()
    page.goto("/")
    follow(page, "Sign up")
    page.get_by_label("Kind of account").select_option(label="Private customer")
    typed = {"Username": "noor", "E-mail": ADDRESS, "Password": PASSWORD}
    fill(page, typed | {"The same again": PASSWORD}, "Sign up")
    expect(page.locator("h1")).to_have_text("Look in your mail")
    page.goto(link_in(smtp.to(ADDRESS)[0]))
    fill(page, {"Password": PASSWORD}, "Confirm your account")

    follow(page, "Edit")
    page.get_by_label("Time zone").select_option("Europe/Berlin")
    fill(page, {"First name": "Noor", "Last name": "Haddad", "Phone": "030 1234"}, "Save")
    follow(page, "Change picture")
    Image.new("RGB", (400, 300), "teal").save(tmp_path / "me.jpg")
    page.get_by_label("Picture").set_input_files(tmp_path / "me.jpg")
    press(page, "Save")
    expect(page.locator("h1 img")).to_have_js_property("naturalWidth", 256)
    for street in ("Mill Lane", "Quay Street"):
        follow(page, "Add an address")
        page.get_by_label("Country").select_option(label="Germany")
        place = {"House number": "4", "Postal code": "10115", "Locality": "Berlin"}
        fill(page, {"Street": street, **place}, "Save")
    expect(page.locator("main")).to_contain_text(
        re.compile(r"Main\s*Mill Lane 4, 10115 Berlin, Germany\s*Delivery\s*Quay Street")
    )

    follow(page, "Security")
    follow(page, "Set up an app")
    app = pyotp.TOTP(page.locator("[data-secret]").inner_text().replace(" ", ""))
    fill(page, {"Code from the app": app.now(), "Your present password": PASSWORD}, "Turn on")
    expect(page.locator("h1")).to_have_text("Your recovery codes")
    recovery_code = page.locator("[data-secret]").inner_text().split()[0]
    press(page, "Sign out")
    sign_in(page, "noor")
    fill(page, {"Code": app.at(datetime.now(UTC) + timedelta(seconds=30))}, "Continue")
    expect(page.locator("h1")).to_contain_text("Noor")

    press(page, "Sign out")
    follow(page, "Forgot your password?")
    fill(page, {"E-mail": ADDRESS}, "Send the link")
    expect(page.locator("h1")).to_have_text("Look in your mail")
    page.goto(link_in(smtp.to(ADDRESS)[-1]))
    twice = {"New password": LATER_PASSWORD, "The same again": LATER_PASSWORD}
    fill(page, twice, "Set your password")
    sign_in(page, ADDRESS, LATER_PASSWORD)
    fill(page, {"Code": recovery_code}, "Continue")
    expect(page.locator("h1")).to_contain_text("Noor")


def test_a_passkey_is_added_and_signs_in(browse, member):
    page = browse(member)
    device = page.context.new_cdp_session(page)
    device.send("WebAuthn.enable")
    kind = {"protocol": "ctap2", "transport": "usb"}
    key = device.send("WebAuthn.addVirtualAuthenticator", {"options": kind})
    page.goto("/profile/security")
    follow(page, "Add a passkey")
    fill(page, {"Name": "Laptop", "Your present password": PASSWORD}, "Add the passkey")
    expect(page.locator("h1")).to_have_text("Your recovery codes")

    press(page, "Sign out")
    sign_in(page, "pia")
    page.wait_for_url("**/second-factor")
    press(page, "Use a passkey")
    expect(page.locator("h1")).to_contain_text("Hello")

    device.send("WebAuthn.clearCredentials", key)
    press(page, "Sign out")
    sign_in(page, "pia")
    page.wait_for_url("**/second-factor")
    press(page, "Use a passkey")
    expect(page.get_by_role("alert")).to_contain_text("gave no passkey")
