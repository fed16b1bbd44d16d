"""What holds for every response: headers, cookies, proxies, limits, and no write on GET."""

import contextlib
import http.client
import io
import logging
import re
from datetime import timedelta

import pytest
import requests

from portal.accounts import throttle
from portal.models.credentials import UserSession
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
    assert UserSession.get().address == address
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


def test_the_server_refuses_a_large_body_without_waiting_for_it(tmp_path, api, member):
    token = api(member).headers
    with serving("serve", cwd=tmp_path, env=environment()) as (_, url, _):
        # No view takes more than an import's 200 MB beside the usual 2 MB.
        for path, size in (("/sign-in", (202 << 20) + 1), ("/absent", 5000 << 20)):
            with contextlib.closing(http.client.HTTPConnection(url[7:], timeout=20)) as line:
                line.request("POST", path, headers={"Content-Length": size})
                assert line.getresponse().status == 413

        for path, size in (("/sign-in", 3), ("/api/v1/me/avatar", 20), ("/sign-in", 202)):
            answer = requests.post(url + path, bytes(size << 20), headers=token, timeout=60)
            assert (answer.status_code, "too much" in answer.text) == (413, True)

        def send(path, body):
            return requests.post(f"{url}/api/v1{path}", body, headers=token, timeout=20).status_code

        assert send("/me/avatar", b" " * (3 << 20)) == 422  # this path takes that much
        # Like a browser, this client reads the answer only when it has sent everything.
        assert send("/tokens", b" " * (30 << 20)) == 413
        assert send("/tokens", iter([b" " * (1 << 20)] * 30)) == 413


def test_refusals_are_logged_without_what_was_sent(caplog, web, api, member):
    page, client = web(member), api(member)
    with caplog.at_level(logging.INFO, "portal.security"):
        caplog.clear()
        client.get("/me")
        client.post("/users", username="typed")
        page.post("/profile/email", email="typed", present=PASSWORD)
        page.get("/password/typed")
        page.post("/users/password-link/?id=1")
    lines = [each.getMessage() for each in caplog.records if each.name == "portal.security"]
    assert [re.search(r" as (\d+) for user 1 ", line)[1] for line in lines] == [
        *("403", "422", "404", "403")
    ]
    assert "typed" not in str(lines)


def test_exports_are_limited_for_each_person(clock, api, member, editor):
    for _each in range(throttle.MOST_EXPORTS):
        throttle.count_export(member)
    refused = api(member).get("/me/data")
    assert (refused.status_code, int(refused.headers["Retry-After"]) > 0) == (429, True)
    assert api(editor).get("/me/data").status_code == 200
    clock.shift(timedelta(minutes=5))
    assert api(member).get("/me/data").status_code == 200
