"""Without a mail server, nothing says that a mail has gone out, and each page says what to do."""

import re

import pytest

from portal.models.delivery import OutboxMessage
from tests.support.clients import text_of
from tests.support.factories import PASSWORD

CLAIM = re.compile(
    "have written|on its way|in your mail|will mail|we mail|our mail|Send the link|been asked"
    "|always sent|link by mail|server refuses"
)
NEW = "new@example.org"
SIGN_UP = {"username": "new", "email": NEW, "role": "user", "password": PASSWORD, "again": PASSWORD}
INVITE = {"target": "product", "key": "", "level": "editor", "lasts": "30d"}

PAGES = {
    "sign-up": (False, "/sign-up", SIGN_UP),
    "not yet confirmed": (False, "/sign-in", {"username": "new", "password": PASSWORD}),
    "forgotten password, form": (False, "/forgot-password", None),
    "forgotten password": (False, "/forgot-password", {"email": "ada@example.org"}),
    "new address, form": (True, "/profile/email", None),
    "new address": (True, "/profile/email", {"email": NEW, "present": PASSWORD}),
    "invitation": (True, "/invitations/new/?type=invite", {"people": NEW, **INVITE}),
    "invitations": (True, "/invitations/new/?type=invite", {"people": f"{NEW},b@x.org", **INVITE}),
    "preferences": (True, "/notifications/preferences", None),
    "first steps": (True, "/", None),
}


def shown(name, web, admin):
    is_signed_in, url, fields = PAGES[name]
    page = web(admin if is_signed_in else None)
    return text_of(page.post(url, fields, follow=True)) if fields else page.text(url)


@pytest.mark.parametrize("name", PAGES)
def test_no_page_claims_to_send_a_mail(name, web, admin):
    said = shown(name, web, admin)
    assert CLAIM.findall(said) == []
    assert re.search("ask an administrator|outbox|only here", said, re.I)


@pytest.mark.parametrize("name", PAGES)
def test_with_a_mail_server_no_page_says_that_there_is_none(name, web, admin, smtp):
    assert not re.search("cannot send mail|No mail server", shown(name, web, admin))


def test_the_link_waits_in_the_outbox_and_works(web):
    page = web()
    page.post("/sign-up", SIGN_UP)
    link = re.search(r"/confirm/\S+", OutboxMessage.get().body)[0]
    assert "Your account is ready" in text_of(page.post(link, password=PASSWORD, follow=True))


@pytest.mark.parametrize("has_server", [False, True])
def test_the_api_says_that_no_mail_can_leave(has_server, request, api, admin):
    if has_server:
        request.getfixturevalue("smtp")
    client = api(admin)
    offer = {"type": "invite", "target": "product", "level": "editor"}
    answers = (
        client.post("/me/email", email=NEW, present=PASSWORD).json,
        client.post("/invitations", email=NEW, **offer).json,
    )
    assert [bool(answer.get("mail_notice")) for answer in answers] == [not has_server] * 2
