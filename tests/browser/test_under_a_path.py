"""Under a path behind nginx, which answers 404 outside that path."""

import pytest
from playwright.sync_api import expect

from tests.support import servers
from tests.support.commands import environment, serving
from tests.support.factories import PASSWORD

PREFIX = "/tools/steward"


@pytest.fixture(params=["kept", "stripped"])
def address(request, tmp_path):
    port, upstream_port = servers.free_port(), servers.free_port()
    base_url = f"http://localhost:{port}{PREFIX}"
    upstream = f"http://127.0.0.1:{upstream_port}" + ("/" if request.param == "stripped" else "")
    variables = environment() | {"STEWARD_BASE_URL": base_url}
    with (
        serving("serve", cwd=tmp_path, env=variables, port=upstream_port),
        servers.nginx(port, PREFIX, upstream),
    ):
        yield base_url


@pytest.mark.once
def test_the_portal_works_under_a_path(browse, address, admin, product, api):
    page, failures = browse(), []
    page.on("response", lambda answer: answer.status >= 400 and failures.append(answer.url))
    page.goto(f"{address}/product/?q=oats")
    page.fill("#username", admin.username)
    page.fill("#password", PASSWORD)
    page.press("#password", "Enter")
    page.wait_for_url(f"{address}/product/?q=oats")
    expect(page.locator("main")).to_contain_text("Oats")
    assert {cookie["path"] for cookie in page.context.cookies()} == {PREFIX}

    # A path with a higher limit keeps it: the picture is read, and found to be none.
    picture = {"data": b" " * (3 << 20), "headers": api(admin).headers}
    assert page.request.post(f"{address}/api/v1/me/avatar", **picture).status == 422

    devtools = page.context.new_cdp_session(page)
    devtools.send("WebAuthn.enable")
    key = {"protocol": "ctap2", "transport": "usb"}
    devtools.send("WebAuthn.addVirtualAuthenticator", {"options": key})
    page.goto(f"{address}/profile/passkeys/new")
    page.get_by_label("Name").fill("Laptop")
    page.get_by_label("Your present password").fill(PASSWORD)
    page.get_by_role("button", name="Add the passkey").click()
    expect(page.locator("h1")).to_have_text("Your recovery codes")

    page.goto(f"{address}/api/docs")
    assert (page.locator(".servers option").inner_text(), failures) == (PREFIX, [])
