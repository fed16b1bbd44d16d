"""The terms by which a person could be recognised, from their account and its past."""

from collections.abc import Iterator
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

from portal.accounts import users, wordlists
from portal.audit import log
from portal.mentions import terms
from portal.models import Address, User, UserAttribute, Values

OWN_VOCABULARY = {"admin", "business", "editor", "moderator", "reviewer", "steward", "viewer"}


class TermKind(StrEnum):
    FULL_NAME = "full_name"
    EMAIL = "email"
    PHONE = "phone"
    STREET_ADDRESS = "street_address"
    NAME = "name"
    """A first or last name alone, an alias or a username."""
    OTHER = "other"


IDENTIFYING = (TermKind.FULL_NAME, TermKind.EMAIL, TermKind.PHONE, TermKind.STREET_ADDRESS)
"""Only these are blanked outside the person's own data without being chosen."""


class Term(NamedTuple):
    """A text that may refer to the person. It `is_shared` if another account has it too."""

    text: str
    kind: TermKind
    is_shared: bool = False

    @property
    def is_identifying(self) -> bool:
        return self.kind in IDENTIFYING

    @property
    def is_suggested(self) -> bool:
        return self.is_identifying and not self.is_shared


class Person:
    """A user's details: the current ones, and the former ones from the log."""

    def __init__(self, user: User) -> None:
        self.user = user
        self._states = list(_states(user))
        others = list(_states_of_others(user))
        self._names_in_use = [
            {word for state in others for word in (state.get(name) or "").casefold().split()}
            for name in ("first_name", "last_name")
        ]
        self.usernames = self._values("username") - {state.get("username") for state in others}
        self.display_names = self.usernames | self._values(*users.NAMES)
        self.towns = set(map(terms.folded, self._values("postal_code", "locality")))

        found: dict[str, Term] = {}
        own = (term for state in self._states for term in terms_in(state))
        for term in sorted(own, key=lambda term: list(TermKind).index(term.kind)):
            found.setdefault(terms.folded(term.text), term)
        self.everyday_words = _everyday(set(found))
        shared = {terms.folded(term.text) for state in others for term in terms_in(state)}
        attributes = {terms.folded(v) for state in self._states for v in state.get("value") or ()}
        # An attribute such as "yes" says nothing of anybody.
        self.terms = [
            term._replace(is_shared=key in shared)
            for key, term in found.items()
            if term.kind is not TermKind.OTHER or key not in self.everyday_words & attributes
        ]

    def pairs(self, first: str, second: str) -> set[tuple[str, str]]:
        """The values that two fields have had together, such as first and last name."""
        both = (state for state in self._states if state.get(first) and state.get(second))
        return {(state[first], state[second]) for state in both}

    @cached_property
    def known_names(self) -> list[set[str]]:
        """Given names and surnames in lower case: common ones, and those of other accounts."""
        lists = zip(wordlists.names(), self._names_in_use, strict=True)
        return [common | in_use for common, in_use in lists]

    def _values(self, *names: str) -> set[str]:
        return {state[name] for state in self._states for name in names if state.get(name)}


def terms_in(state: Values) -> Iterator[Term]:
    """The terms in the values of an account, an address or an attribute."""
    for text, kind in _texts_in(state):
        if len(text := " ".join((text or "").split())) >= terms.SHORTEST:
            yield Term(text, kind)


def _texts_in(state: Values) -> Iterator[tuple[str | None, TermKind]]:
    first, last = state.get("first_name"), state.get("last_name")
    if first and last:
        yield f"{first} {last}", TermKind.FULL_NAME
        yield f"{last}, {first}", TermKind.FULL_NAME
    yield state.get("email"), TermKind.EMAIL
    phone = state.get("phone") or ""
    yield phone, TermKind.PHONE if terms.national_number(phone) else TermKind.OTHER
    for name in (*users.NAMES, "username"):
        yield state.get(name), TermKind.NAME
    if street := state.get("street"):
        if number := state.get("house_number"):
            yield f"{street} {number}", TermKind.STREET_ADDRESS
            yield f"{number} {street}", TermKind.STREET_ADDRESS
        holds_number = not number and " " in street and any(map(str.isdigit, street))
        yield street, TermKind.STREET_ADDRESS if holds_number else TermKind.OTHER
        for name in ("name", "extra_line", "postal_code", "locality"):
            yield state.get(name), TermKind.OTHER
    for value in state.get("value") or ():
        yield value, TermKind.OTHER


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


def _states_of_others(user: User) -> Iterator[Values]:
    names = [getattr(User, name) for name in ("username", "email", "phone", *users.NAMES)]
    others: Any = User.select(*names).where(User.id != user.id, User.erased_at.is_null())
    streets: Any = Address.select(Address.street, Address.house_number).where(Address.user != user)
    yield from others.dicts().iterator()
    yield from streets.dicts().iterator()


def _everyday(words: set[str]) -> set[str]:
    short = {word for word in words if len(word) < 3 and word.isascii()}
    return short | (words & OWN_VOCABULARY) | wordlists.common(words)
