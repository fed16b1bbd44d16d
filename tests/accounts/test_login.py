import sys
from datetime import timedelta

import argon2
import pytest

from portal.accounts import credentials, passwords, users, wordlists
from portal.core.errors import Invalid
from portal.models import RoleId, User
from tests.support.clients import text_of
from tests.support.factories import OPERATOR, PASSWORD, reload
from tests.support.probes import dump

NEW = {"password": "another long phrase", "again": "another long phrase"}


def test_secrets_are_stored_hashed_and_never_logged(member):
    secrets = [
        PASSWORD,
        credentials.new_token(member.id, "x", actor=OPERATOR),
        credentials.password_link(member.id, actor=OPERATOR),
    ]
    tables = dump()
    assert member.password_hash.startswith("$argon2id$")
    assert "argon2" not in str(tables["steward_log_entry"])
    assert [each for each in secrets if each in str(tables)] == []


def test_a_hash_of_another_cost_works_and_is_replaced_at_sign_in(web, member):
    earlier = argon2.PasswordHasher(time_cost=2, memory_cost=64, parallelism=4).hash(PASSWORD)
    User.update(password_hash=earlier).execute()
    web().post("/sign-in", username="pia", password="wrong")
    assert reload(member).password_hash == earlier
    assert web(member).get("/").status_code == 200
    assert not passwords.hasher.check_needs_rehash(reload(member).password_hash)
    assert credentials.authenticate("pia", PASSWORD) == member


def test_a_server_has_the_word_lists_read_by_a_child(monkeypatch):
    monkeypatch.setattr(wordlists, "use_subprocess", True)
    monkeypatch.setitem(sys.modules, "zxcvbn", None)  # importing it here would fail
    with pytest.raises(Invalid, match="too common"):
        passwords.check("Jürgensmann-Vexley", ["jürgensmann-vexley"])
    assert wordlists.common(["house", "jürgensmann"]) == {"house"}


def test_a_wrong_password_and_an_unknown_name_get_the_same_answer(web, member):
    answers = [
        web().post("/sign-in", username=name, password="wrong") for name in ("pia", "nobody")
    ]
    assert [each.status_code for each in answers] == [403, 403]
    assert text_of(answers[0]) == text_of(answers[1])


@pytest.mark.parametrize(
    ("wanted", "reached"),
    [
        ("/product/?q=a", "/product/?q=a"),
        ("//example.org", "/"),
        ("/\\example.org", "/"),
        ("https://example.org", "/"),
        ("/%09/example.org", "/"),
    ],
)
def test_signing_in_leads_on_within_the_site_only(wanted, reached, web, member):
    answer = web().post(f"/sign-in?next={wanted}", username="PIA", password=PASSWORD)
    assert answer.location == reached


def test_a_write_without_the_csrf_token_is_refused(web, admin):
    assert web(admin).post("/settings/", csrf_token="", settling_lead="9").status_code == 400


def test_a_cookie_does_not_open_the_api_nor_a_token_the_pages(web, api, admin):
    assert web(admin).get("/api/v1/me").status_code == 401
    assert web().get("/users/", headers=api(admin).headers).location.startswith("/sign-in")


def test_a_deleted_account_stops_at_its_next_request(web, api, member):
    page, client = web(member), api(member)
    users.change(member.id, {"status": "deleted"}, actor=OPERATOR)
    assert (page.get("/").location, client.get("/me").status_code) == ("/sign-in", 401)


def test_a_closed_section_leads_to_the_start_page_with_a_message(web, member):
    assert "You may not use that section. Hello" in web(member).text("/queue/")


def test_somebody_who_lost_a_section_with_their_role_is_signed_out(web, moderator):
    page = web(moderator)
    users.change(moderator.id, {"role": "user"}, actor=OPERATOR)
    assert page.get("/queue/").location == "/sign-in"
    assert page.get("/").location == "/sign-in"


def test_the_first_administrator_link_works_once(web):
    url, stranger = f"/setup/{credentials.first_admin_link()}", web()
    assert stranger.get(url).status_code == 200
    short = stranger.post(
        url, username="ada", email="ada@example.org", password="short", again="short"
    )
    assert (short.status_code, User.select().count()) == (422, 0)
    assert stranger.post(url, username="ada", email="ada@example.org", **NEW).location == "/"
    assert User.get().role_id == RoleId.ADMIN
    assert web().get(url).status_code == 404
    assert credentials.first_admin_link() is None


def test_a_password_link_works_once_and_signs_other_browsers_out(web, member):
    signed_in = web(member)
    url = f"/password/{credentials.password_link(member.id, actor=OPERATOR)}"
    assert web().post(url, **NEW).location == "/sign-in"
    assert web().post(url, **NEW).status_code == 404
    assert web().post("/sign-in", username="pia", password=NEW["password"]).location == "/"
    assert signed_in.get("/").location == "/sign-in"


def test_a_password_link_expires(clock, web, member):
    url = f"/password/{credentials.password_link(member.id, actor=OPERATOR)}"
    clock.shift(timedelta(hours=25))
    assert web().get(url).status_code == 404


def test_changing_the_password_needs_the_present_one(web, member):
    assert web(member).post("/profile/password", present="wrong", **NEW).status_code == 422
    assert reload(member).password_hash == member.password_hash
