"""Erasing a person: their account becomes a placeholder, and their terms leave every table.

Anybody can call themselves "Rolled oats". So people erase by themselves only what is by or about
them. If they are also mentioned elsewhere, an administrator looks at that first.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

from peewee import ModelSelect

from portal import hooks, values
from portal.access import visible
from portal.access.authority import not_ended
from portal.access.policy import Actor, Policy
from portal.accounts import credentials, journal, letters, mentions, terms, users
from portal.accounts.credentials import Proof
from portal.accounts.mentions import Marks, Mention, Sweep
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


def waiting() -> ModelSelect[User]:
    return User.select().where(User.erasure_asked_at.is_null(False))


def erase_myself(proof: Proof, *, actor: User) -> bool:
    """Close one's account at once. Returns whether it could be erased at once too."""
    credentials.require_proof(actor, proof)
    with operation():
        with writing(actor):
            user = _close(actor.id, actor)
        sweep = _sweep(user, None)
        marks, found = sweep.marks(), list(sweep.search())
        if not any(mention.needs_approval for mention in found):
            _finish(sweep, found, marks, Agent.SYSTEM)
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


def preview(user_id: int, *, actor: Actor) -> list[Finding]:
    user = load(Policy(actor), user_id)
    own = terms.of(user)
    places: dict[str, list[tuple[object, str]]] = {term.text: [] for term in own}
    for mention in Sweep(user, places, ()).search():
        for text, around in mention.found.items() if mention.needs_approval else ():
            places[text].append((mention.model, around))
    return [Finding(*term, len(places[term.text]), _examples(places[term.text])) for term in own]


def erase(user_id: int, *, actor: Actor, words: Iterable[object] | None = None) -> list[str]:
    """Erase somebody. `words` are blanked everywhere; without any given, the suggested ones are.

    Returns the tables in which a mention could not be blanked, or stands in a file.
    """
    chosen = None if words is None else values.check({"words": _words}, {"words": words})["words"]
    with operation():
        with writing(actor) as policy:
            user = _close(load(policy, user_id).id, actor)
        sweep = _sweep(user, chosen)
        marks = sweep.marks()
        kept = _finish(sweep, list(sweep.search()), marks, actor)
    return sorted({*kept, *sweep.in_files()})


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
    return Sweep(user, everywhere, (term.text for term in own))


def _finish(sweep: Sweep, found: list[Mention], marks: Marks, actor: Actor) -> list[str]:
    with writing(actor):
        user = User.get_by_id(sweep.user.id)
        if user.erased_at or user.status_id != StatusId.DELETED:
            raise Conflict(_("This account has changed in the meantime. Look at it again."))
        for table in (ManagerRight, Membership):
            held: Any = table.select().where(table.user == user, not_ended(table))
            for holding in list(held):
                resources.end(holding, actor=Agent.SYSTEM)
        hooks.erasing.send(user, actor=actor)
        kept = sweep.blank([*found, *sweep.search(after=marks)], actor=actor)
        users.make_anonymous(User.get_by_id(user.id), actor=actor)
        return kept


def _words(raw: Iterable[object]) -> list[str]:
    words = list(map(partial(values.text, longest=1000), raw))
    if len(words) > MOST_WORDS or any(len(word) < terms.SHORTEST for word in words):
        raise ValueError(
            _("Enter up to %(most)d words of two or more characters.", most=MOST_WORDS)
        )
    return words


def _examples(places: list[tuple[object, str]]) -> list[str]:
    """One from each table first, so that records are not hidden behind many log entries."""
    first_of: dict[object, str] = {}
    for model, around in places:
        first_of.setdefault(model, around)
    chosen = list(dict.fromkeys([*first_of.items(), *places]))[:MOST_EXAMPLES]
    return [f"{mentions.title_of(model)}: {around}" for model, around in chosen]
