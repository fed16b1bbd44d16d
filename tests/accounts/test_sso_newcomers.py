"""Who gets an account by single sign-on, when the ID token does not vouch for the address."""

import re
from datetime import timedelta

import pytest

from portal import settings
from portal.accounts import jobs, signup
from portal.models import Link, User
from portal.models.credentials import ExternalIdentity
from portal.models.delivery import OutboxMessage
from tests.support.clients import field_value, text_of
from tests.support.factories import OPERATOR, make_user
from tests.support.mail import link_in

ADDRESS, FORM = "noor@example.org", "/sign-up/provider"


def accounts():
    return [(each.user.email, each.subject) for each in ExternalIdentity]


def mailed_path(smtp, address=ADDRESS):
    mails = smtp.to(address)
    assert mails, "No mail has come."
    return link_in(mails[-1]).removeprefix("http://localhost")


@pytest.mark.parametrize("verified", [True, "true"])
def test_userinfo_may_vouch_for_the_address(verified, oidc, web):
    oidc.userinfo = {"email": ADDRESS, "email_verified": verified, "given_name": "Noor"}
    page = web()
    assert oidc.sign_on(page, "n-1", email=ADDRESS).location == "/product/"
    assert "Hello, Noor" in page.text("/")


@pytest.mark.parametrize(
    ("token", "userinfo"),
    [
        ({}, {"sub": "somebody else", "email": ADDRESS, "email_verified": True}),
        ({"email_verified": False}, {"email": ADDRESS, "email_verified": True}),
        ({}, {"email": ADDRESS, "email_verified": "false"}),
        ({}, ["not an object"]),
    ],
    ids=["other subject", "contradiction", "false as text", "nonsense"],
)
def test_userinfo_that_proves_nothing_makes_no_account(token, userinfo, oidc, web):
    oidc.userinfo = userinfo
    assert oidc.sign_on(web(), "n-1", email=ADDRESS, **token).location == FORM
    assert not User.select().exists()


def test_userinfo_vouches_only_for_the_address_that_it_names(oidc, web):
    oidc.userinfo = {"email": "own@example.org", "email_verified": True}
    oidc.sign_on(web(), "n-1", email=ADDRESS)
    assert accounts() == [("own@example.org", "n-1")]


def test_a_connected_person_needs_neither_userinfo_nor_an_address(oidc, web, member):
    ExternalIdentity.create(user=member, issuer=oidc.issuer, subject="p-1")
    oidc.userinfo = 401
    assert oidc.sign_on(web(), "p-1").location == "/product/"
    assert "/userinfo" not in oidc.requests


@pytest.mark.parametrize(
    ("claims", "userinfo"),
    [({}, {"email": ADDRESS}), ({"email_verified": False}, {}), ({}, 401)],
    ids=["never said", "false", "userinfo refuses"],
)
def test_a_mailed_link_verifies_what_the_provider_does_not(claims, userinfo, oidc, web, smtp):
    oidc.userinfo, page = userinfo, web()
    arrival = oidc.sign_on(page, "n-1", email=ADDRESS, given_name="Noor", **claims)
    link = mailed_path(smtp)
    assert f"We have written to {ADDRESS}" in page.text(arrival.location)
    assert "Create my account" in page.text(link)
    assert not User.select().exists()

    assert page.post(link).location == "/product/"
    assert "Hello, Noor" in page.text("/")
    assert (accounts(), page.get(link).status_code) == ([(ADDRESS, "n-1")], 404)
    assert oidc.sign_on(web(), "n-1").location == "/product/"


def test_without_an_address_from_the_provider_the_page_asks_for_one(oidc, web, smtp):
    oidc.userinfo, page = 401, web()
    assert oidc.sign_on(page, "n-1", upn="noor@corp.example.org").location == FORM
    assert field_value(page.get(FORM), "email") == "noor@corp.example.org"
    assert smtp.deliver() == []
    assert page.post(FORM, email="noor").status_code == 422

    page.post(FORM, email="typo@example.org")
    mistaken = mailed_path(smtp, "typo@example.org")
    page.post(FORM, email=ADDRESS)
    assert page.post(mistaken).status_code == 404
    page.post(mailed_path(smtp))
    assert accounts() == [(ADDRESS, "n-1")]


def test_the_link_works_in_another_browser_after_signing_on_there(oidc, web, smtp):
    oidc.sign_on(web(), "n-1", email=ADDRESS)
    link, phone = mailed_path(smtp), web()
    assert "Use single sign-on" in phone.text(link)
    assert oidc.sign_on(phone, "n-1", link, email=ADDRESS).location == link
    phone.post(link)
    assert (accounts(), len(smtp.to(ADDRESS))) == ([(ADDRESS, "n-1")], 1)


def test_the_owner_of_a_mailbox_cannot_confirm_a_strangers_sign_on(oidc, web, smtp):
    oidc.sign_on(web(), "stranger", email=ADDRESS)
    link, owner = mailed_path(smtp), web()
    owner.post(link)
    oidc.sign_on(owner, "n-1", link, email=ADDRESS)
    assert "another sign-on" in owner.text(link)
    owner.post(link)
    assert not User.select().exists()


def test_an_unverified_address_reveals_no_account_and_reaches_none(oidc, web, smtp, member):
    said = []
    for subject, address in (("n-1", ADDRESS), ("stranger", member.email)):
        page = web()
        said.append(page.text(oidc.sign_on(page, subject, email=address).location))
    assert said[0].replace(ADDRESS, member.email) == said[1]
    assert mailed_path(smtp, member.email) == "/forgot-password"
    assert (accounts(), page.get("/").location) == ([], "/sign-in")


def test_an_unverified_address_does_not_discard_its_owners_sign_up(oidc, web):
    raw = {"username": "noor", "email": ADDRESS}
    user = signup.sign_up(raw, "plum jam on toast", signup.Visitor())
    oidc.sign_on(web(), "stranger", email=ADDRESS)
    assert User.get_by_id(user.id).email == ADDRESS


@pytest.mark.parametrize("change", ["address taken", "sign-up closed", "half an hour", "a day"])
def test_what_has_changed_since_the_mail_counts(change, oidc, web, smtp, clock):
    page = web()
    oidc.sign_on(page, "n-1", email=ADDRESS)
    link = mailed_path(smtp)
    if change == "address taken":
        make_user("noor")
    elif change == "sign-up closed":
        settings.change({"sign_up": "closed"}, actor=OPERATOR)
    elif change == "half an hour":
        clock.shift(timedelta(minutes=31))
    else:
        clock.shift(timedelta(hours=25))
        jobs.forget_expired_links()
        assert not Link.select().exists()
    page.renew_token()
    assert page.post(link).status_code in (200, 403, 404)
    assert (accounts(), page.get("/").location) == ([], "/sign-in")


def test_mails_to_one_address_are_limited(oidc, web):
    page = web()
    oidc.sign_on(page, "n-1")
    assert [page.post(FORM, email=ADDRESS).status_code for _ in range(6)][-2:] == [302, 429]


def test_without_a_mail_server_an_administrator_passes_the_link_on(oidc, web, admin):
    page = web()
    said = page.text(oidc.sign_on(page, "n-1", email=ADDRESS).location)
    assert ("Ask an administrator" in said, "have written" in said) == (True, False)
    mail = text_of(web(admin).get(f"/outbox/details/?id={OutboxMessage.get().id}"))
    page.post(re.search(r"http://localhost(\S+)", mail)[1])
    assert accounts() == [(ADDRESS, "n-1")]


def test_the_form_is_only_for_those_who_have_signed_on(oidc, web):
    assert web().post(FORM, email=ADDRESS).location == "/sign-in"
    assert not OutboxMessage.select().exists()
