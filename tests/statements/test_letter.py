"""Letters are read back with PDFium, which had no part in making them."""

import contextlib
import copy
import io
import json
from typing import NamedTuple

import pypdf
import pypdfium2
import pytest
from reportlab.pdfgen.canvas import Canvas

from portal.core.errors import Invalid
from portal.statements import layout, letters, stationery, workflow
from portal.statements.layout import CM
from tests.support.clients import text_of
from tests.support.factories import OPERATOR
from tests.support.statements import text, text_in

MM = 0.1
LAYOUT = {
    "address": {"x": 2.2, "y": 5, "width": 8, "height": 3, "fontsize": 10},
    "info": {
        **{"x": 13, "y": 5.5, "width": 6, "height": 3, "fontsize": 9},
        "text": ["Number *<t:id>*", "Yours <t:reference>", "Due <t:dueDate>"],
    },
    "content-p1": {"x": 2.2, "y": 10, "width": 16, "height": 16, "fontsize": 11},
    "content-p2": {"x": 3, "y": 4, "width": 14, "height": 22, "fontsize": 10},
    "closing": {
        "salutation": ["Kind regards"],
        "signatures": [
            {"xrel": 0, "yrel": 1.5, "width": 5, "label": ["Left hand"], "fontsize": 8},
            {"xrel": 7, "yrel": 2, "width": 5, "label": ["Right hand"], "fontsize": 8},
        ],
    },
}


class Glyph(NamedTuple):
    character: str
    left: float
    top: float
    right: float
    bottom: float

    def is_in(self, box):
        across = box["x"] - 0.01 <= self.left and self.right <= box["x"] + box["width"] + 0.01
        return across and box["y"] - 0.01 <= self.top and self.bottom <= box["y"] + box["height"]


def letterhead(*marks):
    canvas = Canvas(file := io.BytesIO(), (21 * CM, 29.7 * CM))
    for mark in marks:
        canvas.drawString(2 * CM, 28 * CM, mark)
        canvas.showPage()
    canvas.save()
    return file.getvalue()


def glyphs_of(pdf):
    """For each page, its visible characters, in centimetres from the top left."""
    pages = []
    with contextlib.closing(pypdfium2.PdfDocument(pdf)) as document:
        for page in document:
            found, height = page.get_textpage(), page.get_height()
            pages.append([])
            for index in range(found.count_chars()):
                left, bottom, right, top = found.get_charbox(index, loose=True)
                edges = (each / CM for each in (left, height - top, right, height - bottom))
                if (character := found.get_text_range(index, 1)).strip():
                    pages[-1].append(Glyph(character, *edges))
    return pages


def spelled(glyphs):
    return "".join(glyph.character for glyph in glyphs)


def find(page, word):
    return page[spelled(page).index(word)]


def words(name, count):
    return " ".join(f"{name}{number}" for number in range(count))


@pytest.fixture
def printed(office):
    stationery.change(
        actor=OPERATOR, document=LAYOUT, letterhead=("a.pdf", letterhead("ONE", "TWO"))
    )
    statement = office.at("finalise")

    def print_(*entries):
        office.write(statement, *(text(e) if isinstance(e, str) else e for e in entries))
        return letters.draft_of(statement).print(final=True)

    return print_


def test_three_pages_on_a_custom_letterhead(printed):
    blocks = ["Größe Łódź Ελλάδα Москва", words("a", 250), words("b", 400), words("c", 400)]
    blocks += ["* " + words("d", 30), "x" * 300]
    pdf = printed(*blocks)
    pages = glyphs_of(pdf)
    assert [spelled(g for g in page if g.top < 2.5) for page in pages] == ["ONE", "TWO", "TWO"]
    assert "Größe Łódź Ελλάδα Москва" in text_in(pdf)

    pages = [[glyph for glyph in page if glyph.top > 2.5] for page in pages]
    starts = [(0, "Imogen", "address"), (0, "Number", "info"), (0, "Größe", "content-p1")]
    for number, word, name in [*starts, (1, "b0", "content-p2"), (2, "c0", "content-p2")]:
        glyph, box = find(pages[number], word), LAYOUT[name]
        assert (glyph.left, glyph.top) == pytest.approx((box["x"], box["y"]), abs=MM), name

    def inside(name, *chosen):
        return spelled(g for page in chosen for g in page if g.is_in(LAYOUT[name]))

    body = "".join(blocks).replace("* ", "•").replace(" ", "") + "KindregardsLefthandRighthand"
    address, info = "ImogenTarr1MarketSquareZZ21AAUpperCombe", "Number1Due1April2020"
    assert (inside("address", pages[0]), inside("info", pages[0])) == (address, info)
    assert inside("content-p1", pages[0]) + inside("content-p2", *pages[1:]) == body
    assert sum(map(len, pages)) == len(address + info + body)

    text_end = find(pages[2], "Kind").bottom
    for word, place in (("Left", (3, text_end + 1.5)), ("Right", (10, text_end + 2))):
        assert find(pages[2], word)[1:3] == pytest.approx(place, abs=MM)


def test_a_block_taller_than_a_page_is_split(printed):
    pages = [spelled(page) for page in glyphs_of(printed("Start", words("w", 1000)))]
    assert "Startw0" in pages[0]
    whole = "".join(page.removeprefix("TWO") for page in pages)
    assert words("w", 1000).replace(" ", "") in whole


def test_the_closing_stays_together_and_a_page_break_breaks(printed):
    pages = glyphs_of(printed("\n".join("x" * 27)))
    assert spelled(pages[1]) == "TWOKindregardsLefthandRighthand"
    pages = glyphs_of(printed("A", {"type": "pagebreak"}, {"type": "pagebreak"}, "B"))
    assert [spelled(page)[:4] for page in pages] == ["ONEI", "TWOB"]


def test_bold_and_italic_have_embedded_fonts_of_their_own(printed):
    fonts = {}

    def note(words, matrix, text_matrix, font, size):
        if font and "/FontFile2" in font.get("/FontDescriptor", {}):
            fonts[words.strip()] = font["/BaseFont"].partition("+")[2]

    pypdf.PdfReader(io.BytesIO(printed("*heavy* _slanted_"))).pages[0].extract_text(
        visitor_text=note
    )
    assert (fonts["heavy"], fonts["slanted"]) == ("NotoSans-Bold", "NotoSans-Italic")


def test_a_character_of_the_address_that_the_font_lacks_is_reported(office):
    statement = office.at("finalise", contact_name="李")
    with pytest.raises(Invalid, match=r"U\+674E"):
        workflow.complete(statement.id, "finalise", actor=office.official)


def test_faulty_stationery_is_refused_with_its_cause(web, admin):
    pages, wide = web(admin), copy.deepcopy(layout.DEFAULT)
    wide["content-p2"]["width"] = 20
    flat = layout.DEFAULT | {"address": layout.DEFAULT["address"] | {"height": 0, "fontsize": 99}}
    for sent, file, cause in (
        ('{\n  "address": {"x": 1,, }}', None, "line 2, column 22"),
        (json.dumps(wide), None, "content-p2 The box reaches beyond the page"),
        (json.dumps(flat), None, "address.height Enter more than 0. address.fontsize Enter 36 or"),
        (json.dumps(LAYOUT), letterhead("ONE"), "two pages, and this has 1"),
        (json.dumps(LAYOUT), b"PK", "no PDF"),
    ):
        files = {"letterhead": (io.BytesIO(file), "a.pdf")} if file else {}
        answer = pages.post("/statement-setup/letter", files, layout=sent)
        assert (answer.status_code, cause in text_of(answer)) == (422, True), text_of(answer)
    assert stationery.layout_document() == layout.DEFAULT
