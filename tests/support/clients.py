"""Clients for pages and the API, in this process."""

import html
import re

from portal.accounts import credentials
from tests.support.factories import OPERATOR, PASSWORD


class Web:
    """A browser without scripts. It signs in through the form and sends the CSRF token."""

    def __init__(self, app, user=None):
        self.client = app.test_client()
        self._fetch_token("/sign-in")
        if user:
            answer = self.post("/sign-in", username=user.username, password=PASSWORD)
            assert answer.status_code == 302, text_of(answer)
            self.renew_token()

    def get(self, url, **options):
        return self.client.get(url, buffered=True, **options)

    def post(self, url, data=None, *, follow=False, headers=None, **fields):
        data = {"csrf_token": self.token, **(data or {}), **fields}
        return self.client.post(
            url, data=data, headers=headers, follow_redirects=follow, buffered=True
        )

    def text(self, url):
        answer = self.get(url, follow_redirects=True)
        assert answer.status_code == 200, text_of(answer)
        return text_of(answer)

    def flashes(self):
        """The waiting messages as pairs of tone and text. Reading takes them away."""
        with self.client.session_transaction() as session:
            return session.pop("_flashes", [])

    def renew_token(self):
        """Signing in or out begins a new session, with a new CSRF token."""
        self._fetch_token("/sign-in")

    def _fetch_token(self, url):
        page = self.get(url, follow_redirects=True).text
        self.token = re.search(r'name="csrf_token"[^>]* value="([^"]+)"', page)[1]


class Api:
    def __init__(self, app, user=None):
        self.client = app.test_client()
        self.headers = {}
        if user:
            token = credentials.new_token(user.id, "Tests", actor=OPERATOR)
            self.headers["Authorization"] = f"Bearer {token}"

    def send(self, method, path, body=None, headers=None, **options):
        if body is not None:
            options["json"] = body
        headers = self.headers | (headers or {})
        return self.client.open(
            f"/api/v1{path}", method=method, headers=headers, buffered=True, **options
        )

    def get(self, path):
        return self.send("GET", path)

    def post(self, path, **body):
        return self.send("POST", path, body or None)

    def patch(self, path, **body):
        return self.send("PATCH", path, body)

    def delete(self, path, **body):
        return self.send("DELETE", path, body or None)

    def items(self, path):
        answer = self.get(path)
        assert answer.status_code == 200, answer.json
        return answer.json["items"]


def text_of(response):
    """What a page says, without its markup."""
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", response.text)).split())


def field_value(response, name):
    return html.unescape(re.search(rf'name="{name}"[^>]*? value="([^"]*)"', response.text)[1])
