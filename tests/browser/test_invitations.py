from datetime import timedelta

from playwright.sync_api import expect

from portal.app import worker
from portal.models import Submission
from tests.support.factories import PASSWORD
from tests.support.mail import authority, link_in, smtp  # noqa: F401

GUEST = "nora@example.net"


def test_from_an_invitation_to_the_end_of_the_right(clock, browse, smtp, admin, editor, product):  # noqa: F811
    def sign_in_again():
        guest.goto("/sign-in")
        guest.fill("#username", "nora")
        guest.fill("#password", PASSWORD)
        guest.press("#password", "Enter")
        expect(guest.get_by_role("heading", name="Hello, nora")).to_be_visible()

    def open_the_record():
        guest.get_by_role("link", name="Products", exact=True).click()
        guest.get_by_role("link", name="Oats", exact=True).click()

    inviter = browse(editor)
    inviter.get_by_role("link", name="Invitations").click()
    inviter.get_by_role("link", name="Invite", exact=True).click()
    inviter.get_by_label("People").fill(GUEST)
    inviter.get_by_label("For how long").select_option("30 days")
    inviter.get_by_role("button", name="Send").click()
    expect(inviter.get_by_text("Waits for approval", exact=True)).to_be_visible()
    assert smtp.to(GUEST) == []

    approver = browse(admin)
    approver.goto(link_in(smtp.to(admin)[-1]))
    approver.get_by_role("button", name="Approve").click()
    expect(approver.get_by_text("Waits for acceptance")).to_be_visible()

    guest = browse()
    guest.goto(link_in(smtp.to(GUEST)[0]))
    guest.fill("#username", "nora")
    guest.fill("#password", PASSWORD)
    guest.fill("#again", PASSWORD)
    guest.get_by_role("button", name="Create my account").click()
    expect(guest.get_by_text("One step is left")).to_be_visible()
    guest.get_by_role("button", name="Accept").click()
    expect(guest.get_by_text("Took effect", exact=True)).to_be_visible()
    guest.get_by_role("link", name="Open the list").click()
    guest.get_by_role("link", name="Oats", exact=True).click()
    guest.get_by_role("link", name="Edit", exact=True).click()
    guest.get_by_label("Price").fill("2.60")
    guest.get_by_role("button", name="Propose").click()
    expect(guest.get_by_text("Your proposal now waits")).to_be_visible()
    assert Submission.get(status="pending").author.email == GUEST

    clock.shift(timedelta(days=16, minutes=1))
    assert worker.work_once()
    (warning,) = (mail for mail in smtp.to(GUEST) if "ends soon" in mail["Subject"])
    sign_in_again()
    guest.goto(link_in(warning))
    expect(guest.get_by_role("button", name="Ask for an extension")).to_be_visible()

    clock.shift(timedelta(days=14))  # and no job runs
    sign_in_again()
    open_the_record()
    expect(guest.get_by_role("heading", name="Oats")).to_be_visible()
    expect(guest.get_by_role("link", name="Edit", exact=True)).to_have_count(0)
    guest.goto("/why/?action=update&target=product")
    expect(guest.get_by_text("It ended on")).to_be_visible()
