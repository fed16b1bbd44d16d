"""The words by which a person could be recognised, and blanking them in texts."""

import json
import re
from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple

import regex

from portal.accounts import users, wordlists
from portal.audit import log
from portal.models import Address, User, UserAttribute, Values

BLANK = "[erased]"
SHORTEST = 2
PHONE = re.compile(r"\+?(?:[ ()./-]*[0-9]){7,}")
PHONE_GAP, SHORTEST_PHONE = r"[ ()./-]{0,3}", 6
NO_PROSE = re.compile(
    r"-?[0-9]+\.[0-9]+|[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][0-9:.+Z-]+)?"
    r"|[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"
)
"""An amount, a time or a UUID, in which a postal code or "Edda" stands by chance."""
JSON_STRING = re.compile(r'"(?:[^"\\]|\\.)*+"')
SPACED = r"[\p{Latin}\p{Greek}\p{Cyrillic}\d]"
"""In these scripts a word ends at a space or a sign. In others it is sought inside longer runs."""
OWN_VOCABULARY = {"admin", "business", "editor", "moderator", "reviewer", "steward", "viewer"}


class Term(NamedTuple):
    """One that `is_telling` points at this person wherever it stands."""

    text: str
    is_telling: bool


class Blanker:
    """Finds terms as whole words, whatever their case and spacing.

    Of a mapping it reads the values, or `only` those under some names. `in_names` adds the names.
    """

    def __init__(
        self, texts: Iterable[str], *, only: Collection[str] | None = None, in_names: bool = False
    ) -> None:
        self.only, self.in_names = only, in_names
        self.texts = sorted(set(texts), key=lambda text: (-len(text), text))
        ways = "|".join(f"({_spelled(text)})" for text in self.texts)
        self._pattern = regex.compile(ways or "(?!)", regex.IGNORECASE | regex.FULLCASE)
        self._hint = re.compile("|".join(map(_hint, self.texts)) or "(?!)")

    def may_match(self, stored: str) -> bool:
        """A quick first look at a column as it is stored, JSON escapes and all."""
        return "\\u" in stored or bool(self._hint.search(stored.casefold()))

    def found_in(self, value: Any) -> dict[str, str]:
        """Each term that occurs in a text or in JSON, with the words around it."""
        return {
            self.texts[(hit.lastindex or 1) - 1]: text[max(hit.start() - 40, 0) : hit.end() + 40]
            for text in self._texts_in(value)
            for hit in self._pattern.finditer(text)
        }

    def blanked(self, value: Any) -> Any:
        match value:
            case dict():
                return {
                    self.blanked(name) if self.in_names else name: (
                        self.blanked(each) if self._reads(name) else each
                    )
                    for name, each in value.items()
                }
            case list():
                return [self.blanked(each) for each in value]
            case str() if _is_json(value):
                return JSON_STRING.sub(self._blanked_string, value)
            case str() if not NO_PROSE.fullmatch(value):
                return self._pattern.sub(BLANK, value)
        return value

    def _blanked_string(self, spelled: re.Match[str]) -> str:
        blanked = self.blanked(text := json.loads(spelled[0]))
        return spelled[0] if blanked == text else json.dumps(blanked)

    def _reads(self, name: str) -> bool:
        return self.only is None or name in self.only

    def _texts_in(self, value: Any) -> Iterator[str]:
        match value:
            case dict():
                yield from self._texts_in([each for n, each in value.items() if self._reads(n)])
                yield from value if self.in_names else ()
            case list():
                for each in value:
                    yield from self._texts_in(each)
            case str() if _is_json(value):
                yield from self._texts_in(list(map(json.loads, JSON_STRING.findall(value))))
            case str() if not NO_PROSE.fullmatch(value):
                yield value


def names_of(user: User) -> list[str]:
    """What a person is called and reached by, each part also alone."""
    first, last = user.first_name or "", user.last_name or ""
    return [f"{first} {last}", first, last, user.username, user.email, user.phone or ""]


def of(user: User) -> list[Term]:
    """From the account and its details, as they are and as the log says that they were."""
    found: dict[str, Term] = {}
    attributes: set[str] = set()
    for state in _states(user):
        attributes |= {value.casefold() for value in state.get("value") or ()}
        for text, is_telling in _terms_in(state):
            text = " ".join(text.split())
            if len(text) >= SHORTEST and text.casefold() not in found:
                found[text.casefold()] = Term(text, is_telling)
    common = _common(set(found))
    vague = common | _of_others(user, set(found))
    return [
        Term(term.text, term.is_telling and key not in vague)
        for key, term in found.items()
        if term.is_telling or key not in common & attributes
    ]


def _states(user: User) -> Iterator[Values]:
    yield log.snapshot(user, users.EDITABLE)
    for model in (Address, UserAttribute):
        present: Any = model.select().where(model.user == user)
        yield from present.dicts()
    rows: dict[tuple[str, str | None], Values] = {}
    for entry in users.entries_about(user):
        state = rows.setdefault((entry.target, entry.key), {})
        for side in (entry.old, entry.new):
            state.update(side or {})
            yield dict(state)


def _terms_in(state: Values) -> Iterator[tuple[str, bool]]:
    first, last = state.get("first_name"), state.get("last_name")
    if first and last:
        yield f"{first} {last}", True
    for name in ("username", "email", "phone", *users.NAMES):
        yield state.get(name) or "", True
    if street := state.get("street"):
        number = state.get("house_number") or ""
        yield from ((f"{street} {number}", True), (f"{number} {street}", True), (street, True))
        yield state.get("name") or "", True
        for name in ("extra_line", "postal_code", "locality"):
            yield state.get(name) or "", False
    for value in state.get("value") or ():
        yield value, False


def _of_others(user: User, wanted: set[str]) -> set[str]:
    """Those of the terms that namesakes and neighbours have too."""
    names = [getattr(User, name) for name in ("username", "phone", *users.NAMES)]
    places = (Address.street, Address.house_number, Address.name)
    rows: list[Any] = [
        User.select(*names).where(User.id != user.id, User.erased_at.is_null()),
        Address.select(*places).where(Address.user != user),
    ]
    states = (state for query in rows for state in query.dicts().iterator())
    return wanted & {text.casefold() for state in states for text, _telling in _terms_in(state)}


def _common(words: set[str]) -> set[str]:
    short = {word for word in words if len(word) < 3 and word.isascii()}
    return short | (words & OWN_VOCABULARY) | wordlists.common(words)


def _spaced_out(digits: str) -> str:
    return PHONE_GAP.join(digits)


def _national_numbers(phone: str) -> list[str]:
    """The digits after the country code, which has up to three, or after the leading zero."""
    digits = re.sub("[^0-9]", "", phone.replace("(0)", "")).lstrip("0")
    codes = (1, 2, 3) if phone.startswith(("+", "00")) else (0,)
    return [digits[length:] for length in codes if len(digits[length:]) >= SHORTEST_PHONE]


def _is_phone(text: str) -> bool:
    return bool(PHONE.fullmatch(text) and _national_numbers(text))


def _spelled(text: str) -> str:
    if _is_phone(text):
        # With or without the country code, but never as the end of a longer number.
        numbers = "|".join(map(_spaced_out, _national_numbers(text)))
        country = rf"\(?(?:\+|00)\d{{1,3}}{PHONE_GAP}"
        as_given = _spaced_out(re.sub("[^0-9]", "", text))
        return rf"(?<!\d)(?:(?:{country})?(?:\(?0{PHONE_GAP})?\(?(?:{numbers})|{as_given})(?!\d)"
    before = f"(?<!{SPACED})" if regex.match(SPACED, text[0]) else ""
    after = f"(?!{SPACED})" if regex.match(SPACED, text[-1]) else ""
    return before + r"[\s,]+".join(map(regex.escape, text.split())) + after


def _hint(text: str) -> str:
    if _is_phone(text):
        return _spaced_out(_national_numbers(text)[-1])
    return re.escape(max(re.split(r'[\s"\\]', text.casefold()), key=len))


def _is_json(text: str) -> bool:
    """Stored replies, webhook bodies and some records hold JSON as text. It must stay JSON."""
    try:
        return text.startswith(("{", "[")) and '"' in text and json.loads(text) is not None
    except (ValueError, RecursionError):
        return False
