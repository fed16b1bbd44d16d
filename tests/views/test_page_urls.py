"""The rules name pages, and the views say where those are."""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from portal.core import pages
from portal.core.pages import Page
from portal.models.delivery import OutboxMessage
from tests.support.commands import environment

ROOT = Path(__file__).parents[2]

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


def addresses_in(source, app):
    """The texts, docstrings aside, that have a path which begins like one of the routes."""
    firsts = {rule.rule.split("/")[1] for rule in app.url_map.iter_rules()} - {""}
    address = re.compile(rf"(?<![\w/])/(?:{'|'.join(map(re.escape, firsts))})(?![\w-])")
    nodes = list(ast.walk(ast.parse(source)))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    texts = (n.value for n in nodes if isinstance(n, ast.Constant) and n not in docstrings)
    return [text for text in texts if isinstance(text, str) and address.search(text)]


@pytest.mark.parametrize(
    "source",
    ['url("/erasures/")', 'x = f"{base}/submissions/{row.id}"', 'x = "See /forgot-password."'],
)
def test_an_address_in_source_code_is_noticed(app, source):
    assert addresses_in(source, app)


def test_the_rules_and_models_contain_no_address(app):
    files = [path for folder in ("portal", "models") for path in (ROOT / folder).rglob("*.py")]
    assert ROOT / "portal/delivery/mails.py" in files
    found = {path: addresses_in(path.read_text(), app) for path in files}
    assert {path: texts for path, texts in found.items() if texts} == {}


def test_a_link_needs_its_arguments():
    with pytest.raises(KeyError, match="id"):
        Page.SUBMISSION.path(secret="abc")


def test_a_process_without_the_addresses_is_told_what_to_import(monkeypatch):
    monkeypatch.setattr(pages, "_rules", {})
    with pytest.raises(RuntimeError, match=r"portal\.views\.web\.page_urls"):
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
    body = OutboxMessage.get(user=member).body
    assert "https://example.org/steward/rights/details/?id=" in body
    assert "https://example.org/steward/notifications/preferences" in body
