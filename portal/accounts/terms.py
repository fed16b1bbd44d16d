"""The words by which a person could be recognised, and blanking them in texts."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import regex

from portal.accounts import users, wordlists
from portal.audit import log
from portal.models import Address, User, UserAttribute, Values

BLANK = "[erased]"
SHORTEST = 2
PHONE = re.compile(r"\+?(?:[ ()./-]*[0-9]){7,}")
PHONE_GAP, PHONE_TAIL = r"[ ()./-]{0,3}", 8
AMOUNT_OR_TIME = re.compile(r"-?[0-9]+\.[0-9]+|[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][0-9:.+Z-]+)?")
SPACED = r"[\p{Latin}\p{Greek}\p{Cyrillic}\d]"
"""In these scripts a word ends at a space or a sign. In others it is sought inside longer runs."""
OWN_VOCABULARY = {"admin", "business", "editor", "moderator", "reviewer", "steward", "viewer"}


class Term(NamedTuple):
    """One that `is_telling` points at this person wherever it stands."""

    text: str
    is_telling: bool


class Blanker:
    """Finds terms as whole words, whatever their case and spacing."""

    def __init__(self, texts: Iterable[str]) -> None:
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
            for text in _texts_in(value)
            for hit in self._pattern.finditer(text)
        }

    def blanked(self, value: Any) -> Any:
        match value:
            case dict():
                return {name: self.blanked(each) for name, each in value.items()}
            case list():
                return [self.blanked(each) for each in value]
            case str() if (inner := _json_object(value)) is not None:
                return json.dumps(self.blanked(inner)) if self.found_in(inner) else value
            case str() if not AMOUNT_OR_TIME.fullmatch(value):
                return self._pattern.sub(BLANK, value)
        return value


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


def _phone_tail(text: str) -> str | None:
    """A number is known by its last digits, as it is written with and without country code."""
    return (
        PHONE_GAP.join(re.sub("[^0-9]", "", text)[-PHONE_TAIL:]) if PHONE.fullmatch(text) else None
    )


def _spelled(text: str) -> str:
    if tail := _phone_tail(text):
        return rf"(?<!\d)\+?\(?(?:\d{PHONE_GAP}){{0,8}}{tail}(?!\d)"
    before = f"(?<!{SPACED})" if regex.match(SPACED, text[0]) else ""
    after = f"(?!{SPACED})" if regex.match(SPACED, text[-1]) else ""
    return before + r"[\s,]+".join(map(regex.escape, text.split())) + after


def _hint(text: str) -> str:
    return _phone_tail(text) or re.escape(max(re.split(r'[\s"\\]', text.casefold()), key=len))


def _texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        value = _json_object(value) or value
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _texts_in(each)
    elif isinstance(value, str) and not AMOUNT_OR_TIME.fullmatch(value):
        yield value


def _json_object(text: str) -> Values | None:
    """Stored replies and webhook bodies are JSON in a text column, and must stay JSON."""
    is_shallow = text.startswith('{"') and text.count("[") + text.count("{") < 200
    try:
        return json.loads(text) if is_shallow else None
    except ValueError:
        return None
