"""A real Chromium, and the portal served on loopback."""

import threading

import pytest
from playwright.sync_api import expect, sync_playwright
from werkzeug.serving import WSGIRequestHandler, make_server

from tests.support.factories import PASSWORD
from tests.support.programs import require_program

NAMES = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
"""The shell draws no window around a page, and so takes half the time."""

UNUSED = (
    # Toolbars that are themselves web pages, and a new process or frame for each page.
    *("InitialWebUI", "PreloadTopChromeWebUI", "WebUIOmniboxAimPopup", "WebUIOmniboxPopup"),
    *("RenderDocument", "SpareRendererForSitePerProcess"),
    # The list replaces Playwright's, of which these matter here.
    *("AvoidUnnecessaryBeforeUnloadCheckSync", "HttpsUpgrades", "PaintHolding"),
)
QUIET = (
    f"--disable-features={','.join(UNUSED)}",
    "--disable-gpu",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
)

expect.set_options(timeout=20_000)


class Silent(WSGIRequestHandler):
    def log(self, *arguments):
        pass


@pytest.fixture(scope="session")
def chromium():
    program = require_program(*NAMES)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def address(app, portal, monkeypatch):
    monkeypatch.setitem(app.config, "SEND_FILE_MAX_AGE_DEFAULT", 3600)
    server = make_server("127.0.0.1", 0, app, threaded=True, request_handler=Silent)
    server.daemon_threads = False  # so that closing waits for running requests
    thread = threading.Thread(target=server.serve_forever, args=(0.02,))
    thread.start()
    portal.base_url = f"http://localhost:{server.port}"
    yield portal.base_url
    server.shutdown()
    thread.join()
    server.server_close()


@pytest.fixture
def browse(chromium, address):
    """`browse(user)` is a signed-in page. A script error or a request elsewhere fails the test."""
    contexts, faults = [], []

    def note_error(message):
        is_refusal = "the server responded with a status of 4" in message.text
        if message.type == "error" and not is_refusal:
            faults.append(message.text)

    def note_request(request):
        if not request.url.startswith((address, "data:", "blob:", "http://127.0.0.1:")):
            faults.append(f"request to {request.url}")

    def open_page(user=None, **options):
        options = {
            "viewport": {"width": 1360, "height": 900},
            "reduced_motion": "reduce",
            **options,
        }
        contexts.append(chromium.new_context(base_url=address, **options))
        page = contexts[-1].new_page()
        page.on("console", note_error)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", note_request)
        if user:
            page.goto("/sign-in")
            page.fill("#username", user.username)
            page.fill("#password", PASSWORD)
            page.press("#password", "Enter")
            page.wait_for_url(f"{address}/")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []
