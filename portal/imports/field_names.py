"""Names for a new table and its fields, made from what people call them."""

import unicodedata
from collections.abc import Iterable

import regex

LONGEST_NAME = 63
"""In bytes. PostgreSQL cuts longer names short."""

RESERVED = {"row_id", "rowid", "oid", "tableoid", "ctid", "xmin", "xmax", "cmin", "cmax"}
"""The generated key beside a field called `id`, and the columns that the databases add."""

PLAIN_LETTERS = str.maketrans(
    {"ß": "ss", "æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "ħ": "h"}
    | {"\N{LATIN SMALL LETTER DOTLESS I}": "i"}
)
ACCENTS = regex.compile(r"(?<=\p{Latin})\p{M}+")
OTHER_CHARACTERS = regex.compile(r"(?:[^\p{L}\p{N}\p{M}]\p{M}*|^\p{M}+)+")


def from_text(text: str) -> str:
    """The text in lower case without accents, and with `_` for what is no letter or digit.

    Other scripts keep their marks, which are a part of their letters. The result may be empty.
    """
    letters = ACCENTS.sub("", unicodedata.normalize("NFKD", text).lower()).translate(PLAIN_LETTERS)
    name = unicodedata.normalize("NFC", OTHER_CHARACTERS.sub("_", letters))
    return _cut(name.strip("_"), LONGEST_NAME)


def from_headings(headings: Iterable[str]) -> list[str]:
    """A different name for each heading. One that gives no name is called by its number."""
    wanted = [from_text(text) or f"column_{n}" for n, text in enumerate(headings, start=1)]
    taken, names = {*RESERVED}, []
    for stem in wanted:
        name, number = stem, 1
        # A numbered name must not be the one that a later heading has of its own.
        while name in taken or (number > 1 and name in wanted):
            number += 1
            name = f"{_cut(stem, LONGEST_NAME - len(str(number)) - 1)}_{number}"
        taken.add(name)
        names.append(name)
    return names


def _cut(name: str, size: int) -> str:
    return name.encode()[:size].decode(errors="ignore").rstrip("_")
