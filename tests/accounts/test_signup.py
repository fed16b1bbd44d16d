from datetime import timedelta

import pytest

from portal import settings
from portal.accounts import jobs, users
from portal.models import Agent, RoleId, StatusId, User
from tests.support.clients import text_of
from tests.support.factories import OPERATOR, PASSWORD, make_user, reload
from tests.support.mail import link_in
from tests.support.probes import dump

NEW = {"password": "another long phrase", "again": "another long phrase"}
ADDRESS = "noor@example.org"


def sign_up(page, headers=None, **given):
    form = {"username": "noor", "email": ADDRESS, "role": "user", "password": PASSWORD} | given
    return page.post("/sign-up", form, again=form["password"], headers=headers)


def test_the_mailed_link_activates_once_and_a_get_does_not_spend_it(web, smtp):
    sign_up(page := web(), role="business")
    user, link = users.find("noor"), link_in(smtp.to(ADDRESS)[0])
    assert (user.status_id, user.role_id) == (StatusId.NOT_CONFIRMED, RoleId.BUSINESS)
    assert page.post("/sign-in", username="noor", password=PASSWORD).status_code == 403
    assert [web().get(link).status_code for _scanner in range(2)] == [200, 200]
    assert link.rpartition("/")[2] not in str(dump())
    assert page.post(link, password=PASSWORD).location == f"/users/details/?id={user.id}"
    assert (reload(user).is_active, page.get("/").status_code) == (True, 200)
    assert web().get(link).status_code == 404


def test_whoever_only_gets_the_mail_does_not_activate_a_strangers_password(web, smtp):
    sign_up(web())
    assert web().post(link_in(smtp.to(ADDRESS)[0]), password="a guess").status_code == 422
    assert not users.find("noor").is_active


def test_links_come_from_the_base_url_whatever_the_request_says(portal, web, smtp):
    portal.base_url = "http://steward.example.org"
    sign_up(web(), headers={"X-Forwarded-Host": "other.example"})
    assert link_in(smtp.to(ADDRESS)[0]).startswith("http://steward.example.org/confirm/")


@pytest.mark.parametrize(
    "given",
    [
        {"role": "admin"},
        {"role": "M"},
        {"username": "PIA"},
        {"username": "erased-7"},
        {"email": "x"},
    ],
)
def test_a_wrong_value_makes_no_account(given, web, member):
    assert (sign_up(web(), **given).status_code, User.select().count()) == (422, 1)


@pytest.mark.parametrize(
    "password",
    ["eleven char", "password1234", "qwertyuiop123", "a" * 40, "steward12345", ADDRESS, "x" * 1025],
)
def test_short_common_and_personal_passwords_are_refused(password, web):
    assert (sign_up(web(), password=password).status_code, User.select().count()) == (422, 0)


@pytest.mark.parametrize("password", ["only lower case words here", " Größe 🙂 zählt nicht " * 40])
def test_any_other_password_is_taken_exactly_as_typed(password, web):
    users.add({"username": "noor", "email": ADDRESS}, actor=OPERATOR, password=password)
    tries = (password[:-1], password.upper(), password)
    answers = [web().post("/sign-in", username=ADDRESS, password=each) for each in tries]
    assert [each.status_code for each in answers] == [403, 403, 302]


@pytest.mark.parametrize("mode", ["invitation", "closed"])
def test_sign_up_can_be_shut(mode, web):
    settings.change({"sign_up": mode}, actor=OPERATOR)
    assert "Sign up" not in web().text("/sign-in")
    assert (sign_up(web()).status_code, User.select().count()) == (403, 0)


@pytest.mark.parametrize("has_account", [True, False])
def test_no_answer_shows_whether_an_address_has_an_account(has_account, web, smtp, member):
    if has_account:
        make_user("owner", email=ADDRESS)
    answers = [
        sign_up(web()),
        sign_up(web(), email="other@example.org"),
        web().post("/sign-in", username="noor", password=PASSWORD),
        web().post("/forgot-password", email=ADDRESS),
        web(member).post("/profile/email", email=ADDRESS, present=PASSWORD, follow=True),
        sign_up(web(), username="second"),
        sign_up(web(), email="other@example.org"),
    ]
    assert [each.status_code for each in answers] == [200, 422, 403, 200, 200, 200, 200]
    assert all(f"We have written to {ADDRESS}" in text_of(answers[n]) for n in (0, 4, 5))
    assert ("already have" in smtp.to(ADDRESS)[-1]["Subject"]) == has_account


def test_an_unconfirmed_sign_up_goes_with_its_link(clock, web, smtp):
    sign_up(web())
    link = link_in(smtp.to(ADDRESS)[0])
    clock.shift(timedelta(hours=25))
    assert web().get(link).status_code == 404
    jobs.forget_expired_links()
    assert "noor" not in str(dump())


def test_an_unconfirmed_sign_up_keeps_nobody_from_their_address(web, smtp):
    sign_up(web())
    link = link_in(smtp.to(ADDRESS)[0])
    assert users.add({"username": "noor", "email": ADDRESS}, actor=Agent.SYSTEM).is_active
    assert web().post(link, password=PASSWORD).status_code == 404


def test_a_reset_link_works_once_for_an_hour_and_only_the_newest(clock, web, smtp, member):
    def ask():
        web().post("/forgot-password", email="PIA@example.org")
        return link_in(smtp.to(member)[-1])

    late = ask()
    clock.shift(timedelta(minutes=61))
    assert web().get(late).status_code == 404
    older, newest = ask(), ask()
    assert [web().post(url, NEW).status_code for url in (older, newest, newest)] == [404, 302, 404]
    assert smtp.to(member)[-1]["Subject"] == "Your Steward account has changed"


def test_a_deleted_account_gets_no_link_and_its_old_ones_die(web, smtp, member):
    web().post("/forgot-password", email=member.email)
    link = link_in(smtp.to(member)[0])
    users.change(member.id, {"status": "deleted"}, actor=OPERATOR)
    assert web().post("/forgot-password", email=member.email).status_code == 200
    assert (len(smtp.to(member)), web().post(link, NEW).status_code) == (1, 404)


def test_nobody_floods_a_mailbox(web):
    page = web()
    answers = [page.post("/forgot-password", email=ADDRESS).status_code for _each in range(6)]
    assert answers == [200] * 5 + [429]


def test_a_new_address_needs_the_password_and_its_link(web, api, smtp, admin):
    page = web(admin)
    assert api(admin).patch("/users/ada", email=ADDRESS).status_code == 403
    assert page.post("/profile/email", email=ADDRESS, present="wrong").status_code == 422
    page.post("/profile/email", email=ADDRESS, present=PASSWORD)
    (mail,) = smtp.to(ADDRESS)
    assert (web().get(link_in(mail)).status_code, reload(admin).email) == (200, admin.email)
    web().post(link_in(mail))
    assert reload(admin).email == ADDRESS
    assert [each["Subject"] for each in smtp.to(admin.email)] == [
        "Your Steward account has changed"
    ]
