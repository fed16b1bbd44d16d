"""Erasing a person: their account becomes a placeholder, and their terms leave every table.

Anybody can call themselves "Rolled oats". So people erase by themselves only what is by or about
them. If they are also mentioned elsewhere, an administrator looks at that first.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from functools import partial
from typing import Any, NamedTuple

from peewee import ModelSelect

from portal import hooks, runtime, values
from portal.access import visible
from portal.access.authority import not_ended
from portal.access.policy import Actor, Policy
from portal.accounts import credentials, in_records, in_rows, journal, letters, terms, users
from portal.accounts.credentials import Proof
from portal.accounts.mentions import Mention, Removal, Search
from portal.accounts.terms import Blanker, Term
from portal.delivery.notifications import notify
from portal.errors import Conflict
from portal.i18n import _
from portal.invitations import resources
from portal.models import Agent, ManagerRight, Membership, RoleId, StatusId, User, now
from portal.models.credentials import AccountEvent
from portal.writing import operation, writing

MOST_WORDS, MOST_EXAMPLES = 200, 3


class Finding(NamedTuple):
    """How often a term stands outside what is by or about the person."""

    text: str
    is_suggested: bool
    places: int
    examples: list[str]
    stays_in: list[str]
    removals: list[Removal]


class Outcome(NamedTuple):
    """What went besides words, and the tables in which a chosen term still stands."""

    removed: list[str]
    remains_in: list[str]


class Sweep:
    """One search of everything, and the remedies for what it found."""

    def __init__(self, search: Search) -> None:
        self.search, self.rows = search, in_rows.Rows(search)
        self.in_files = self._new_in_files()
        self.in_records = in_records.Records(search).find()
        self.in_rows = list(self.rows.find())

    @property
    def mentions(self) -> list[Mention]:
        return [*self.in_records, *self.in_files, *self.in_rows]

    def remedy(self, removals: Collection[str] | None, *, actor: Actor) -> list[str]:
        """Inside a write, with what has been added since the search. Returns what was removed."""

        def is_allowed(removal: Removal | None) -> bool:
            if removal is None:
                return True
            return removal.is_suggested if removals is None else removal.id in removals

        self.in_files += self._new_in_files()
        chosen = [each for each in (*self.in_files, *self.in_records) if is_allowed(each.removal)]
        self.in_files = [each for each in self.in_files if not is_allowed(each.removal)]
        done = _apply(chosen, actor)
        _apply([*self.in_rows, *self.rows.find()], actor)  # also what the remedies have logged
        self.rows.finish(actor=actor)
        in_records.purge_search_indexes()
        texts = (self.search.wide.blanked(each.removal.text) for each in done if each.removal)
        return list(dict.fromkeys(texts))

    def remains(self) -> list[str]:
        """Searches again, as a constraint may have kept a term, or a trigger copied it."""
        again = Search(self.search.user, self.search.wide.texts)
        found = [*self.in_files, *in_records.Records(again).find(), *in_rows.Rows(again).find()]
        return sorted({mention.place for mention in found})

    def _new_in_files(self) -> list[Mention]:
        return [each for find in runtime.wired("FINDERS") for each in find(self.search)]


def waiting() -> ModelSelect[User]:
    return User.select().where(User.erasure_asked_at.is_null(False))


def erase_myself(proof: Proof, *, actor: User) -> bool:
    """Close one's account at once. Returns whether it could be erased at once too."""
    credentials.require_proof(actor, proof)
    with operation():
        with writing(actor):
            user = _close(actor.id, actor)
        sweep = _sweep(user, None)
        if not any(mention.needs_approval for mention in sweep.mentions):
            _finish(sweep, (), Agent.SYSTEM)
            return True
        with writing(Agent.SYSTEM):
            for admin in User.select().where(User.role == RoleId.ADMIN):
                notify(admin, letters.ERASURE_ASKED, "/erasures/")
        return False


def load(policy: Policy, user_id: object) -> User:
    """Somebody whom this administrator could erase."""
    policy.require_admin()
    user = visible.one(visible.users(policy), user_id)
    if user.erased_at:
        raise Conflict(_("This account has been erased."))
    if policy.is_user(user.id):
        raise Conflict(_("Erase your own account from your profile."))
    return user


def preview(user_id: int, *, actor: Actor, words: Iterable[object] = ()) -> list[Finding]:
    """For each of the person's terms, and for further `words`, what blanking it would touch."""
    user = load(Policy(actor), user_id)
    own = {term.text.casefold(): term for term in terms.of(user)}
    sought = {word.casefold(): Term(word, True) for word in _checked(words)} | own
    # A longer term hides the shorter ones inside it, but any of them may be chosen alone.
    blankers = {term: Blanker([term.text]) for term in sought.values()}
    sweep = Sweep(Search(user, (term.text for term in blankers)))
    mentions = [each for each in sweep.mentions if each.needs_approval]
    return [
        _finding(term, [each for each in mentions if blanker.found_in(list(each.found))], blanker)
        for term, blanker in blankers.items()
    ]


def erase(
    user_id: int,
    *,
    actor: Actor,
    words: Iterable[object] | None = None,
    removals: Collection[str] | None = None,
) -> Outcome:
    """Erase somebody. `words` are blanked everywhere, and `removals` are ids from the preview.

    Where either is not given, the suggested ones count.
    """
    chosen = None if words is None else _checked(words)
    with operation():
        with writing(actor) as policy:
            user = _close(load(policy, user_id).id, actor)
        sweep = _sweep(user, chosen)
        return Outcome(_finish(sweep, removals, actor), sweep.remains())


def _close(user_id: int, actor: Actor) -> User:
    """The search is too slow to run inside a write. If it is cut short, the request waits."""
    closer = actor if Policy(actor).is_admin else Agent.SYSTEM
    user = users.change(user_id, {"status": "D"}, actor=closer)
    if not user.erasure_asked_at:
        user.erasure_asked_at = now()
        user.save()
        journal.write(AccountEvent.ERASURE_ASKED, user, actor)
    return user


def _sweep(user: User, everywhere: list[str] | None) -> Sweep:
    own = terms.of(user)
    if everywhere is None:
        everywhere = [term.text for term in own if term.is_telling]
    return Sweep(Search(user, everywhere, (term.text for term in own)))


def _finish(sweep: Sweep, removals: Collection[str] | None, actor: Actor) -> list[str]:
    with writing(actor):
        user = User.get_by_id(sweep.search.user.id)
        if user.erased_at or user.status_id != StatusId.DELETED:
            raise Conflict(_("This account has changed in the meantime. Look at it again."))
        for table in (ManagerRight, Membership):
            held: Any = table.select().where(table.user == user, not_ended(table))
            for holding in list(held):
                resources.end(holding, actor=Agent.SYSTEM)
        hooks.erasing.send(user, actor=actor)
        removed = sweep.remedy(removals, actor=actor)
        users.make_anonymous(User.get_by_id(user.id), actor=actor)
        return removed


def _words(raw: Iterable[object]) -> list[str]:
    words = list(map(partial(values.text, longest=1000), raw))
    if len(words) > MOST_WORDS or any(len(word) < terms.SHORTEST for word in words):
        raise ValueError(
            _("Enter up to %(most)d words of two or more characters.", most=MOST_WORDS)
        )
    return words


def _checked(words: Iterable[object]) -> list[str]:
    return list(values.check({"words": _words}, {"words": words})["words"])


def _apply(mentions: list[Mention], actor: Actor) -> list[Mention]:
    return [each for each in mentions if each.remedy and each.remedy(actor) is not False]


def _finding(term: Term, mentions: list[Mention], blanker: Blanker) -> Finding:
    """One example from each table first, so that many log entries do not hide the records."""
    places = [
        (each.place, next(around for text, around in each.found.items() if blanker.found_in(text)))
        for each in mentions
    ]
    first_of = dict(reversed(places))
    firsts = [(place, first_of[place]) for place, _around in places]
    chosen = list(dict.fromkeys([*firsts, *places]))[:MOST_EXAMPLES]
    return Finding(
        *term,
        len(mentions),
        [f"{place}: {' '.join(around.split())}" if around else place for place, around in chosen],
        sorted({each.place for each in mentions if each.remedy is None}),
        list(dict.fromkeys(each.removal for each in mentions if each.removal)),
    )
