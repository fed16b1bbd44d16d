from datetime import timedelta
from functools import partial

from flask.sessions import SecureCookieSessionInterface
from itsdangerous import base64_decode

from portal.accounts import credentials, jobs, users
from portal.accounts.sessions import Visitor
from portal.core.errors import NotAllowed, TooMany
from portal.models import StatusId
from portal.models.credentials import UserSession
from tests.support.commands import steward
from tests.support.factories import OPERATOR, PASSWORD, reload
from tests.support.probes import at_once

NEW = {"password": "another long phrase", "again": "another long phrase"}


def is_in(page):
    return page.get("/").status_code == 200


def attempt(page, password="wrong", name="pia", address="192.0.2.1"):
    page.client.environ_base["REMOTE_ADDR"] = address
    return page.post("/sign-in", username=name, password=password).status_code


def test_a_cookie_copied_before_signing_out_is_refused_after_it(web, member):
    page, copy = web(member), web()
    copy.client.set_cookie("steward", page.client.get_cookie("steward").value)
    assert is_in(copy)
    page.post("/sign-out")
    assert not is_in(copy)


def test_signing_in_again_ends_the_sign_in_before(web, member):
    page, copy = web(member), web()
    copy.client.set_cookie("steward", page.client.get_cookie("steward").value)
    attempt(page, PASSWORD)
    assert (is_in(page), is_in(copy)) == (True, False)


def test_giving_the_password_again_brings_a_new_cookie(web, member):
    page, copy = web(member), web()
    copy.client.set_cookie("steward", page.client.get_cookie("steward").value)
    assert page.post("/profile/tokens/new", name="Script", present=PASSWORD).status_code == 200
    assert (is_in(page), is_in(copy)) == (True, False)


def test_cookies_are_signed_with_sha256_and_earlier_ones_still_count(app, web, member):
    page = web(member)
    cookie = page.client.get_cookie("steward").value
    assert len(base64_decode(cookie.rpartition(".")[2])) == 32
    with page.client.session_transaction() as session:
        earlier = SecureCookieSessionInterface().get_signing_serializer(app).dumps(dict(session))
    page.client.set_cookie("steward", earlier)
    assert is_in(page)


def test_what_deleting_stopped_stays_dead_when_the_account_returns(web, api, member):
    page, client = web(member), api(member)
    for status in ("deleted", "active"):
        users.change(member.id, {"status": status}, actor=OPERATOR)
    assert (is_in(page), client.get("/me").status_code) == (False, 401)


def test_a_sign_in_ends_when_idle_and_at_the_latest_after_two_weeks(clock, web, member):
    idle, busy = web(member), web(member)
    alive = []
    for _half_day in range(31):
        clock.shift(timedelta(hours=11))
        alive.append(is_in(busy))
        if len(alive) == 2:
            assert not is_in(idle)
    assert alive == [True] * 30 + [False]
    jobs.forget_ended_sessions()
    assert UserSession.select().count() == 0


def test_people_see_and_end_their_own_sign_ins(web, member, editor):
    phone = web()
    phone.client.environ_base["HTTP_USER_AGENT"] = "Mozilla/5.0 (Android 15) Firefox/140.0"
    attempt(phone, PASSWORD)
    url, desk, laptop = f"/profile/sign-ins/end?id={UserSession.get().id}", web(member), web(member)
    assert "Firefox, Android From 192.0.2.1" in desk.text("/profile/security")
    assert (web(editor).post(url).status_code, is_in(phone)) == (404, True)
    for each in (url, "/profile/sign-ins/end-others"):
        assert (desk.post(each, present="wrong").status_code, is_in(phone)) == (422, True)
    desk.post(url, present=PASSWORD)
    assert (is_in(phone), is_in(laptop)) == (False, True)
    desk.post("/profile/sign-ins/end-others", present=PASSWORD)
    assert (is_in(desk), is_in(laptop)) == (True, False)


def test_an_administrator_signs_somebody_out_everywhere(web, api, admin, member):
    page = web(member)
    assert (api(admin).post("/users/pia/sign-out").status_code, is_in(page)) == (200, False)


def test_a_new_password_signs_out_every_browser_but_this_one(web, member):
    here, there = web(member), web(member)
    here.post("/profile/password", NEW, present=PASSWORD)
    assert (is_in(here), is_in(there)) == (True, False)


def test_status_r_can_only_set_a_new_password(web, api, member):
    before, client = web(member), api(member)
    users.change(member.id, {"status": "R"}, actor=OPERATOR)
    assert (before.get("/").location, client.get("/me").status_code) == ("/sign-in", 401)
    page = web(member)
    assert page.get("/product/").location == "/sign-in/new-password?next=/product/"
    assert page.post("/profile/tokens/new", name="x").location == "/sign-in/new-password"
    assert page.post("/sign-in/new-password", password=PASSWORD, again=PASSWORD).status_code == 422
    assert page.post("/sign-in/new-password?next=/product/", NEW).location == "/product/"
    assert (reload(member).status_id, is_in(page)) == (StatusId.ACTIVE, True)


def test_failures_slow_an_account_from_any_address_but_never_for_good(clock, web, member):
    page = web()
    assert [attempt(page, address=f"192.0.2.{n}") for n in range(6)] == [403] * 5 + [429]
    assert attempt(page, PASSWORD) == 429
    for _round in range(8):
        clock.shift(timedelta(minutes=16))
        assert [attempt(page), attempt(page)] == [403, 429]
    clock.shift(timedelta(minutes=16))
    assert attempt(page, PASSWORD) == 302


def test_an_unknown_name_is_slowed_alike(web):
    page = web()
    assert [attempt(page, name="nobody") for _each in range(6)] == [403] * 5 + [429]


def test_a_stranger_shuts_out_neither_a_known_browser_nor_a_reset(web, member):
    own, stranger, new = web(member), web(), web()
    assert [attempt(stranger) for _each in range(6)][-1] == 429
    assert attempt(own, PASSWORD) == 302
    new.post(f"/password/{credentials.password_link(member.id, actor=OPERATOR)}", NEW)
    assert attempt(new, NEW["password"]) == 302


def test_failures_slow_an_address_whatever_the_name(web, member):
    page = web()
    found = [attempt(page, name=f"n{n}", address=f"2001:db8::{n + 1}") for n in range(31)]
    assert found == [403] * 30 + [429]
    assert attempt(page, PASSWORD, address="2001:db8:1::1") == 302


def test_guesses_at_the_same_moment_get_no_further(member):
    guess = partial(credentials.authenticate, "pia", "wrong", Visitor("192.0.2.1"))
    kinds = [type(refusal) for refusal in at_once([guess] * 9)]
    assert (kinds.count(NotAllowed), kinds.count(TooMany)) == (5, 4)


def test_guessing_the_present_password_is_slowed_too(api, member):
    client = api(member)
    found = [client.post("/me/erase", present="wrong").status_code for _each in range(6)]
    assert found == [422] * 5 + [429]


def test_attempts_are_logged_without_what_was_typed(caplog, web, member):
    caplog.set_level("INFO", "portal.security")
    attempt(web(), "my other password"), attempt(web(), PASSWORD)
    assert caplog.messages == [
        f"Sign-in refused for user {member.id} from '192.0.2.1'.",
        "Refused POST entry.sign_in as 403 for user None from '192.0.2.1'.",
        f"User {member.id} began a sign-in from '192.0.2.1'.",
    ]


def test_a_read_only_token_changes_nothing(api, editor):
    client = api()
    token = steward("user", "token", "edda", "--read-only").stdout.strip()
    client.headers["Authorization"] = f"Bearer {token}"
    assert client.get("/me").status_code == 200
    writes = (client.patch("/users/edda", alias="x"), client.post("/tokens", name="x"))
    assert [each.status_code for each in writes] == [403, 403]


def test_a_token_expires_and_makes_none_that_outlives_it(clock, api, member):
    brief, child = api(), api()
    made = api(member).post("/tokens", name="Brief", expires_at="1h").json
    brief.headers["Authorization"] = f"Bearer {made['token']}"
    child.headers["Authorization"] = f"Bearer {brief.post('/tokens', name='Child').json['token']}"
    assert child.get("/me").status_code == 200
    assert child.post("/tokens", name="Past", expires_at="2001-01-01").status_code == 422
    clock.shift(timedelta(minutes=61))
    assert [each.get("/me").status_code for each in (brief, child)] == [401, 401]


def test_a_token_is_shown_once_and_can_be_revoked(web, api, member):
    page, client = web(member), api()
    assert page.post("/profile/tokens/new", name="Script", present="wrong").status_code == 422
    shown = page.post("/profile/tokens/new", name="Script", present=PASSWORD).text
    token = shown.partition("data-secret>")[2].partition("<")[0]
    client.headers["Authorization"] = f"Bearer {token}"
    (listed,) = client.items("/tokens")
    assert token not in page.text("/profile/tokens") + str(listed)
    page.post(f"/profile/tokens/revoke?id={listed['id']}")
    assert client.get("/me").status_code == 401
