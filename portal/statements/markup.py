"""The markup and the placeholders of text blocks.

Any text parses: whatever is not markup stays as it was typed. Values are put in after parsing, so
nothing in a value can turn into markup.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator
from typing import NamedTuple

LINE_BREAK = re.compile(r"\r\n|[\r\n\v\u2028\u2029]|\\n")  # also those of word processors
BULLET = "* "
PLACEHOLDER = re.compile(r"<([fdst]:\w(?:[\w .-]{0,58}[\w.-])?)>")
MEANT_AS_PLACEHOLDER = re.compile(r"<[A-Za-z]:[^<>\s]{0,60}>?")
TOKEN = re.compile(
    rf"(?P<placeholder>{PLACEHOLDER.pattern})"
    r"|(?:https?://|www\.)[^\s<]*[^\s<*_.,;:!?)]"  # a web address, short of what may close it
    r"|(?<![^\W_])[^\W_][\w.+*-]{0,63}@[\w.-]{0,253}[^\W_]"  # an e-mail address
    r"|\*{2,}|_{2,}"  # a rule or a blank to fill in
    r"|(?P<marker>[*_])"
)
MARKERS = "*_"
CLOSING_PUNCTUATION = ".,;:!?)"


class Run(NamedTuple):
    """Text in one style, or a placeholder such as `t:city`."""

    text: str
    bold: bool = False
    italic: bool = False
    is_placeholder: bool = False

    @property
    def spelled(self) -> str:
        return f"<{self.text}>" if self.is_placeholder else self.text


class Line(NamedTuple):
    runs: list[Run]
    bullet: bool = False

    @property
    def text(self) -> str:
        return "".join(run.spelled for run in self.runs)


Value = str | list[Line] | None
"""What stands for a placeholder: text to print as it is, parsed lines, or nothing yet."""


def parse(text: str) -> list[Line]:
    return [
        Line(list(_runs(line.removeprefix(BULLET))), line.startswith(BULLET))
        for line in LINE_BREAK.split(text)
    ]


def placeholders(text: str) -> list[str]:
    """The placeholders of a text, each once, in their order."""
    return list(dict.fromkeys(PLACEHOLDER.findall(text)))


def malformed(text: str) -> list[str]:
    """The pieces that begin like a placeholder but are not valid."""
    return MEANT_AS_PLACEHOLDER.findall(PLACEHOLDER.sub(" ", text))


def fill(lines: list[Line], value_of: Callable[[str], Value]) -> list[Line]:
    """Put values in, in the style of their place. A placeholder without one stays."""
    filled: list[Line] = []
    for line in lines:
        filled.append(Line([], line.bullet))
        for run in line.runs:
            value = value_of(run.text) if run.is_placeholder else None
            if value is None:
                filled[-1].runs.append(run)
                continue
            if isinstance(value, str):
                value = [Line([Run(text)]) for text in value.split("\n")]
            for number, inner in enumerate(value):
                if number or (inner.bullet and filled[-1].runs):
                    filled.append(Line([], inner.bullet))
                elif inner.bullet:
                    filled[-1] = Line([], bullet=True)
                filled[-1].runs.extend(
                    part._replace(bold=part.bold or run.bold, italic=part.italic or run.italic)
                    for part in inner.runs
                )
    return filled


def _runs(line: str) -> Iterator[Run]:
    tokens = [token for token in TOKEN.finditer(line) if token["placeholder"] or token["marker"]]
    paired = _paired(line, [token.start() for token in tokens if token["marker"]])
    bold = italic = False
    start = 0
    for token in tokens:
        if token["marker"] and token.start() not in paired:
            continue
        if before := line[start : token.start()]:
            yield Run(before, bold, italic)
        start = token.end()
        if token["placeholder"]:
            yield Run(token[0][1:-1], bold, italic, is_placeholder=True)
        bold ^= token[0] == "*"
        italic ^= token[0] == "_"
    if rest := line[start:]:
        yield Run(rest, bold, italic)


def _paired(line: str, positions: list[int]) -> set[int]:
    """The markers that open or close an emphasis. The others are ordinary characters."""
    paired: set[int] = set()
    opened: dict[str, int] = {}
    for position in positions:
        marker = line[position]
        before = line[max(0, position - 3) : position].rstrip(MARKERS)[-1:]
        after = line[position + 1 : position + 4].lstrip(MARKERS)[:1]
        if marker in opened and before.strip() and not _is_in_word(after, "<"):
            paired |= {opened.pop(marker), position}
        elif after.strip() and after not in CLOSING_PUNCTUATION and not _is_in_word(before, ">"):
            opened[marker] = position
    return paired


def _is_in_word(neighbour: str, placeholder_edge: str) -> bool:
    return bool(neighbour) and (
        neighbour == placeholder_edge or unicodedata.category(neighbour)[0] in "LMN"
    )
