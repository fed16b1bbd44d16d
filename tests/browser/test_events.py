from datetime import timedelta

from playwright.sync_api import expect

from portal.models import now
from tests.support.events import make_supervisor
from tests.support.factories import make_user
from tests.support.mail import authority, smtp, text_of  # noqa: F401


def click(page, role, name):
    page.get_by_role(role, name=name, exact=True).click()


def test_from_a_draft_to_an_approval_and_to_the_cancellation(browse, smtp, member):  # noqa: F811
    presenter = browse(make_user("pru"))
    click(presenter, "link", "Events")
    presenter.get_by_role("link", name="New event").first.click()
    presenter.get_by_label("Title").fill("First aid")
    presenter.get_by_label("Date").fill(str(now().date() + timedelta(days=7)))
    presenter.get_by_label("Start time").fill("18:30")
    click(presenter, "button", "Save")
    expect(presenter.get_by_text("Only the presenters and administrators")).to_be_visible()
    click(presenter, "button", "Publish")
    expect(presenter.get_by_text("The event is published.")).to_be_visible()

    deputy = make_supervisor(make_user("dan"))
    supervisor = browse(make_supervisor(make_user("sue"), member))
    click(supervisor, "link", "Event approvals")
    supervisor.get_by_role("link", name="Representatives").click()
    supervisor.get_by_role("link", name="Name a representative").first.click()
    supervisor.get_by_label("Representative").select_option("dan")
    click(supervisor, "button", "Save")
    expect(supervisor.get_by_text("In force")).to_be_visible()

    participant = browse(member)
    click(participant, "link", "Events")
    click(participant, "link", "First aid")
    click(participant, "button", "Register")
    expect(participant.get_by_text("19 of 20 free")).to_be_visible()

    representative = browse(deputy)
    representative.get_by_role("link", name="Event approvals 1").first.click()
    expect(representative.get_by_role("button", name="Approve selected")).to_be_disabled()
    representative.get_by_label("Select all on this page").check()
    representative.get_by_label("Message to send").fill("Enjoy it.")
    click(representative, "button", "Approve selected (1)")
    expect(representative.get_by_text("1 registration approved.")).to_be_visible()
    participant.reload()
    expect(participant.get_by_text("dan approved your registration.")).to_be_visible()

    presenter.get_by_role("link", name="Edit").click()
    expect(presenter.get_by_role("button", name="Unpublish")).to_be_disabled()
    click(presenter, "link", "Cancel the event")
    click(presenter, "button", "Cancel the event")
    expect(presenter.get_by_text("The event is canceled")).to_be_visible()

    approval, cancellation = smtp.to(member)
    assert "Enjoy it." in text_of(approval)
    assert cancellation["Subject"] == "Canceled: First aid"
    assert "18:30 UTC has been canceled" in text_of(cancellation)
