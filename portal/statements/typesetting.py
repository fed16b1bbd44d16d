"""Breaking a letter into lines and pages. All measures are points from the top left."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.statements import fonts, markup
from portal.statements.arrangement import Facts, Passage
from portal.statements.layout import CM, LEADING, Box, Layout
from portal.statements.markup import Line, Run

ASCENT = 1.07
"""From the top of a line to its baseline, in font sizes."""
INDENT = 1.5
SMALLEST_FONT = 6
ROUNDING = 0.01
MOST_PAGES = 200

ADDRESS = (
    ("contactOrganisation",),
    ("contactName",),
    ("contactStreet",),
    ("contactPostalCode", "contactCity"),
    ("contactCountry",),
)


class Row(NamedTuple):
    """One printed line of a paragraph."""

    runs: list[Run]
    indented: bool = False
    bullet: bool = False


class Placed(NamedTuple):
    x: float
    baseline: float
    size: float
    runs: list[Run]


@dataclass
class PdfPage:
    texts: list[Placed] = field(default_factory=list)
    rules: list[tuple[float, float, float]] = field(default_factory=list)
    """The lines to sign on, each with x, y and its width."""

    def put(self, rows: Sequence[Row], x: float, top: float, size: float) -> None:
        for number, row in enumerate(rows):
            baseline = top + (number * LEADING + ASCENT) * size
            if row.bullet:
                self.texts.append(Placed(x + size / 2, baseline, size, [Run("•")]))
            if row.runs:
                indent = row.indented * INDENT * size
                self.texts.append(Placed(x + indent, baseline, size, row.runs))


def typeset(passages: Sequence[Passage], layout: Layout, facts: Facts) -> list[PdfPage]:
    flow = _Flow(layout)
    parts = (" ".join(filter(None, map(facts.get, names))) for names in ADDRESS)
    address = [Line([Run(part)]) for part in parts if part]
    _put_in_box(flow.pages[0], address, layout.address, _("The address is too long for its box."))
    info = _with_facts(layout.info.text, facts)
    _put_in_box(flow.pages[0], info, layout.info, _("The info lines are too long for their box."))

    for passage in passages:
        if passage.entry.type == "pagebreak":
            flow.break_page()
        else:
            flow.add(passage.lines)
        if passage.entry.addNewline:
            flow.add([Line([])])
    flow.close(facts)
    return flow.pages


def width_of(runs: Sequence[Run], size: float) -> float:
    return float(sum(fonts.face(r.bold, r.italic).stringWidth(r.text, size) for r in runs))


class _Flow:
    """Places lines one below the other, and starts a new page when one is full."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.pages = [PdfPage()]
        self.box = layout.first
        self.used = 0.0
        self.ends_blank = False

    def add(self, lines: Sequence[Line]) -> None:
        self.ends_blank = not any(line.bullet or line.text.strip() for line in lines)
        if self.ends_blank:
            # Blank lines never begin a page of their own.
            if self.used or len(self.pages) == 1:
                self.used += len(lines) * self.box.fontsize * LEADING
            return
        fits_here = self._has_room(_height(lines, self.box))
        further = self.layout.further
        if not fits_here and _height(lines, further) <= further.height * CM + ROUNDING:
            self._new_page()
        for line in lines:
            rest = _Paragraph(line)
            while not rest.is_done:
                if not self._has_room(self.box.fontsize * LEADING):
                    self._new_page()
                self._put([rest.next_row(self.box.width * CM, self.box.fontsize)])

    def break_page(self) -> None:
        if self.used or len(self.pages) == 1:
            self._new_page()

    def close(self, facts: Facts) -> None:
        closing = self.layout.closing
        salutation = _with_facts(closing.salutation, facts)
        if not salutation and not closing.signatures:
            return
        labels = [
            (signer, _wrap(_with_facts(signer.label, facts), signer.width * CM, signer.fontsize))
            for signer in closing.signatures
        ]
        below = max((s.yrel * CM + len(r) * s.fontsize * LEADING for s, r in labels), default=0)
        if self.used and not self.ends_blank:
            self.add([Line([])])
        if not self._has_room(_height(salutation, self.box) + below):
            self._new_page()
        if not self._has_room(_height(salutation, self.box) + below):
            raise Invalid(_("The closing is too tall for a page."))
        self._put(_wrap(salutation, self.box.width * CM, self.box.fontsize))
        for signature, rows in labels:
            x = (self.box.x + signature.xrel) * CM
            y = (self.box.y + signature.yrel) * CM + self.used
            self.pages[-1].rules.append((x, y, signature.width * CM))
            self.pages[-1].put(rows, x, y, signature.fontsize)

    def _has_room(self, height: float) -> bool:
        return self.used + height <= self.box.height * CM + ROUNDING

    def _new_page(self) -> None:
        if len(self.pages) == MOST_PAGES:
            raise Invalid(_("A letter may have at most %(most)d pages.", most=MOST_PAGES))
        self.pages.append(PdfPage())
        self.box, self.used = self.layout.further, 0.0

    def _put(self, rows: Sequence[Row]) -> None:
        self.pages[-1].put(rows, self.box.x * CM, self.box.y * CM + self.used, self.box.fontsize)
        self.used += len(rows) * self.box.fontsize * LEADING


class _Paragraph:
    """Gives a line of markup row by row, since the next page may have another width."""

    def __init__(self, line: Line) -> None:
        self.bullet, self.is_first = line.bullet, True
        self.words = list(_words(line))[::-1]

    @property
    def is_done(self) -> bool:
        return not self.words and not self.is_first

    def next_row(self, width: float, size: float) -> Row:
        room = width - self.bullet * INDENT * size
        runs: list[Run] = []
        while self.words:
            word = self.words[-1]
            if not (runs or self.is_first) and _is_blank(word[0]):
                word = word[1:]
            needed = width_of(word, size)
            if needed > room + ROUNDING:
                if not runs:
                    runs, self.words[-1] = _cut(word, room, size)
                break
            runs += word
            room -= needed
            self.words.pop()
        if self.words and not self.words[-1]:
            self.words.pop()
        is_first, self.is_first = self.is_first, False
        return Row(runs, self.bullet, self.bullet and is_first)


def _words(line: Line) -> Iterator[list[Run]]:
    """Each word with the blanks before it. A word may change its style midway."""
    word: list[Run] = []
    for run in line.runs:
        for piece in re.findall(" +|[^ ]+", fonts.normalize(run.spelled)):
            part = Run(piece, run.bold, run.italic)
            if _is_blank(part) and word and _is_blank(word[-1]):
                word[-1] = word[-1]._replace(text=word[-1].text + piece)
                continue
            if _is_blank(part) and word:
                yield word
                word = []
            word.append(part)
    if word and not _is_blank(word[-1]):
        yield word


def _is_blank(run: Run) -> bool:
    return run.text[0] == " "


def _cut(word: list[Run], room: float, size: float) -> tuple[list[Run], list[Run]]:
    """Split a word that is wider than the box, keeping at least one character."""
    for number, run in enumerate(word):
        for count, character in enumerate(run.text):
            room -= width_of([run._replace(text=character)], size)
            if room < 0 and (number or count):
                head = [run._replace(text=run.text[:count])] if count else []
                tail = run._replace(text=run.text[count:])
                return word[:number] + head, [tail, *word[number + 1 :]]
    return word, []


def _wrap(lines: Sequence[Line], width: float, size: float) -> list[Row]:
    rows = []
    for paragraph in map(_Paragraph, lines):
        while not paragraph.is_done:
            rows.append(paragraph.next_row(width, size))
    return rows


def _height(lines: Sequence[Line], box: Box) -> float:
    return len(_wrap(lines, box.width * CM, box.fontsize)) * box.fontsize * LEADING


def _with_facts(texts: Sequence[str], facts: Facts) -> list[Line]:
    """Fill in lines of the layout, and drop those with a placeholder that has no value."""
    lines = [line for text in texts for line in markup.parse(text)]
    filled = markup.fill(lines, lambda key: facts.get(key.removeprefix("t:")))
    return [line for line in filled if not any(run.is_placeholder for run in line.runs)]


def _put_in_box(page: PdfPage, lines: Sequence[Line], box: Box, too_long: str) -> None:
    """What is too long for its box is set smaller."""
    size = box.fontsize
    while len(rows := _wrap(lines, box.width * CM, size)) * size * LEADING > box.height * CM:
        if (size := size - 0.5) < SMALLEST_FONT:
            raise Invalid(too_long)
    page.put(rows, box.x * CM, box.y * CM, size)
