"""The rules name pages, and the views say where those are."""

import os
import subprocess
import sys

import pytest

from portal.core import pages
from portal.core.pages import Page
from portal.models.delivery import Outgoing
from tests.support.commands import environment

pytestmark = pytest.mark.once

# Mails that were sent and notifications that were stored hold these, so they must not change.
EXPECTED = {
    Page.ACCESS_REVIEW: "/access-reviews/details/?id=7",
    Page.CALENDAR_FEED: "/events/feed/abc.ics",
    Page.CONFIRM_EMAIL: "/new-address/abc",
    Page.CONFIRM_SIGNUP: "/confirm/abc",
    Page.CONFIRM_SSO_SIGNUP: "/confirm-sign-on/abc",
    Page.ERASURES: "/erasures/",
    Page.EVENT: "/events/details/?id=7",
    Page.EVENT_APPROVALS: "/event-approvals/",
    Page.FIRST_ADMIN: "/setup/abc",
    Page.FORGOT_PASSWORD: "/forgot-password",
    Page.GROUP: "/groups/details/?id=7",
    Page.INBOX_MAIL: "/inbox/details/?id=7",
    Page.INVITATION: "/invitations/details/?id=7",
    Page.INVITATION_LINK: "/invitation/abc",
    Page.MAIL_PREFERENCES: "/notifications/preferences",
    Page.NOTIFICATIONS: "/notifications/",
    Page.RIGHT: "/rights/details/?id=7",
    Page.SET_PASSWORD: "/password/abc",
    Page.SSO_RETURN: "/sign-in/provider/return",
    Page.STATEMENT: "/statements/7",
    Page.SUBMISSION: "/submissions/7",
    Page.WEBHOOK: "/webhooks/details/?id=7",
}


@pytest.mark.parametrize("page", Page)
def test_a_named_page_keeps_its_address_and_leads_to_a_route(app, page):
    path = page.path(id=7, secret="abc")
    assert path == EXPECTED[page]
    app.url_map.bind("localhost").match(path.partition("?")[0], "GET")  # raises on a redirect too


def test_a_link_needs_its_arguments():
    with pytest.raises(KeyError, match="id"):
        Page.SUBMISSION.path(secret="abc")


def test_a_process_without_the_addresses_is_told_what_to_import(monkeypatch):
    monkeypatch.setattr(pages, "_rules", {})
    with pytest.raises(RuntimeError, match=r"portal\.views\.web\.addresses"):
        Page.NOTIFICATIONS.path()


def test_links_to_a_page_are_found_in_a_text():
    text = "https://example.org/s/submissions/12, /submissions/3/thread, /submissions/4x, /s/5"
    assert Page.SUBMISSION.ids_in(text) == {12, 3}


def test_a_command_links_under_the_base_path_without_the_web_application(admin, member):
    script = (
        "import sys; from portal.views.cli import main;"
        "main(sys.argv[1:], standalone_mode=False);"
        "assert not {'portal.views.factory', 'portal.views.pages'} & set(sys.modules)"
    )
    arguments = ["grant", member.username, "product", "viewer"]
    variables = os.environ | environment() | {"STEWARD_BASE_URL": "https://example.org/steward"}
    subprocess.run([sys.executable, "-c", script, *arguments], env=variables, check=True)
    body = Outgoing.get(user=member).body
    assert "https://example.org/steward/rights/details/?id=" in body
    assert "https://example.org/steward/notifications/preferences" in body
