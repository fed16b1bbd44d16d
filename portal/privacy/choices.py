"""The places that an erasure offers, and which of them were chosen."""

import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from portal.core.errors import Conflict
from portal.core.i18n import _
from portal.mentions.doubts import Doubt
from portal.mentions.person_terms import Term
from portal.mentions.search import OWN, Meaning, Mention, Place, Removal, Search
from portal.mentions.terms import CONTEXT, Blanker, Hit

MOST_EXAMPLES = 3

Slot = tuple[Place, Meaning | None]
"""The suggested terms of a place share one checkbox. Every other term and doubt has its own."""


class Excerpt(NamedTuple):
    """A hit as people read it, cut at whole words."""

    before: str
    match: str
    after: str

    @classmethod
    def of(cls, hit: Hit) -> Self:
        before, after = hit.before, hit.after
        if len(before) == CONTEXT:
            before = re.sub(r"^(\S+\s)?", "… ", before)
        if len(after) == CONTEXT:
            after = re.sub(r"(\s\S+)?\Z", " …", after, count=1)
        return cls(before, hit.match, after)

    def __str__(self) -> str:
        return " ".join("".join(self).split())


@dataclass(frozen=True)
class Option:
    """One checkbox of the preview. Its `id` changes when the words around its terms do."""

    id: str
    slot: Slot
    terms: list[Term]
    excerpts: list[Excerpt]
    hits: list[Hit] = field(repr=False)

    @property
    def place(self) -> Place:
        return self.slot[0]

    @property
    def doubt(self) -> Doubt | None:
        return self.slot[1].doubt if self.slot[1] else None

    @property
    def is_suggested(self) -> bool:
        removal = self.place.removal
        is_harmless = not self.place.is_fixed and (removal is None or removal.is_suggested)
        return is_harmless and self.slot[1] is None


class Finding(NamedTuple):
    """Where one term stands outside the person's own data. Terms may share an option."""

    term: Term
    found: list[Option]

    @property
    def text(self) -> str:
        return self.term.text

    @property
    def is_suggested(self) -> bool:
        return self.term.is_suggested

    @property
    def places(self) -> int:
        return len(self.found)

    @property
    def options(self) -> list[Option]:
        return [option for option in self.found if not option.place.is_fixed]

    @property
    def stays_in(self) -> list[str]:
        return sorted({option.place.table for option in self.found if option.place.is_fixed})

    @property
    def removals(self) -> list[Removal]:
        return list(dict.fromkeys(filter(None, (option.place.removal for option in self.found))))

    @property
    def examples(self) -> list[str]:
        return [
            ": ".join([option.place.table, *map(str, option.excerpts[:1])])
            for option in self.found[:MOST_EXAMPLES]
        ]


@dataclass(frozen=True)
class ErasureRequest:
    """What to change outside the person's own data. Left empty, it means the suggested places.

    `words` are blanked wherever there is no doubt, instead of the suggested terms. `places` are
    the ids of options to take instead of the suggested ones, and `keep` of options to leave.
    `removals` allows steps by their ids. `more_words` are searched for like the person's own.
    `seen` has the suggested options that were shown, so that none is skipped unseen.
    """

    words: Collection[str] | None = None
    more_words: Collection[str] = ()
    places: Collection[str] | None = None
    keep: Collection[str] = ()
    removals: Collection[str] | None = None
    seen: Collection[str] | None = None

    @property
    def names_places(self) -> bool:
        return bool(self.places is not None or self.keep or self.seen is not None)

    @property
    def search_words(self) -> list[str]:
        return [*(self.words or ()), *self.more_words]


class Selection:
    """A request applied to what a search found. Raises `Conflict` if its ids are out of date."""

    def __init__(self, search: Search, request: ErasureRequest, offered: Iterable[Option]) -> None:
        self.search, self.removals = search, request.removals
        by_id = {option.id: option for option in offered}
        suggested = {name for name, option in by_id.items() if option.is_suggested}
        unknown = {*(request.places or ()), *request.keep} - set(by_id)
        if unknown or (request.seen is not None and not suggested <= set(request.seen)):
            raise Conflict(
                _(
                    "The places that mention this person are not those of the preview. "
                    "Nothing was erased. Look at them again."
                )
            )
        self.words = {search.term(word).text for word in request.words or ()}
        self.picked = {by_id[name].slot for name in request.places or ()}
        self.kept = {by_id[name].slot for name in request.keep}
        self.unticked = {by_id[name].slot for name in suggested if request.places is not None}
        # What is written after the search, by the erasure too, follows the suggestions.
        self.takes_suggested = request.words is None or request.places is not None

    def wants(self, place: Place, hit: Hit) -> bool:
        """Whether this hit is to be blanked."""
        if place is OWN:
            return True
        if not self.search.is_listed(hit):
            return False
        meaning = self.search.meaning(place, hit)
        slot = _slot(place, meaning)
        if slot in self.kept or slot in self.picked:
            return slot not in self.kept
        if place.removal and not self._allows(place.removal):
            return False
        is_suggested = self.takes_suggested and meaning.is_suggested and slot not in self.unticked
        return is_suggested or self._is_among_words(hit, meaning)

    def takes(self, mention: Mention) -> bool:
        return any(self.wants(mention.place, hit) for hit in mention.hits)

    def blanker(self, place: Place) -> Blanker:
        return self.search.blanker.only(lambda hit: self.wants(place, hit))

    def is_left_over(self, place: Place, hit: Hit) -> bool:
        """Whether a hit that remains after the erasure is worth reporting."""
        if place is OWN or not self.search.is_listed(hit):
            return False
        meaning = self.search.meaning(place, hit)
        is_picked = _slot(place, meaning) in self.picked
        may_be_theirs = meaning.term.is_suggested and meaning.doubt is not Doubt.LONGER
        return may_be_theirs or is_picked or self._is_among_words(hit, meaning)

    def _allows(self, removal: Removal) -> bool:
        return removal.is_suggested if self.removals is None else removal.id in self.removals

    def _is_among_words(self, hit: Hit, meaning: Meaning) -> bool:
        is_named = hit.term in self.words or meaning.term.text in self.words
        return is_named and meaning.doubt in (None, Doubt.SHARED)


class Preview:
    """What a search found outside the person's own data. Iterating gives each term's finding."""

    def __init__(self, search: Search, mentions: Iterable[Mention]) -> None:
        self._search = search
        found: dict[Slot, dict[Hit, Term]] = defaultdict(dict)
        for mention in mentions:
            for hit in filter(search.is_listed, mention.hits if mention.place is not OWN else ()):
                meaning = search.meaning(mention.place, hit)
                found[_slot(mention.place, meaning)][hit] = meaning.term
        self._found = [_option(slot, hits) for slot, hits in found.items()]
        self.options = [option for option in self._found if not option.place.is_fixed]

    def __iter__(self) -> Iterator[Finding]:
        for term in self._search.terms.values():
            yield Finding(term, [option for option in self._found if term in option.terms])

    def chosen_by(self, request: ErasureRequest) -> set[str]:
        """The ids of the options in which a request would change something."""
        selection = Selection(self._search, request, self.options)
        return {o.id for o in self.options if any(selection.wants(o.place, hit) for hit in o.hits)}


def _slot(place: Place, meaning: Meaning) -> Slot:
    return place, None if meaning.is_suggested else meaning


def _option(slot: Slot, hits: dict[Hit, Term]) -> Option:
    place, meaning = slot
    terms = list(dict.fromkeys(hits.values()))
    shown = [hit for hit in hits if not hit.is_secret]
    originals = [hit for hit in shown if not hit.is_copy]
    excerpts = list(dict.fromkeys(map(Excerpt.of, originals or shown)))
    contexts = {(hit.before, hit.match, hit.after) for hit in shown}
    state = [place.key, meaning, bool(place.removal), sorted(terms), sorted(contexts)]
    digest = hashlib.sha256(json.dumps(state).encode()).hexdigest()
    return Option(digest[:12], slot, terms, excerpts, list(hits))
