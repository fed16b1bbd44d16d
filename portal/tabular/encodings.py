"""Detecting the encoding of a text file, and asking where two readings are plausible.

Statistical detectors need more text than the few accented words of a price list, and answer even
when they cannot know. So each reading is judged by its spelling.
"""

import codecs
import contextlib
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.tabular import spelling
from portal.tabular.spelling import BALTIC, CENTRAL, CYRILLIC, GREEK, TURKISH, WESTERN

PIECE = 1024 * 1024
MOST_WORDS = 300
MOST_NAMED = 4
WORD = re.compile(rb"[\x40-\xff]+")
"""The second byte of a Chinese or Japanese character can be any of these."""

ASCII = bytes(range(128))
LONGEST_WORD = 200

BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

USUAL, REGIONAL, RARE = 0, 0.5, 0.75
LEAD = 0.75
"""By how many oddities a reading must be better than any other. The above are a handicap."""

BYTES_PER_ODDITY = 8
"""A reading with more oddities than this is not taken, even if no other is better."""


class CodePage(NamedTuple):
    """Those for Chinese, Japanese and Korean have no `script`."""

    codec: str
    name: str
    handicap: float
    script: spelling.Script | None = None

    def oddities(self, text: str) -> float:
        if self.script:
            return spelling.oddities(text, self.script)
        return spelling.wide_oddities(text, self.codec)


PAGES = (
    CodePage("cp1252", "Windows-1252", USUAL, WESTERN),
    CodePage("cp1250", "Windows-1250", REGIONAL, CENTRAL),
    CodePage("cp1251", "Windows-1251", REGIONAL, CYRILLIC),
    CodePage("cp1253", "Windows-1253", REGIONAL, GREEK),
    CodePage("cp1254", "Windows-1254", REGIONAL, TURKISH),
    CodePage("cp1255", "Windows-1255", REGIONAL, spelling.HEBREW),
    CodePage("cp1256", "Windows-1256", REGIONAL, spelling.ARABIC),
    CodePage("cp1257", "Windows-1257", REGIONAL, BALTIC),
    CodePage("cp1258", "Windows-1258", RARE, spelling.VIETNAMESE),
    CodePage("cp874", "Windows-874", REGIONAL, spelling.THAI),
    CodePage("cp932", "Shift-JIS", REGIONAL),
    CodePage("gb18030", "GBK", REGIONAL),
    CodePage("cp950", "Big5", REGIONAL),
    CodePage("cp949", "EUC-KR", REGIONAL),
    CodePage("euc_jp", "EUC-JP", RARE),
    CodePage("mac_roman", "Mac Roman", RARE, WESTERN),
    CodePage("cp850", "DOS 850", RARE, WESTERN),
    CodePage("cp437", "DOS 437", RARE, WESTERN),
    CodePage("cp852", "DOS 852", RARE, CENTRAL),
    CodePage("cp857", "DOS 857", RARE, TURKISH),
    CodePage("cp866", "DOS 866", RARE, CYRILLIC),
    CodePage("iso8859-2", "ISO 8859-2", RARE, CENTRAL),
    CodePage("iso8859-5", "ISO 8859-5", RARE, CYRILLIC),
    CodePage("iso8859-7", "ISO 8859-7", RARE, GREEK),
    CodePage("iso8859-15", "ISO 8859-15", RARE, WESTERN),
    CodePage("koi8-r", "KOI8-R", RARE, CYRILLIC),
    CodePage("koi8-u", "KOI8-U", RARE, CYRILLIC),
)
CODE_PAGES = {page.codec: page.name for page in PAGES}
NAMES = {"utf-8": "UTF-8", "utf-16": "UTF-16", **CODE_PAGES}


class Reading(NamedTuple):
    """How some words of a file read in an encoding."""

    codec: str
    name: str
    sample: str
    is_likely: bool


class UnclearEncoding(Invalid):
    """Several encodings are plausible, or none."""


class _Candidate(NamedTuple):
    page: CodePage
    words: list[str]
    by_word: list[float]
    oddities: float


def readings(path: Path) -> list[Reading]:
    """The encodings to choose from, the likeliest first.

    There are none for a workbook, for a file that names its encoding, and for plain ASCII.
    """
    with path.open("rb") as file:
        start = file.read(4096)
    if from_bom(start) or b"\0" in start or not (words := _words(path)):
        return []
    candidates = _candidates(words)
    likely = _plausible(candidates)
    shown = _telling(likely)
    is_utf8 = first_bad_line(path, "utf-8") is None
    found = [
        Reading(
            codec_name(one.page.codec),
            one.page.name,
            _sample(one.words, shown),
            one in likely and not is_utf8,
        )
        for one in sorted(candidates, key=lambda one: one not in likely)
    ]
    if is_utf8:
        found.insert(0, Reading("utf-8", "UTF-8", _sample(_decoded(words, "utf-8"), shown), True))
    return found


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
        raise UnclearEncoding(
            _(
                "The file is UTF-8, but line %(line)d is not. Mend that line, "
                "or choose the encoding (--encoding).",
                line=first_bad_line(path, "utf-8"),
            )
        )
    candidates = _candidates(words)
    likely = _plausible(candidates)
    if len(likely) == 1 and likely[0].oddities <= 1 + sum(map(len, words)) / BYTES_PER_ODDITY:
        return likely[0].page.codec
    named = (likely if len(likely) > 1 else _distinct(candidates))[:MOST_NAMED]
    shown = _telling(named)
    samples = (
        _("“%(words)s” in %(codec)s", words=_sample(one.words, shown), codec=one.page.codec)
        for one in named
    )
    raise UnclearEncoding(
        _(
            "The file's encoding is not clear. It reads %(samples)s. "
            "Choose the encoding (--encoding), or save the file as UTF-8.",
            samples="; ".join(samples),
        )
    )


def _candidates(words: list[bytes]) -> list[_Candidate]:
    """The code pages that have all the bytes, the one with the best spelling first."""
    found = []
    for page in PAGES:
        with contextlib.suppress(UnicodeDecodeError):
            texts = _decoded(words, page.codec)
            mixture = spelling.mixture(texts, page.script) if page.script else 0
            by_word = [page.oddities(text) for text in texts]
            found.append(_Candidate(page, texts, by_word, page.handicap + mixture + sum(by_word)))
    return sorted(found, key=lambda one: one.oddities)


def _plausible(candidates: list[_Candidate]) -> list[_Candidate]:
    """The best reading, and those that it does not clearly beat."""
    best, *others = _distinct(candidates)

    def is_close(other: _Candidate) -> bool:
        same = [at for at, word in enumerate(best.words) if word == other.words[at]]
        lead = other.oddities - best.oddities
        if other.page.handicap < best.page.handicap:  # a rarer page must win by what it changes
            lead -= max(0, sum(other.by_word[at] - best.by_word[at] for at in same))
        return lead < LEAD * max(1, (len(best.words) - len(same)) / 10)

    return [best, *filter(is_close, others)]


def _distinct(candidates: list[_Candidate]) -> list[_Candidate]:
    """Of the code pages that give the same text, the first."""
    found: dict[tuple[str, ...], _Candidate] = {}
    for one in candidates:
        found.setdefault(tuple(one.words), one)
    return list(found.values())


def _telling(candidates: list[_Candidate]) -> list[int]:
    """The places of some words that show how these readings differ."""
    words = list(zip(*(one.words for one in candidates), strict=True))
    return sorted(sorted(range(len(words)), key=lambda at: -len(set(words[at])))[:3])


def _sample(words: list[str], places: list[int]) -> str:
    text = unicodedata.normalize("NFC", " ".join(words[place][:20] for place in places))
    return "".join(sign if sign.isprintable() else "?" for sign in text)


def _decoded(words: list[bytes], codec: str) -> list[str]:
    """A word may have been cut within a character."""
    decoder = codecs.getincrementaldecoder(codec)
    return [decoder().decode(word, final=len(word) < LONGEST_WORD) for word in words]


def _words(path: Path) -> list[bytes]:
    """The first different words that are not ASCII, and a word for each byte that they lack."""
    found: dict[bytes, None] = {}
    seen = set(ASCII)
    with path.open("rb") as file:
        while piece := file.read(PIECE) + file.readline(PIECE):
            if piece.translate(None, bytes(seen) if len(found) >= MOST_WORDS else ASCII):
                for word in WORD.findall(piece):
                    if not word.isascii() and (
                        len(found) < MOST_WORDS or not seen.issuperset(word)
                    ):
                        found[word[:LONGEST_WORD]] = None
                        seen.update(word)
    return list(found)


def _is_mostly_utf8(words: list[bytes]) -> bool:
    return sum("\ufffd" not in word.decode("utf-8", "replace") for word in words) * 2 >= len(words)
