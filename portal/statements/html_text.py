"""Reducing the HTML of a mail to the text that it shows."""

import contextlib
import re
from html.parser import HTMLParser

HIDDEN = {"script", "style", "title", "template"}
PARAGRAPHS = {"p", "h1", "h2", "h3", "h4", "h5", "h6", "blockquote", "ul", "ol", "pre", "hr"}
LINES = {"div", "tr", "li", "dt", "dd", "table", "section", "address"}


def reduce_to_text(html: str) -> str:
    reducer = _Reducer()
    with contextlib.suppress(AssertionError):  # how the parser gives up on a broken declaration
        reducer.feed(re.sub(r"<!\[[^<>]*>", "", html))
        reducer.close()
    lines = (line.strip() for line in "".join(reducer.pieces).split("\n"))
    return re.sub(r"\n{3,}", "\n\n", "\n".join(lines)).strip()


class _Reducer(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.pieces = ["\n"]
        self.hidden_by: str | None = None
        self.keeps_blanks = False
        self.link: tuple[str, int] | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._separate(tag)
        if tag in HIDDEN:
            self.hidden_by = self.hidden_by or tag
        elif tag == "pre":
            self.keeps_blanks = True
        elif tag == "a":
            self.link = (dict(attrs).get("href") or "", len(self.pieces))
        elif mark := {"br": "\n", "li": "• ", "td": " ", "th": " "}.get(tag):
            self.pieces.append(mark)

    def handle_endtag(self, tag: str) -> None:
        self._separate(tag)
        if tag == self.hidden_by:
            self.hidden_by = None
        elif tag == "pre":
            self.keeps_blanks = False
        elif tag == "a" and self.link:
            # Requests often point to their plans with a link, which must not be lost.
            (address, start), self.link = self.link, None
            shown = "".join(self.pieces[start:]).strip()
            if address.startswith(("http://", "https://")) and shown and shown not in address:
                self.pieces.append(f" ({address})")

    def handle_data(self, data: str) -> None:
        text = data if self.keeps_blanks else re.sub(r"\s+", " ", data)
        if not self.hidden_by and (text.strip() or not self.pieces[-1][-1].isspace()) and text:
            self.pieces.append(text)

    def _separate(self, tag: str) -> None:
        if tag in PARAGRAPHS:
            self.pieces.append("\n\n")
        elif tag in LINES and not self.pieces[-1].endswith(("\n", "• ")):
            self.pieces.append("\n")
