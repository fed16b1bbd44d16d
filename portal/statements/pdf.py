"""Printing typeset pages onto a letterhead."""

import io
import itertools
from collections.abc import Sequence
from functools import cache
from typing import Any

from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.statements import fonts
from portal.statements.layout import CM, Size
from portal.statements.typesetting import PdfPage

SIDES = (5 * CM, 150 * CM)


@cache
def plain_letterhead() -> bytes:
    """A4 with two rules, and on page one the marks for folding it into a window envelope."""
    from reportlab.lib.pagesizes import A4
    from reportlab.pdfgen.canvas import Canvas

    canvas = Canvas(file := io.BytesIO(), A4, invariant=True)
    for marks in ((10.5, 14.85, 21.0), ()):
        canvas.setStrokeGray(0.6)
        canvas.setLineWidth(0.4)
        for y in (2.5, 27.4):
            canvas.line(2.5 * CM, A4[1] - y * CM, 19 * CM, A4[1] - y * CM)
        for y in marks:
            canvas.line(0.5 * CM, A4[1] - y * CM, CM, A4[1] - y * CM)
        canvas.showPage()
    canvas.save()
    return file.getvalue()


def page_sizes(letterhead: bytes) -> list[Size]:
    """Raises `Invalid` for a file that cannot serve as a letterhead."""
    return [_size(page) for page in _templates(letterhead)]


def draw(pages: Sequence[PdfPage], letterhead: bytes, title: str) -> bytes:
    from pypdf import PdfReader, PdfWriter, Transformation

    first, further = _templates(letterhead)
    templates = [first, *[further] * (len(pages) - 1)]
    with fonts.in_use:
        texts = PdfReader(_texts(pages, [_size(template) for template in templates]))
    writer = PdfWriter()
    for template, text in zip(templates, texts.pages, strict=True):
        page = writer.add_blank_page(*_size(template))
        corner = Transformation().translate(-template.cropbox.left, -template.cropbox.bottom)
        page.merge_transformed_page(template, corner)
        page.merge_page(text)
        page.compress_content_streams()
    writer.add_metadata({"/Title": title, "/Producer": "Steward"})
    writer.write(file := io.BytesIO())
    return file.getvalue()


def _templates(letterhead: bytes) -> list[Any]:
    """The two pages, upright, and without the links, fields and scripts that they may carry."""
    from pypdf import PdfReader, PdfWriter

    try:
        reader = PdfReader(io.BytesIO(letterhead))
        if len(reader.pages) != 2:
            raise Invalid(
                _("A letterhead has two pages, and this has %(count)d.", count=len(reader.pages))
            )
        writer = PdfWriter()
        pages = [writer.add_page(page, excluded_keys=["/Annots"]) for page in reader.pages]
        for page in pages:
            if page.rotation:
                page.transfer_rotation_to_content()
            if content := page.get_contents():
                content.operations  # noqa: B018 (parsed now, so that damage shows now)
        sides = [side for page in pages for side in _size(page)]
    except Invalid:
        raise
    except Exception:  # pypdf meets a damaged file with errors of many kinds
        raise Invalid(_("This is no PDF, or it is damaged or has a password.")) from None
    if not all(SIDES[0] <= side <= SIDES[1] for side in sides):
        raise Invalid(_("A letterhead’s pages must measure between 5 and 150 cm."))
    return pages


def _size(page: Any) -> Size:
    return float(page.cropbox.width), float(page.cropbox.height)


def _texts(pages: Sequence[PdfPage], sizes: Sequence[Size]) -> io.BytesIO:
    from reportlab.pdfgen.canvas import Canvas

    canvas = Canvas(file := io.BytesIO(), initialFontName=fonts.face().fontName)
    for page, (width, height) in zip(pages, sizes, strict=True):
        canvas.setPageSize((width, height))
        for placed in page.texts:
            text = canvas.beginText(placed.x, height - placed.baseline)
            for style, runs in itertools.groupby(placed.runs, lambda run: (run.bold, run.italic)):
                text.setFont(fonts.face(*style).fontName, placed.size)
                text.textOut("".join(run.text for run in runs))
            canvas.drawText(text)
        canvas.setLineWidth(0.5)
        for x, y, length in page.rules:
            canvas.line(x, height - y, x + length, height - y)
        canvas.showPage()
    canvas.save()
    return file
