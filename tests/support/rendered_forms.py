"""What a browser sends of a rendered form, by the HTML standard's rules for each control."""

import re
from html.parser import HTMLParser


class RenderedForm(HTMLParser):
    """The form in a page's main card. `sent` is what it sends untouched."""

    def __init__(self, page):
        super().__init__()
        self.sent, self.names, self.checkboxes = {}, {}, set()
        self._open = self._name = None
        start = page.text.index('<form method="post" class="card')
        self.feed(re.sub(r"\r\n?", "\n", page.text[start : page.text.index("</form>", start)]))

    def filled(self, **by_label):
        """What is sent once these fields have been typed into, ticked or chosen."""
        sent = dict(self.sent)
        for label, value in by_label.items():
            name = self.names[label.lower()]
            sent[name] = value if isinstance(value, str) else "yes" if value else "no"
            if name in self.checkboxes:
                sent[name] = "y" if value else None
        return {n: re.sub(r"\r?\n", "\r\n", v) for n, v in sent.items() if v is not None}

    def shown(self, label):
        return self.sent.get(self.names[label.lower()])

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        name, value = given.get("name"), given.get("value") or ""
        if tag == "input" and given["type"] == "checkbox":
            self.checkboxes.add(name)
            if "checked" in given:
                self.sent[name] = value
        elif tag == "input":
            self.sent[name] = value if given["type"] == "hidden" else re.sub(r"[\r\n]", "", value)
        elif tag in ("textarea", "select", "label"):
            self._open, self._name = tag, name or given.get("for")
        elif tag == "option" and ("selected" in given or self._name not in self.sent):
            self.sent[self._name] = value

    def handle_data(self, text):
        if self._open == "textarea":
            self.sent[self._name] = text.removeprefix("\n")
        elif self._open == "label":
            self.names.setdefault(text.lower(), self._name)

    def handle_endtag(self, tag):
        if tag == self._open:
            self._open = None


def save(browser, url, **by_label):
    """Open a form, change some fields, and send it."""
    return browser.post(url, RenderedForm(browser.get(url)).filled(**by_label))
