import re
from datetime import timedelta

import pyotp
import pytest

from portal import settings
from portal.accounts import credentials, digests, mfa, passkeys, sessions, users
from portal.models import now
from portal.models.credentials import Passkey, RecoveryCode
from tests.support.clients import field_value
from tests.support.commands import steward
from tests.support.factories import OPERATOR, PASSWORD, reload
from tests.support.passkeys import SecurityKey
from tests.support.probes import dump

NEW = {"password": "another long phrase", "again": "another long phrase"}
FACTOR = "/sign-in/second-factor"


class App:
    """An authenticator app that has been set up through the page."""

    def __init__(self, page, user, clock):
        nonce = field_value(page.get("/profile/authenticator"), "nonce")
        self.totp, self.clock = pyotp.TOTP(mfa.totp_secret(user, nonce)), clock
        answer = page.post(
            "/profile/authenticator", nonce=nonce, code=self.code(), present=PASSWORD
        )
        self.recovery = answer.text.partition("data-secret>")[2].partition("<")[0].split()

    def code(self):
        self.clock.shift(timedelta(seconds=30))
        return self.totp.at(now())


@pytest.fixture
def phone(web, member, clock):
    return App(web(member), member, clock)


def shows(page, **proof):
    page.post(FACTOR, proof)
    return page.get("/").status_code == 200


def test_the_password_alone_opens_nothing(web, member, phone):
    page, copy = web(member), web()
    copy.client.set_cookie("steward", page.client.get_cookie("steward").value)
    for url in ("/", "/profile/authenticator", "/profile/passkeys/new", "/sign-in/new-password"):
        assert page.get(url).location.startswith(FACTOR)
    assert not shows(page, code="000000")
    assert shows(page, code=phone.code())
    assert copy.get("/").location == "/sign-in"


def test_a_code_works_once_and_not_for_long(clock, web, member, phone):
    code = phone.code()
    assert [shows(web(member), code=f"{code[:3]} {code[3:]}") for _each in "12"] == [True, False]
    code = phone.code()
    clock.shift(timedelta(seconds=61))
    assert not shows(web(member), code=code)


def test_a_recovery_code_works_once_and_new_ones_end_the_old(web, member, phone):
    first, second = phone.recovery[:2]
    page = web(member)
    assert (len(set(phone.recovery)), shows(page, code=first.upper())) == (10, True)
    assert not shows(web(member), code=first)
    page.post("/profile/recovery-codes", present=PASSWORD)
    assert not shows(web(member), code=second)


def test_the_database_holds_neither_seed_nor_codes(phone):
    stored = str(dump())
    secrets = [phone.totp.secret, *phone.recovery, *(c.replace("-", "") for c in phone.recovery)]
    assert [each for each in secrets if each in stored] == []


def test_guessing_codes_is_slowed_however_often_one_signs_in(web, member, phone):
    found = [web(member).post(FACTOR, code="000000").status_code for _each in range(6)]
    assert found == [422] * 5 + [429]


def test_the_time_for_the_second_step_runs_out(clock, web, member, phone):
    page = web(member)
    clock.shift(timedelta(minutes=11))
    assert not shows(page, code=phone.code())


def test_a_password_reset_does_not_get_around_it(web, member, phone):
    page = web()
    page.post(f"/password/{credentials.password_link(member.id, actor=OPERATOR)}", NEW)
    page.post("/sign-in", username="pia", password=NEW["password"])
    assert page.get("/").location == FACTOR


def test_renewing_a_password_comes_after_the_second_factor(web, member, phone):
    users.change(member.id, {"status": "R"}, actor=OPERATOR)
    assert web(member).post("/sign-in/new-password", NEW).location == FACTOR
    assert reload(member).password_hash == member.password_hash


def test_the_operators_link_clears_it(web, member, phone):
    link, page = steward("user", "reset", "pia").stdout.strip(), web()
    assert sessions.has_factor(member)
    page.post("/password/" + link.rpartition("/")[2], NEW)
    page.post("/sign-in", username="pia", password=NEW["password"])
    assert page.get("/").status_code == 200


def test_changing_it_asks_for_the_password_and_signs_others_out(clock, web, member):
    page, other = web(member), web(member)
    nonce = mfa.new_nonce()
    code = pyotp.TOTP(mfa.totp_secret(member, nonce)).at(now())
    refused = page.post("/profile/authenticator", nonce=nonce, code=code, present="wrong")
    assert (refused.status_code, field_value(refused, "nonce")) == (422, nonce)
    App(page, member, clock)
    assert other.get("/").location == "/sign-in"
    assert page.post("/profile/authenticator/remove", present="wrong").status_code == 422
    page.post("/profile/authenticator/remove", present=PASSWORD)
    assert (web(member).get("/").status_code, mfa.codes_left(member)) == (200, 0)


def test_a_role_can_require_it_from_the_next_request_on(clock, web, moderator, member):
    page = web(moderator)
    settings.change({"factor_for_moderators": True}, actor=OPERATOR)
    assert page.get("/queue/").location.startswith("/profile/security")
    assert page.post("/profile/tokens/new", name="x", present=PASSWORD).status_code == 302
    assert "Your role needs more than a password" in page.text("/")
    assert "Set up an authenticator app Scan this" in page.text("/profile/authenticator")
    assert web(member).get("/").status_code == 200
    App(page, moderator, clock)
    assert page.get("/queue/").status_code == 200
    assert page.post("/profile/authenticator/remove", present=PASSWORD).status_code == 409


@pytest.fixture
def key(web, member):
    made = SecurityKey(member)
    page = web(member)
    page.post("/profile/passkeys/new", name="Key", passkey=made.create(), present=PASSWORD)
    return made


def test_a_passkeys_answer_fits_one_sign_in_at_this_site(web, member, editor, key):
    page = web(member)
    answer = key.get()
    assert shows(page, passkey=answer)
    page = web(member)
    assert not shows(page, passkey=answer)
    assert not shows(page, passkey=key.get(origin="https://other.example"))
    assert not shows(page, passkey=SecurityKey(member).get())
    assert not shows(page, passkey='{"id": []}')
    assert shows(page, passkey=key.get())


def test_somebody_elses_passkey_is_refused(clock, web, editor, key):
    App(web(editor), editor, clock)
    page, key.user = web(editor), editor
    assert not shows(page, passkey=key.get())


def test_a_passkey_is_removed_with_the_password(web, member, key):
    page, url = web(member), f"/profile/passkeys/remove?id={Passkey.get().id}"
    shows(page, passkey=key.get())
    assert [page.post(url, present=each).status_code for each in ("x", PASSWORD)] == [422, 302]
    assert not sessions.has_factor(member)


@pytest.mark.parametrize(
    ("base_url", "site"),
    [
        (
            "https://Steward.example.org:443/a",
            ("steward.example.org", "https://steward.example.org"),
        ),
        ("http://127.0.0.1:8000", ("localhost", "http://localhost:8000")),
        ("http://steward.example.org", None),
        ("https://192.0.2.1", None),
    ],
)
def test_passkeys_are_bound_to_the_base_url(base_url, site, portal):
    portal.base_url = base_url
    assert passkeys.relying_party() == site


def test_recovery_codes_have_150_bits_and_shorter_ones_from_before_still_work(web, member, phone):
    assert all(re.fullmatch("[a-z2-7]{30}", code.replace("-", "")) for code in phone.recovery)
    RecoveryCode.create(user=member, digest=digests.sha256("abcdef" * 4))
    assert shows(web(member), code="abcdef-abcdef-abcdef-abcdef")
