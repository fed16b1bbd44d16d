"""Erasing a person: their account becomes a placeholder, and their details leave every table.

Anybody can call themselves "Rolled Oats". So people erase by themselves only what is by or about
them. If they are also mentioned elsewhere, an administrator looks at that first.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from peewee import ModelSelect

from portal.accounts import credentials, notifications, users
from portal.accounts.credentials import Proof
from portal.audit import log
from portal.core import parsers, registry, signals
from portal.core.errors import Conflict
from portal.core.i18n import _
from portal.core.pages import Page
from portal.delivery.notifier import notify
from portal.invitations import resources
from portal.mentions import terms
from portal.mentions.doubts import Doubt
from portal.mentions.person_terms import Person, TermKind
from portal.mentions.search import OWN, Mention, Place, Search
from portal.mentions.terms import Hit
from portal.models import Agent, ManagerRight, Membership, RoleId, StatusId, User, now
from portal.models.credentials import AccountEvent
from portal.policy import scopes
from portal.policy.authority import not_ended
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import operation, writing
from portal.privacy import in_records, in_rows
from portal.privacy.choices import ErasureRequest, Preview, Selection

MOST_WORDS = 200


class ErasureResult(NamedTuple):
    """What was removed besides words, and the tables in which the person is still mentioned."""

    removed: list[str]
    remains_in: list[str]


class ErasureScan:
    """One search of all records, files and own tables, and the erasure of what it found."""

    def __init__(self, person: Person, words: Iterable[str] = ()) -> None:
        self.search = Search(person, words)
        self.rows = in_rows.RowScanner(self.search)
        self.in_files = self._new_in_files()
        self.in_records = in_records.RecordScanner(self.search).find()
        self.in_rows = list(self.rows.find())

    @property
    def mentions(self) -> list[Mention]:
        return [*self.in_records, *self.in_files, *self.in_rows]

    def preview(self) -> Preview:
        return Preview(self.search, self.mentions)

    def choose(self, request: ErasureRequest) -> Selection:
        offered = self.preview().options if request.names_places else ()
        return Selection(self.search, request, offered)

    def needs_approval(self) -> bool:
        """Whether an administrator should look at a place while its terms can still be found."""
        return any(
            self._may_mean_them(mention.place, hit)
            for mention in self.mentions
            if mention.needs_approval and mention.place is not OWN
            for hit in mention.hits
            if not hit.is_covered
        )

    def apply(self, selection: Selection, *, actor: Actor) -> list[str]:
        """Erase, inside a write, also in rows added since the search. Returns what was removed."""
        self.in_files += self._new_in_files()
        self.in_rows += self.rows.find()
        # Withdrawals come first, while a published change can still be taken out of its record.
        steps = [*self.in_rows, *self.in_files, *self.in_records]
        done = [
            mention.place.removal
            for mention in steps
            if mention.remedy
            and selection.takes(mention)
            and mention.remedy(selection.blanker(mention.place), actor) is not False
        ]
        self.rows.blank(selection, actor=actor)
        in_records.purge_search_indexes()
        nowhere = Place((), "")
        blanker = self.search.blanker.only(lambda hit: selection.is_left_over(nowhere, hit))
        return [blanker.blanked(removal.text) for removal in dict.fromkeys(done) if removal]

    def remains(self, selection: Selection) -> list[str]:
        """The tables that still have a term, which a constraint may keep or a trigger copy."""
        left = [mention for mention in self.in_files if not selection.takes(mention)]
        left += in_records.RecordScanner(self.search).find()
        left += in_rows.RowScanner(self.search).find()
        hits = ((mention.place, hit) for mention in left for hit in mention.hits)
        return sorted({place.table for place, hit in hits if selection.is_left_over(place, hit)})

    def _may_mean_them(self, place: Place, hit: Hit) -> bool:
        term, doubt = self.search.meaning(place, hit)
        if term.is_identifying:
            return doubt is not Doubt.LONGER
        is_everyday = terms.folded(term.text) in self.search.person.everyday_words
        return term.kind is TermKind.NAME and not (term.is_shared or is_everyday)

    def _new_in_files(self) -> list[Mention]:
        finders = (find for part in registry.capabilities() for find in part.privacy_finders)
        return [mention for find in finders for mention in find(self.search)]


def waiting() -> ModelSelect[User]:
    return User.select().where(User.erasure_asked_at.is_null(False))


def erase_myself(proof: Proof, *, actor: User) -> bool:
    """Close one's account at once. Returns whether it could be erased at once too."""
    credentials.require_proof(actor, proof)
    with operation():
        with writing(actor):
            user = _close(actor.id, actor)
        scan = ErasureScan(Person(user))
        if not scan.needs_approval():
            _finish(scan, scan.choose(ErasureRequest()), Agent.SYSTEM)
            return True
        with writing(Agent.SYSTEM):
            for admin in User.select().where(User.role == RoleId.ADMIN):
                notify(admin, notifications.ERASURE_ASKED, Page.ERASURES.path())
        return False


def load(policy: Policy, user_id: object) -> User:
    """A user whom this administrator may erase. Raises `NotAllowed`, `NotFound` or `Conflict`."""
    policy.require_admin()
    user = scopes.one(scopes.users(policy), user_id)
    if user.erased_at:
        raise Conflict(_("This account has been erased."))
    if policy.is_user(user.id):
        raise Conflict(_("Erase your own account from your profile."))
    return user


def preview(user_id: int, *, actor: Actor, words: Iterable[object] = ()) -> Preview:
    """Where each of the person's terms, and each further word, stands outside their own data."""
    return ErasureScan(Person(load(Policy(actor), user_id)), _check_words(words)).preview()


def erase(
    user_id: int,
    *,
    actor: Actor,
    words: Iterable[object] | None = None,
    more_words: Iterable[object] = (),
    places: Collection[str] | None = None,
    keep: Collection[str] = (),
    removals: Collection[str] | None = None,
    seen: Collection[str] | None = None,
) -> ErasureResult:
    """Erase somebody. `ErasureRequest` explains the choices.

    Raises `Conflict`, and changes nothing, if the ids are from a preview that is out of date.
    """
    chosen = None if words is None else _check_words(words)
    request = ErasureRequest(chosen, _check_words(more_words), places, keep, removals, seen)

    def close() -> User:
        with writing(actor) as policy:
            return _close(load(policy, user_id).id, actor)

    with operation():
        user = load(Policy(actor), user_id) if request.names_places else close()
        scan = ErasureScan(Person(user), request.search_words)
        selection = scan.choose(request)
        if request.names_places:
            close()
        return ErasureResult(_finish(scan, selection, actor), scan.remains(selection))


def _close(user_id: int, actor: Actor) -> User:
    """Close the account first: the search is too slow for a write, and may be interrupted."""
    closer = actor if Policy(actor).is_admin else Agent.SYSTEM
    user = users.change(user_id, {"status": "D"}, actor=closer)
    if not user.erasure_asked_at:
        user.erasure_asked_at = now()
        user.save()
        log.row_event(AccountEvent.ERASURE_ASKED, user, actor=actor)
    return user


def _finish(scan: ErasureScan, selection: Selection, actor: Actor) -> list[str]:
    with writing(actor):
        user = User.get_by_id(scan.search.user.id)
        if user.erased_at or user.status_id != StatusId.DELETED:
            raise Conflict(_("This account has changed in the meantime. Look at it again."))
        for table in (ManagerRight, Membership):
            held: Any = table.select().where(table.user == user, not_ended(table))
            for holding in list(held):
                resources.end(holding, actor=Agent.SYSTEM)
        signals.erasing.send(user, actor=actor)
        removed = scan.apply(selection, actor=actor)
        users.anonymize(User.get_by_id(user.id), actor=actor)
        return removed


def _parse_words(raw: Iterable[object]) -> list[str]:
    words = [parsers.text(word, longest=1000) for word in raw]
    if len(words) > MOST_WORDS or any(len(word) < terms.SHORTEST for word in words):
        raise ValueError(
            _("Enter up to %(most)d words of two or more characters.", most=MOST_WORDS)
        )
    return words


def _check_words(words: Iterable[object]) -> list[str]:
    return list(parsers.check({"words": _parse_words}, {"words": words})["words"])
