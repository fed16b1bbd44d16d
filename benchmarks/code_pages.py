"""How often Steward and other detectors read a file in a code page rightly, wrongly, or ask.

    pip install chardet chardetng-py
    python -m benchmarks.code_pages [--seed N] [--misses]

The files are price lists whose names are drawn from Babel's names of countries, languages,
currencies, cities and units. A reading is right if it gives the text, under whatever name.
"""

import argparse
import contextlib
import random
import tempfile
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from babel import Locale

from portal.core.errors import Invalid
from portal.tabular import encodings

LANGUAGES = {
    "cp1252": "de fr es pt it nl ca da nb sv fi is",
    "cp1250": "pl cs sk hu hr sl ro",
    "cp1251": "ru uk bg sr",
    "cp1253": "el",
    "cp1254": "tr",
    "cp1255": "he",
    "cp1256": "ar fa",
    "cp1257": "lt lv et",
    "cp1258": "vi",
    "cp874": "th",
    "cp932": "ja",
    "euc_jp": "ja",
    "gbk": "zh",
    "cp950": "zh_Hant",
    "cp949": "ko",
    "mac_roman": "de fr es",
    "cp850": "de fr es",
    "cp852": "pl cs",
    "cp866": "ru",
    "koi8-r": "ru",
    "iso8859-2": "pl cs",
    "iso8859-7": "el",
}
SIZES = (1, 3, 10, 100)
"""How many names with other letters than ASCII a file has."""

FILES = 10
TONES = "\u0300\u0301\u0303\u0309\u0323"

Detector = Callable[[bytes], str | None]


def names(language: str, codec: str) -> list[bytes]:
    locale = Locale.parse(language)
    texts = {*locale.territories.values(), *locale.languages.values(), *locale.currencies.values()}
    texts |= {zone["city"] for zone in locale.time_zones.values() if "city" in zone}
    texts |= {name for unit in locale.unit_display_names.values() for name in unit.values()}
    found = []
    for text in sorted(text for text in texts if not text.isascii()):
        with contextlib.suppress(UnicodeEncodeError):
            found.append(_as_typed(text, codec).encode(codec))
    return found


def _as_typed(text: str, codec: str) -> str:
    """The code pages have Romanian with cedillas, and Vietnamese tones as signs of their own."""
    if codec != "cp1258":
        return text.translate(str.maketrans("șțȘȚی", "şţŞŢي"))
    letters = (unicodedata.normalize("NFD", letter) for letter in text)
    return "".join(
        unicodedata.normalize("NFC", "".join(part for part in parts if part not in TONES))
        + "".join(part for part in parts if part in TONES)
        for parts in letters
    )


def samples(seed: int, files: int = FILES) -> Iterator[tuple[str, str, int, bytes]]:
    chance = random.Random(seed)
    for codec, languages in LANGUAGES.items():
        for language in languages.split():
            known = names(language, codec)
            for size in SIZES * files:
                chosen = chance.sample(known, min(size, len(known)))
                rows = (b"A%d;%s;%d,50\r\n" % (n, name, n) for n, name in enumerate(chosen))
                yield codec, language, size, b"code;name;price\r\n" + b"".join(rows)


def steward(content: bytes) -> str | None:
    with tempfile.TemporaryDirectory() as folder, contextlib.suppress(Invalid):
        (path := Path(folder, "list.csv")).write_bytes(content)
        return encodings.detect(path)
    return None


def detectors() -> dict[str, Detector]:
    """Those that can be are told which code pages Steward knows."""
    import chardet
    import chardetng_py
    import charset_normalizer

    pages = [*encodings.CODE_PAGES]
    known = [{"euc_jp": "euc_jis_2004", "cp950": "big5hkscs"}.get(page, page) for page in pages]

    def normalizer(content: bytes) -> str | None:
        best = charset_normalizer.from_bytes(content, cp_isolation=pages).best()
        return best.encoding if best else None

    return {
        "Steward": steward,
        "charset-normalizer": normalizer,
        "chardet": lambda content: chardet.detect(content, include_encodings=known)["encoding"],
        "chardetng": lambda content: chardetng_py.detect(content).replace("windows-874", "cp874"),
    }


def outcome(content: bytes, codec: str, answer: str | None) -> str:
    if answer is None:
        return "asks"
    return "right" if content.decode(answer, "replace") == content.decode(codec) else "wrong"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--misses", action="store_true", help="show what Steward misreads")
    options = parser.parse_args()
    files = list(samples(options.seed))
    print(f"{len(files)} files. Percent right / asks / wrong, by the number of names:\n")
    print("| Detector |", " | ".join(map(str, SIZES)), "|\n" + "|---" * (len(SIZES) + 1) + "|")
    for name, detect in detectors().items():
        counts: Counter[tuple[int, str]] = Counter()
        for codec, language, size, content in files:
            result = outcome(content, codec, answer := detect(content))
            counts[size, result] += 1
            if options.misses and detect is steward and result == "wrong":
                print(language, codec, "read as", answer, content.decode(codec)[17:80].split())
        share = 100 * len(SIZES) / len(files)
        cells = (
            " / ".join(f"{counts[size, kind] * share:.1f}" for kind in ("right", "asks", "wrong"))
            for size in SIZES
        )
        print(f"| {name} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
