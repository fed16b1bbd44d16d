"""A page's form, filled in and sent with all that a browser would send."""

import io
from urllib.parse import urljoin

from bs4 import BeautifulSoup
from werkzeug.datastructures import MultiDict

from tests.support.factories import PASSWORD


class Form:
    """The first form of a page that has a control of this name, or the given form element."""

    def __init__(self, browser, response, control):
        self.browser, self.page = browser, response
        tag = control
        if isinstance(control, str):
            document = BeautifulSoup(response.text, "html.parser")
            tag = document.select_one(f'form[method=post] [name="{control}"]').find_parent("form")
        self.action = urljoin(response.request.url, tag.get("action", ""))
        self.values = MultiDict(sent_by(tag))

    @classmethod
    def at(cls, browser, url, control):
        return cls(browser, browser.get(url, follow_redirects=True), control)

    def fill(self, **values):
        for name, value in values.items():
            self.values[name] = value
        return self

    def send(self, *, browser=None, follow=True, headers=None, **files):
        """A file is a pair of its name and content."""
        data = self.values.copy()
        for field, (name, content) in files.items():
            data[field] = io.BytesIO(content), name
        client = (browser or self.browser).client
        return client.post(
            self.action, data=data, headers=headers, follow_redirects=follow, buffered=True
        )


def sent_by(form):
    for tag in form.select(":is(input, textarea, select)[name]"):
        if tag.name == "textarea":
            yield tag["name"], tag.text.removeprefix("\r").removeprefix("\n")
        elif tag.name == "select":
            first = [] if tag.has_attr("multiple") else tag.select("option")[:1]
            yield from ((tag["name"], o["value"]) for o in tag.select("[selected]") or first)
        elif tag.get("type") in ("checkbox", "radio"):
            if tag.has_attr("checked"):
                yield tag["name"], tag.get("value", "on")
        elif tag.get("type") != "file":
            yield tag["name"], tag.get("value", "")


def sign_in_on(browser, page, user):
    """Use the sign-in page that the browser was led to. Gives the page that it leads on to."""
    return Form(browser, page, "password").fill(username=user.username, password=PASSWORD).send()
