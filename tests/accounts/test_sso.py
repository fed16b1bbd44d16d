"""Single sign-on against a real provider on loopback."""

import warnings
from datetime import timedelta

import pytest
import requests

from portal import settings
from portal.accounts import mfa, users
from portal.models import User
from portal.models.credentials import Authenticator, ExternalIdentity
from tests.support.commands import steward
from tests.support.factories import OPERATOR, PASSWORD

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # the provider's own

NOOR = {"email": "noor@example.org", "email_verified": True, "given_name": "Noor"}


@pytest.fixture(scope="module")
def issuer():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")
        with warnings.catch_warnings(record=True):
            from oidc_provider_mock import run_server_in_thread

        with run_server_in_thread(require_nonce=True) as server:
            yield f"http://localhost:{server.server_port}"


@pytest.fixture
def visit(portal, issuer):
    """`visit(page, subject, **claims)` signs on at the provider and gives the way back."""
    portal.oidc_issuer, portal.oidc_client_id, portal.oidc_client_secret = issuer, "steward", "x"

    def at_provider(page, subject, **claims):
        requests.put(f"{issuer}/users/{subject}", json=claims).raise_for_status()
        there = page.get("/sign-in/provider?next=/product/").location
        assert "code_challenge_method=S256" in there
        return requests.post(there, {"sub": subject}, allow_redirects=False).headers["Location"]

    return at_provider


def test_the_subject_and_not_the_address_finds_the_account(web, visit):
    for email in ("noor@example.org", "moved@example.org"):
        page = web()
        assert page.get(visit(page, "n-1", **NOOR | {"email": email})).location == "/product/"
        assert "Hello, Noor" in page.text("/")
    assert [(user.username, user.email) for user in User] == [("noor", "noor@example.org")]


def test_the_same_subject_at_another_issuer_is_somebody_else(web, visit, admin):
    ExternalIdentity.create(user=admin, issuer="https://id.example.org", subject="n-1")
    page = web()
    page.get(visit(page, "n-1", **NOOR))
    assert "Hello, Noor" in page.text("/")


@pytest.mark.parametrize("verified", [True, False])
def test_an_equal_address_takes_no_account_over(verified, web, visit, admin):
    page = web()
    page.get(visit(page, "other", email=admin.email, email_verified=verified))
    assert (page.get("/").location, User.select().count()) == ("/sign-in", 1)


def test_it_makes_no_account_while_sign_up_is_shut(web, visit):
    settings.change({"sign_up": "invitation"}, actor=OPERATOR)
    page = web()
    assert (page.get(visit(page, "n-1", **NOOR)).location, User.select().count()) == ("/sign-in", 0)


def test_an_answer_works_once_in_the_browser_that_asked(web, visit):
    page, other = web(), web()
    back, _own = visit(page, "n-1", **NOOR), visit(other, "n-1", **NOOR)
    copy = web()
    copy.client.set_cookie("steward", page.client.get_cookie("steward").value)
    assert [each.get(back).location for each in (other, page, copy)] == [
        "/sign-in",
        "/product/",
        "/sign-in",
    ]


def test_a_token_for_another_nonce_is_refused(web, visit):
    page = web()
    back = visit(page, "n-1", **NOOR)
    with page.client.session_transaction() as session:
        session["sign_on"] = {**session["sign_on"], "nonce": "another"}
    assert (page.get(back).location, User.select().count()) == ("/sign-in", 0)


def test_connecting_asks_for_the_password_and_skips_no_second_factor(web, visit, member):
    page = web(member)
    page.get(visit(page, "p-1", email=member.email))
    assert ExternalIdentity.select().count() == 0
    page.post("/profile/sign-on", present=PASSWORD)
    assert page.get(visit(page, "p-1")).location == "/profile/security"

    Authenticator.create(user=member, nonce=mfa.new_nonce(), last_step=0)
    later = web()
    later.get(visit(later, "p-1"))
    assert later.get("/").location == "/sign-in/second-factor"
    users.change(member.id, {"status": "deleted"}, actor=OPERATOR)
    assert later.get(visit(later, "p-1")).location == "/sign-in"


def test_without_a_password_a_fresh_sign_in_is_the_proof(clock, web, visit):
    page = web()
    page.get(visit(page, "n-1", **NOOR))
    page.renew_token()
    assert page.post("/profile/tokens/new", name="Script").status_code == 200
    assert page.post("/profile/sign-on/remove").status_code == 409
    clock.shift(timedelta(minutes=11))
    assert page.post("/profile/tokens/new", name="Script").status_code == 409


@pytest.mark.parametrize("more", ["/absent", "/"], ids=["not there", "calls itself otherwise"])
def test_a_provider_that_fails_is_explained(more, portal, web, visit):
    portal.oidc_issuer += more
    answer = web().get("/sign-in/provider")
    assert (answer.status_code, "did not work" in answer.text) == (409, True)


def test_half_a_provider_stops_the_start():
    result = steward("migrate", STEWARD_OIDC_CLIENT_ID="steward")
    assert (result.exit_code, "STEWARD_OIDC_ISSUER" in result.stderr) == (1, True)
