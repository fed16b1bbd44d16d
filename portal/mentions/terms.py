"""Finding a person's terms in texts and in JSON, and blanking them there."""

import copy
import json
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any, NamedTuple, Self

import regex

from portal.audit.redacted import BLANK
from portal.core.parsers import unicode_forms

SHORTEST = 2
CONTEXT = 40
PHONE = re.compile(r"\+?(?:[ ()./-]*[0-9]){7,}")
TYPESET = r"\u00a0\u2009\u202f\u2010-\u2013"
"""The spaces and dashes that a word processor puts into a number."""
PHONE_GAP, SHORTEST_PHONE = rf"[ {TYPESET}()./-]{{0,3}}", 6
COUNTRY_CODE = re.compile(r"[17]|2[07]|3[0-469]|4[013-9]|5[1-8]|6[0-6]|8[1246]|9[0-58]|...")
STREET = re.compile(r"(?:straße|strasse|str\.?)$", re.IGNORECASE)
ASCII_FORMS = {"ä": "ae", "ö": "oe", "ü": "ue", "\u2019": "'"}
"""The ASCII spelling of each character."""
TO_ASCII = str.maketrans(ASCII_FORMS)
BOTH_FORMS = {
    plain: f"(?:{'|'.join([plain, *unicode_forms(character)])})"
    for character, plain in ASCII_FORMS.items()
}
EMAIL = re.compile(r"\S+@\S+")
CELL = re.compile(r"(?:[^,\t]|, )+")
"""What a match has in one cell, if its text is a table with commas or tabs."""
NO_PROSE = re.compile(
    r"-?[0-9]+\.[0-9]+|[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][0-9:.+Z-]+)?"
    r"|[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"
)
"""An amount, a time or a UUID, in which a postal code or "Edda" stands by chance."""
JSON_STRING = re.compile(r'("(?:[^"\\]|\\.)*+")(\s*:)?')
SPACED_SCRIPT = r"[\p{Latin}\p{Greek}\p{Cyrillic}\p{Inherited}\d]"
"""In these scripts a word ends at a space or a sign. In others it is sought inside longer runs."""

Path = tuple[str, ...]


class Hit(NamedTuple):
    """One occurrence of a term, with the characters around it.

    `path` has the names under which its text stands, outermost first. It `is_covered` when it is
    part of a hit of a longer term, as "Green" is of "Mark Green". The words around one that
    `is_secret` are never shown, and those of one that `is_copy` only if there is no original.
    """

    term: str
    before: str
    match: str
    after: str
    path: Path = ()
    is_covered: bool = False
    is_secret: bool = False
    is_copy: bool = False

    @property
    def field(self) -> str:
        return self.path[-1] if self.path else ""

    @property
    def is_whole(self) -> bool:
        """Whether the text says nothing else."""
        return not (self.before.strip() or self.after.strip())

    @property
    def line(self) -> str:
        return self.before.rpartition("\n")[2] + self.match + self.after.partition("\n")[0]

    def is_within(self, phrase: str) -> bool:
        """Whether it is part of a quotation of this phrase."""
        return any(
            self.before.endswith(phrase[: found.start()][-CONTEXT:])
            and self.after.startswith(phrase[found.end() :][:CONTEXT])
            for found in re.finditer(re.escape(self.match), phrase)
        )


class Blanker:
    """Finds terms as whole words, whatever their case and spacing, and "ü" also as "ue".

    Of a mapping it reads the values. `in_names` adds the names. The terms among `full_names` are
    also found before the "s" of a German genitive.
    """

    def __init__(
        self, texts: Iterable[str], *, in_names: bool = False, full_names: Collection[str] = ()
    ) -> None:
        self.in_names = in_names
        self.texts = sorted(set(texts), key=lambda text: (-len(text), text))
        flags = regex.IGNORECASE | regex.FULLCASE
        self._patterns = {
            text: regex.compile(_pattern(text, is_full_name=text in full_names), flags)
            for text in self.texts
        }
        self._hints = {text: re.compile(_hint(text)) for text in self.texts}
        self._any_hint = re.compile("|".join(map(_hint, self.texts)) or "(?!)")
        self._wants: Callable[[Hit], bool] = lambda hit: True

    def only(self, wants: Callable[[Hit], bool]) -> Self:
        """A blanker that skips the hits for which `wants` returns False."""
        narrowed = copy.copy(self)
        narrowed._wants = lambda hit: self._wants(hit) and wants(hit)
        return narrowed

    def may_match(self, stored: str) -> bool:
        """A fast pre-check of a column as it is stored, JSON escapes included."""
        return "\\u" in stored or bool(self._any_hint.search(stored.casefold()))

    def hits(self, value: Any, *path: str) -> list[Hit]:
        """The occurrences in a text or in JSON, which stands under the names of `path`."""
        found: list[Hit] = []

        def collect(text: str, at: Path) -> str:
            found.extend(hit for _span, hit in self._matches(text, at))
            return text

        self._walk(value, path, collect)
        return found

    def blanked(self, value: Any, *path: str) -> Any:
        return self._walk(value, path, self._blanked_text)

    def _matches(self, text: str, path: Path) -> Iterator[tuple[tuple[int, int], Hit]]:
        folded = text.casefold()
        spans = [
            (*found.span(), term)
            for term, pattern in self._patterns.items()
            if self._hints[term].search(folded)
            for found in pattern.finditer(text)
        ]
        reach = 0
        for start, end, term in sorted(spans, key=lambda span: (span[0], -span[1])):
            before, after = text[max(start - CONTEXT, 0) : start], text[end : end + CONTEXT]
            hit = Hit(term, before, text[start:end], after, path, is_covered=end <= reach)
            reach = max(reach, end)
            if self._wants(hit):
                yield (start, end), hit

    def _blanked_text(self, text: str, path: Path) -> str:
        parts: list[str] = []
        done = 0
        for (start, end), _hit in self._matches(text, path):
            if start >= done:
                parts += [text[done:start], CELL.sub(BLANK, text[start:end])]
            done = max(done, end)
        return "".join([*parts, text[done:]])

    def _walk(self, value: Any, path: Path, change: Callable[[str, Path], str]) -> Any:
        match value:
            case dict():
                return {
                    change(name, path) if self.in_names else name: (
                        self._walk(item, (*path, name), change)
                    )
                    for name, item in value.items()
                }
            case list():
                return [self._walk(item, path, change) for item in value]
            case str() if _is_json(value):
                return self._walk_json(value, path, change)
            case str() if not NO_PROSE.fullmatch(value):
                return change(value, path)
        return value

    def _walk_json(self, source: str, path: Path, change: Callable[[str, Path], str]) -> str:
        """Only the strings that change are rewritten, so the rest keeps its layout."""
        last_name: Path = ()

        def replace(found: re.Match[str]) -> str:
            nonlocal last_name
            text, colon = json.loads(found[1]), found[2] or ""
            changed = self._walk(text, path if colon else (*path, *last_name), change)
            if colon:
                last_name = (text,)
            return found[0] if changed == text else json.dumps(changed) + colon

        return JSON_STRING.sub(replace, source)


def national_number(phone: str) -> str | None:
    """The digits after the country code or the leading zero. None for what is no phone number."""
    if not PHONE.fullmatch(phone):
        return None
    digits = re.sub("[^0-9]", "", phone.replace("(0)", "")).lstrip("0")
    if phone.startswith(("+", "00")) and (code := COUNTRY_CODE.match(digits)):
        digits = digits[code.end() :].lstrip("0")
    return digits if len(digits) >= SHORTEST_PHONE else None


def folded(text: str) -> str:
    """The normal form of a term, which is the same for all its spellings."""
    words = _plain(text).split()
    return national_number(text) or " ".join(STREET.sub("str.", word) for word in words)


def _plain(text: str) -> str:
    """Lower case, with umlauts spelled out. In an e-mail address that would be another mailbox."""
    lower = unicodedata.normalize("NFC", text).casefold()
    return lower if EMAIL.fullmatch(text) else lower.translate(TO_ASCII)


def _pattern(text: str, *, is_full_name: bool) -> str:
    if number := national_number(text):
        # With or without the country code, but never as the end of a longer number.
        country = rf"\(?(?:\+|00)\d{{1,3}}{PHONE_GAP}"
        usual = rf"(?:{country})?(?:\(?0{PHONE_GAP})?\(?{PHONE_GAP.join(number)}"
        as_given = PHONE_GAP.join(re.sub("[^0-9]", "", text))
        return rf"(?<!\d)(?:{usual}|{as_given})(?!\d)"
    before = f"(?<!{SPACED_SCRIPT})" if regex.match(SPACED_SCRIPT, text[0]) else ""
    after = f"(?!{SPACED_SCRIPT})" if regex.match(SPACED_SCRIPT, text[-1]) else ""
    if after and is_full_name:
        after = f"(?=s?{after})"
    if EMAIL.fullmatch(text):  # not part of a longer address
        before, after = before + r"(?<!\w[._+-])", after + r"(?![.-]\w)"
    gap = r"(?:[\s,]+|(?<=\.))"
    patterns = (gap.join(map(_word_pattern, form.split())) for form in unicode_forms(text, most=0))
    return f"{before}(?:{'|'.join(patterns)}){after}"


def _word_pattern(word: str) -> str:
    stem = STREET.sub("", word)
    return _either_form(stem) + (r"str(?:asse|aße|\.|\b)" if stem != word else "")


def _either_form(word: str) -> str:
    """A pattern for a word, in which each of `ASCII_FORMS` may be written either way."""
    if EMAIL.fullmatch(word):
        return re.escape(word)
    parts = re.split(f"(?i)({'|'.join(BOTH_FORMS.values())})", word)
    return "".join(BOTH_FORMS.get(_plain(part)) or re.escape(part) for part in parts)


def _hint(text: str) -> str:
    if number := national_number(text):
        return PHONE_GAP.join(number)
    longest = max(re.split(r'[\s"\\]', text.casefold()), key=len)
    return "|".join(map(_either_form, unicode_forms(STREET.sub("str", longest), most=0)))


def _is_json(text: str) -> bool:
    """Stored replies, webhook bodies and some records hold JSON as text. It must stay JSON."""
    try:
        return text.startswith(("{", "[")) and '"' in text and json.loads(text) is not None
    except (ValueError, RecursionError):
        return False
