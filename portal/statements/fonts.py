"""Noto Sans, which every letter embeds."""

import io
import threading
import unicodedata
from collections.abc import Iterable
from functools import cache
from typing import Any

from portal.core.i18n import _

FACES = {
    (False, False): "notos",
    (True, False): "notosbo",
    (False, True): "notosit",
    (True, True): "notosbi",
}
REPLACEMENTS = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff")) | {
    ord("\t"): " ",
    ord("\u2011"): "-",
}
"""What word processors leave in pasted text, and what prints in its place."""

MOST_NAMED = 10

in_use = threading.RLock()
"""Held while loading or drawing: reportlab's fonts are shared, and keep state while they subset."""


def face(bold: bool = False, italic: bool = False) -> Any:
    with in_use:
        return _loaded(FACES[bold, italic])


def normalize(text: str) -> str:
    return unicodedata.normalize("NFC", text).translate(REPLACEMENTS)


def unprintable_error(texts: Iterable[str]) -> str | None:
    """An error message that names the characters which the font lacks, if there are any."""
    unusual = (c for c in dict.fromkeys(normalize(" ".join(texts))) if not " " <= c <= "~")
    missing = [c for c in unusual if c < " " or not face().face.charToGlyph.get(ord(c))]
    if not missing:
        return None
    names = (f"{c * c.isprintable()} (U+{ord(c):04X})".strip() for c in missing[:MOST_NAMED])
    return _("The letter’s font cannot print %(characters)s.", characters=", ".join(names))


@cache
def _loaded(name: str) -> Any:
    import pymupdf_fonts
    from reportlab.pdfbase import pdfmetrics
    from reportlab.pdfbase.ttfonts import TTFont

    font = TTFont(name, io.BytesIO(pymupdf_fonts.myfont(name)))
    pdfmetrics.registerFont(font)
    return font
