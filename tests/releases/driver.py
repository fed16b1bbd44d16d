"""A portal as an operator and a program reach it: settings, commands and HTTP."""

import contextlib
import os
import re
from importlib.metadata import entry_points
from unittest import mock

from click.testing import CliRunner

BASE_URL = "http://localhost"


def steward_command():
    (script,) = entry_points(group="console_scripts", name="steward")
    return script.load()


class Portal:
    """`tokens` holds an API token for each username."""

    def __init__(self):
        self.tokens = {}
        self._app = None

    def run(self, *arguments):
        """Run a command that must succeed, and return its standard output."""
        words = list(map(str, arguments))
        result = CliRunner().invoke(steward_command(), words, catch_exceptions=False)
        assert result.exit_code == 0, (words, result.output)
        return result.stdout

    def browser(self):
        from portal.views.factory import create_app

        self._app = self._app or create_app()
        return self._app.test_client()

    def signed_in(self, username, password):
        browser = self.browser()
        token = re.search(r'name="csrf_token"[^>]* value="([^"]+)"', browser.get("/sign-in").text)
        form = {"username": username, "password": password, "csrf_token": token[1]}
        assert browser.post("/sign-in", data=form).status_code == 302, username
        return browser

    def request(self, username, method, path, body=None):
        headers = {"Authorization": f"Bearer {self.tokens[username]}"}
        return self.browser().open(
            f"/api/v1{path}", method=method, json=body, headers=headers, buffered=True
        )

    def call(self, username, method, path, /, **body):
        """The JSON answer to a request that must succeed."""
        response = self.request(username, method, path, body or None)
        assert response.status_code < 300, (username, method, path, response.text)
        return response.json

    def items(self, username, path):
        """All pages of a list."""
        first = f"{path}{'&' if '?' in path else '?'}limit=200"
        pages = [self.call(username, "GET", first)]
        while cursor := pages[-1]["next"]:
            pages.append(self.call(username, "GET", f"{first}&cursor={cursor}"))
        return [item for page in pages for item in page["items"]]


@contextlib.contextmanager
def portal_in(folder, database_url="", **settings):
    """A portal whose keys, and by default its database, lie in `folder`."""
    folder.mkdir(exist_ok=True)
    settings |= {"data": folder, "database_url": database_url, "base_url": BASE_URL}
    settings |= {"round_seconds": 0, "metrics_token": "metrics"}
    variables = {name: text for name, text in os.environ.items() if not name.startswith("STEWARD_")}
    variables |= {f"STEWARD_{name.upper()}": str(value) for name, value in settings.items()}
    with mock.patch.dict(os.environ, variables, clear=True), contextlib.chdir(folder):
        yield Portal()
