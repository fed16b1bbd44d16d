"""Detecting the encoding of a text file."""

import codecs
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from portal.core.errors import Invalid
from portal.core.i18n import _

PIECE = 1024 * 1024
MOST_WORDS = 2000

BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = {
    "cp1252": "Windows-1252",
    "mac_roman": "Mac Roman",
    "cp1250": "Windows-1250",
    "cp1251": "Windows-1251",
    "cp850": "DOS 850",
}
NAMES = {"utf-8": "UTF-8", "utf-16": "UTF-16", **CODE_PAGES}

EAST_ASIAN = ("gb2312", "euc_kr", "cp932", "big5")
"""These cannot be told from each other, so they are used only when chosen."""

LETTERS = {
    "cp1250": "áäâăąçćčďđéëęěíîĺľłńňóôöőŕřśşšťţúüůűýźżžß",
    "cp1251": "абвгдеёжзийклмнопрстуфхцчшщъыьэюяієїґўјљњћђџ",
}
WESTERN = "àáâãäåæçèéêëíîïñóôõöøùúûüßœòì"
WITHIN_WORDS = "’–—·\xa0´×…"
SIGNS = WITHIN_WORDS + "€£¥¢°®©™§“”„‘«»•½¼¾²³µ¿¡ºª±"
VOWELS = "aeiouy"


class Reading(NamedTuple):
    """How some words of a file read in an encoding."""

    codec: str
    name: str
    sample: str
    is_likely: bool


class UnclearEncoding(Invalid):
    """Several encodings are plausible, or none."""


def readings(path: Path) -> list[Reading]:
    """The encodings to choose from, the likeliest first."""
    words = b" ".join(_words(path)[:5])
    return [
        Reading(codec_name(codec), name, words.decode(codec, "replace"), False)
        for codec, name in NAMES.items()
    ]


def detect(path: Path, chosen: str | None = None) -> str:
    """The codec for a file: by its byte-order mark, the user's choice or its bytes."""
    with path.open("rb") as file:
        start = file.read(4096)
    if codec := from_bom(start):
        return codec
    if chosen:
        return codec_name(chosen)
    if b"\0" in start:
        even, odd = start[::2].count(0), start[1::2].count(0)
        if max(even, odd) > 10 * min(even, odd) + len(start) // 50 + 1:
            return "utf-16-be" if even > odd else "utf-16-le"
        if even + odd > len(start) // 500 + 1:  # a stray one is named later, with its cell
            raise Invalid(_("This is no text file and no workbook. Save it as CSV or XLSX."))
    return "utf-8" if first_bad_line(path, "utf-8") is None else _code_page(path)


def from_bom(start: bytes) -> str | None:
    """The codec that a byte-order mark names."""
    return next((codec for mark, codec in BOMS if start.startswith(mark)), None)


def codec_name(name: str) -> str:
    """Python's name for an encoding. Raises Invalid if there is none."""
    try:
        b"a".decode(name, "ignore")
    except (LookupError, ValueError):
        raise Invalid(_("There is no encoding %(name)s.", name=repr(name))) from None
    return codecs.lookup(name).name


def first_bad_line(path: Path, codec: str) -> int | None:
    decoder, line = codecs.getincrementaldecoder(codec)(), 1
    with path.open("rb") as file:
        try:
            while piece := file.read(PIECE):
                line += decoder.decode(piece).count("\n")
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            return line + error.object.count(b"\n", 0, error.start)
        except UnicodeError:
            return line
    return None


def _code_page(path: Path) -> str:
    words = _words(path)
    if _is_mostly_utf8(words):
        raise Invalid(
            _(
                "The file is UTF-8, but line %(line)d is not. Mend that line, "
                "or choose the encoding (--encoding).",
                line=first_bad_line(path, "utf-8"),
            )
        )
    best, second, is_clear = _likeliest(words)
    if is_clear:
        return best
    word = (_differing(words, best, second) or words)[0]
    raise UnclearEncoding(
        _(
            "The file's encoding is not clear: a word reads “%(one)s” in %(first)s and "
            "“%(other)s” in %(second)s. Choose the encoding (--encoding), or save it as UTF-8.",
            one=word.decode(best, "replace")[:40],
            other=word.decode(second, "replace")[:40],
            first=best,
            second=second,
        )
    )


def _likeliest(words: list[bytes]) -> tuple[str, str, bool]:
    """The two code pages in which the words look most like words, and whether the first is clear.

    Statistical detectors need more text than the few accented words of a price list, and take
    Mac's for Windows'. So each reading is judged by its spelling.
    """
    penalties = {page: sum(_penalty(word, page) for word in words) for page in CODE_PAGES}
    if all(len(word) == 1 for word in words):
        del penalties["cp1251"]  # lone letters are no sign of another alphabet
    best, second = sorted(penalties, key=penalties.__getitem__)[:2]
    if wide := _east_asian(words, best):
        return best, wide, False
    leads = penalties[best] < penalties[second] or not _differing(words, best, second)
    # Where Windows-1252 reads well, it is the answer by far; the report still says so.
    reads_well = best == "cp1252" and not penalties[best]
    return best, second, penalties[best] <= len(words) and (leads or reads_well)


def _east_asian(words: list[bytes], page: str) -> str | None:
    """A two-byte code page that reads all the words as its script, where `page` makes a jumble."""
    readings = [word.decode(page, "replace") for word in words]
    if all(word.isalpha() and (word.islower() or word.istitle()) for word in readings):
        return None
    for codec in EAST_ASIAN:
        text = "".join(word.decode(codec, "replace") for word in words)
        if all(char.isalpha() and unicodedata.east_asian_width(char) == "W" for char in text):
            return codec
    return None


def _differing(words: list[bytes], one: str, other: str) -> list[bytes]:
    return [w for w in words if w.decode(one, "replace") != w.decode(other, "replace")]


def _words(path: Path) -> list[bytes]:
    """The first different words that are not ASCII."""
    found: dict[bytes, None] = {}
    with path.open("rb") as file:
        while len(found) < MOST_WORDS and (piece := file.read(PIECE)):
            if not piece.isascii():
                words = re.findall(rb"[A-Za-z\x80-\xff]{1,60}", piece)
                found |= dict.fromkeys(word for word in words if not word.isascii())
    return list(found)[:MOST_WORDS]


def _is_mostly_utf8(words: list[bytes]) -> bool:
    return sum("\ufffd" not in word.decode("utf-8", "replace") for word in words) * 3 > len(words)


def _penalty(word: bytes, page: str) -> float:
    text = word.decode(page, "replace")
    letters, total = LETTERS.get(page, WESTERN), 0.0
    for before, character, after in zip(f" {text}", text, f"{text[1:]} ", strict=False):
        if character.isascii():
            continue
        if character == "\ufffd":
            total += 100
        elif character.lower() in letters:
            total += 2 * (character.isupper() and before.islower())
            total += character.isupper() and before.isupper() and after.islower()
            total += 0.5 * (character in "źŕĺ")  # rare in any language
            total += character.islower() and before.isupper() and after.isupper()
            total += len(text) == 1 and page != "cp1251" and character not in "àèéØ"
            total += 0.5 * (character in "òìÒÌ" and after.isalpha())
            total += 0.5 * (_is_vowel(character) and _is_vowel(before) and _is_vowel(after))
        elif character in SIGNS:
            total += 2 * (character not in WITHIN_WORDS and before.isalpha() and after.isalpha())
        else:
            total += 1 if character.isalpha() else 2
    high = sum(not character.isascii() and character.isalpha() for character in text)
    if page == "cp1251":
        return total + 2 * (0 < high < sum(map(str.isalpha, text))) + 0.5 * (len(text) < 3)
    return total + 2 * (high > 2 and high == len(text))


def _is_vowel(character: str) -> bool:
    return unicodedata.normalize("NFD", character)[0].lower() in VOWELS
