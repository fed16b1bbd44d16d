"""Reaching a provider: whose certificates count, and how the client proves itself."""

import pytest

from tests.support.mail import Authority
from tests.support.oidc import BASIC, POST, Provider

NOOR = {"email": "noor@example.org", "email_verified": True}


def signs_on(provider, web):
    return provider.sign_on(web(), "n-1", **NOOR).location == "/product/"


@pytest.fixture
def secure(portal, authority, tmp_path, monkeypatch):
    """A provider behind TLS, and a STEWARD_CA_FILE of an authority that has not certified it."""
    for name in ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"):
        monkeypatch.delenv(name, raising=False)
    portal.ca_file = Authority(tmp_path).file
    with Provider(authority.server_context()) as provider:
        provider.register(portal)
        yield provider


@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE"])
def test_the_ca_file_adds_to_the_systems_authorities(variable, secure, authority, web, monkeypatch):
    monkeypatch.setenv(variable, str(authority.file))
    assert signs_on(secure, web)


def test_the_ca_file_counts(secure, portal, authority, web):
    portal.ca_file = authority.file
    assert signs_on(secure, web)


def test_an_unknown_authority_is_refused(secure, web, caplog):
    assert web().get("/sign-in/provider").status_code == 409
    assert "CERTIFICATE_VERIFY_FAILED" in caplog.text


def test_a_certificate_for_another_host_is_refused(portal, authority, web, caplog):
    portal.ca_file = authority.file
    with Provider(authority.server_context(authority.ca.issue_cert("id.example.org"))) as provider:
        provider.register(portal)
        assert web().get("/sign-in/provider").status_code == 409
    assert "SSLError" in caplog.text


@pytest.mark.parametrize(
    "client", [("steward", "a+b/c="), ("steward", "100%25 €"), ("urn:steward", "plain")], ids=str
)
def test_basic_credentials_are_form_encoded(client, oidc, portal, web):
    oidc.register(portal, *client)
    assert signs_on(oidc, web)
    assert oidc.requests.count("/token") == 1


def test_the_secret_goes_in_the_body_where_discovery_names_only_that(oidc, portal, web):
    oidc.register(portal, secret="a+b &ü")
    oidc.accepts = oidc.advertises = [POST]
    assert signs_on(oidc, web)
    assert oidc.requests.count("/token") == 1


@pytest.mark.parametrize(
    ("advertises", "accepts"), [([BASIC, POST], POST), (None, POST), ([POST], BASIC)], ids=str
)
def test_a_client_registered_for_another_method_gets_in(advertises, accepts, oidc, web):
    oidc.advertises, oidc.accepts = advertises, [accepts]
    assert signs_on(oidc, web)


def test_a_provider_that_does_not_decode_basic_credentials_is_served(oidc, portal, web):
    oidc.register(portal, secret="a+b/c=")
    oidc.decodes_basic = False
    assert signs_on(oidc, web)
    oidc.requests.clear()
    assert signs_on(oidc, web)
    assert oidc.requests.count("/token") == 1


def test_a_provider_that_spends_the_code_on_a_refusal_fails_only_once(oidc, portal, web):
    oidc.register(portal, secret="a+b/c=")
    oidc.decodes_basic, oidc.spends_code_on_refusal = False, True
    assert [signs_on(oidc, web) for _ in range(3)] == [False, True, True]


def test_a_public_client_sends_no_secret(oidc, portal, web):
    oidc.register(portal, secret="")
    oidc.accepts = ["none"]
    assert signs_on(oidc, web)


def test_a_wrong_secret_is_explained_in_the_log_but_not_shown(oidc, portal, web, caplog):
    portal.oidc_client_secret = "wrong+€"
    assert not signs_on(oidc, web)
    assert "invalid_client" in caplog.text
    assert not any(part in caplog.text for part in ("wrong", "€", "20ac"))
