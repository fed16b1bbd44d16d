"""What holds for every response: headers, cookies, proxies, limits, and no write on GET."""

import io
import re

import pytest
import requests

from portal.models.credentials import SignIn
from portal.views.factory import create_app
from tests.support.commands import environment, serving
from tests.support.factories import PASSWORD

FORWARDED = {"X-Forwarded-For": "203.0.113.9, 192.0.2.7", "X-Forwarded-Proto": "https"}


@pytest.mark.parametrize(
    "url", ["/sign-in", "/", "/absent", "/api/v1/me", "/healthz", "/static/steward.css"]
)
def test_every_response_carries_the_policy(url, web):
    headers = web().get(url, headers={"Origin": "https://other.example"}).headers
    policy = headers["Content-Security-Policy"]
    assert policy.startswith("default-src 'self';")
    assert "frame-ancestors 'none'" in policy
    assert not re.search(r"unsafe|https?:|\*", policy)
    assert (headers["X-Content-Type-Options"], headers["Referrer-Policy"]) == (
        "nosniff",
        "same-origin",
    )
    assert (headers["Cache-Control"] == "no-store") != ("static" in url)
    assert not {"Strict-Transport-Security", "Access-Control-Allow-Origin"} & set(headers.keys())


def test_a_download_is_sandboxed(web, member):
    policy = web(member).get("/profile/data/download").headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert "sandbox" in policy


def test_behind_https_cookies_are_secure_and_hsts_is_sent(portal, member):
    portal.base_url = "https://localhost"
    client = create_app(portal).test_client()
    token = re.search(r'name="csrf_token"[^>]* value="([^"]+)"', client.get("/sign-in").text)[1]
    form = {"csrf_token": token, "username": "pia", "password": PASSWORD}
    headers = client.post("/sign-in", data=form).headers
    assert headers["Strict-Transport-Security"] == "max-age=31536000; includeSubDomains"
    cookies = headers.getlist("Set-Cookie")
    shape = r"__Host-.*; Secure; HttpOnly; Path=/; SameSite=(Lax|Strict)"
    assert [bool(re.fullmatch(shape, each)) for each in cookies] == [True, True]


@pytest.mark.parametrize(("proxies", "address"), [(0, "127.0.0.1"), (1, "192.0.2.7")])
def test_proxy_headers_count_only_when_configured(proxies, address, tmp_path, member):
    env = environment() | {"STEWARD_TRUSTED_PROXIES": str(proxies)}
    with serving("serve", cwd=tmp_path, env=env) as (_, url, _), requests.Session() as browser:
        browser.headers.update(FORWARDED, Referer=url.replace("http", "https") + "/")
        page = browser.get(f"{url}/sign-in")
        token = re.search(r'name="csrf_token"[^>]* value="([^"]+)"', page.text)[1]
        browser.post(
            f"{url}/sign-in", {"csrf_token": token, "username": "pia", "password": PASSWORD}
        )
    assert SignIn.get().address == address
    assert ("Strict-Transport-Security" in page.headers) == bool(proxies)


@pytest.mark.parametrize(
    ("url", "size", "signed_in"),
    [("/profile/email", 3, True), ("/profile/picture", 13, True), ("/sign-in", 3, False)],
)
def test_a_body_over_the_limit_is_refused(url, size, signed_in, web, member):
    page = web(member if signed_in else None)
    body = {"input_stream": io.BytesIO(), "environ_overrides": {"CONTENT_LENGTH": str(size << 20)}}
    answer = page.client.post(url, **body)
    assert (answer.status_code, "too much" in answer.text) == (413, True)
