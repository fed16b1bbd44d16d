"""What an erasure looks for, and what it finds.

Steward's own text columns and the governed tables are always searched. A capability that keeps
files lists a function from `Search` to `Mention`s in its `privacy_finders`.
"""

import io
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from portal.audit import log
from portal.core.i18n import _
from portal.core.pages import Page
from portal.mentions import doubts, in_files, terms
from portal.mentions.doubts import Doubt
from portal.mentions.person_terms import Person, Term, TermKind
from portal.mentions.terms import Blanker, Hit
from portal.models import IdempotentResponse, Message, Submission, Values, labels
from portal.models.delivery import Notification
from portal.models.statements import InboxMail
from portal.policy.policy import Actor

Remedy = Callable[[Blanker, Actor], object]
"""Called inside the erasure's write with a blanker of what was chosen. False means refused."""


class Removal(NamedTuple):
    """A step that removes more than the person's words, so it must be chosen explicitly."""

    id: str
    text: str
    is_suggested: bool = False


@dataclass(frozen=True)
class Place:
    """What is blanked or kept as a whole: a record with its history, a discussion, a file.

    `key` identifies it. One that `is_fixed` can only be reported.
    """

    key: tuple[object, ...]
    table: str = field(compare=False)
    title: str = field(default="", compare=False)
    path: str | None = field(default=None, compare=False)
    removal: Removal | None = field(default=None, compare=False)
    is_fixed: bool = field(default=False, compare=False)


OWN = Place(("own",), "")
"""The person's own data, where every term is blanked."""


@dataclass(frozen=True)
class Mention:
    """Some hits in one place. With `needs_approval`, they hold up a person's own erasure."""

    place: Place
    hits: list[Hit]
    remedy: Remedy | None = None
    needs_approval: bool = True


class Meaning(NamedTuple):
    """The term that a hit stands for, and why it may not mean the person there."""

    term: Term
    doubt: Doubt | None

    @property
    def is_suggested(self) -> bool:
        return self.term.is_identifying and not self.doubt


class Search:
    """One search for a person's terms, and for further `words`."""

    def __init__(self, person: Person, words: Iterable[str] = ()) -> None:
        self.person, self.user = person, person.user
        further = {terms.folded(word): Term(word, TermKind.OTHER) for word in words}
        own = {terms.folded(term.text): term for term in person.terms}
        self._by_folded = own | {key: term for key, term in further.items() if key not in own}
        self.terms = {term.text: term for term in self._by_folded.values()}
        self.asked_for = {self._by_folded[key].text for key in further}
        full_names = {term.text for term in person.terms if term.kind is TermKind.FULL_NAME}
        self.blanker = Blanker(self.terms, full_names=full_names)
        self._records: dict[Place, doubts.RecordContext] = {}
        self._last_read: dict[Any, int] = {}

    def term(self, text: str) -> Term:
        return self._by_folded[terms.folded(text)]

    def add_context(self, place: Place, table: str, values: Values) -> None:
        """Use a record's values to judge all hits in its place. Only the first call counts."""
        if place not in self._records:
            self._records[place] = doubts.record_context(self.person, table, values)

    def meaning(self, place: Place, hit: Hit) -> Meaning:
        record = self._records.get(place) or doubts.RecordContext()
        whole = record.whole_term(hit)
        term = self.term(whole) if whole else self.terms[hit.term]
        if not term.is_identifying:
            return Meaning(term, None)
        doubt = doubts.find_doubt(self.person, term, hit, record)
        if not doubt and hit.match == place.title:  # it names the record, whatever that is
            as_title = Hit(hit.term, "", hit.match, "", ("title",))
            doubt = doubts.find_doubt(self.person, term, as_title, record)
        return Meaning(term, doubt)

    def is_listed(self, hit: Hit) -> bool:
        """A word inside a longer term goes with that term, unless it was asked for by itself."""
        return not hit.is_covered or hit.term in self.asked_for

    def unread(self, model: Any, *conditions: Any) -> list[int]:
        """The ids of the rows of `model` that no earlier call has returned."""
        query = model.select(model.id).where(model.id > self._last_read.get(model, 0), *conditions)
        ids: list[int] = list(query.order_by(model.id).scalars())
        self._last_read[model] = max(ids, default=self._last_read.get(model, 0))
        return ids

    def files(self, column: Any) -> Iterator[tuple[int, bytes, list[Hit]]]:
        """The row id, content and hits of each file with a term. One is in memory at a time."""
        model = column.model
        for row_id in self.unread(model):
            content = bytes(model.select(column).where(model.id == row_id).scalar() or b"")
            if hits := in_files.hits(io.BytesIO(content), self.blanker):
                yield row_id, content, hits


def mark_secret(hits: Iterable[Hit]) -> list[Hit]:
    """The same hits, marked so that the words around them are never shown."""
    return [hit._replace(is_secret=True) for hit in hits]


def row_place(model: Any, key: object, title: str = "", path: str | None = None) -> Place:
    if model is InboxMail:
        path = Page.INBOX_MAIL.path(id=key)
    return Place((log.table_name(model), str(key)), title_of(model), title, path)


def title_of(model: Any) -> str:
    titles = {
        Message: _("Messages"),
        Submission: _("Submissions"),
        Notification: _("Notifications"),
        IdempotentResponse: _("Stored API answers"),
    }
    plain = labels.field(log.table_name(model).removeprefix("steward_"))
    return str(model.plural or titles.get(model) or plain)
