"""Searching text columns for words, and references for people."""

from collections.abc import Sequence
from typing import Any

from peewee import fn

from portal import storage, values
from portal.access.policy import ALWAYS, NEVER, any_of
from portal.errors import Invalid
from portal.i18n import _
from portal.models import User

MOST_SEARCH_WORDS = 10


def matching(fields: Sequence[Any], search: str) -> Any:
    """The condition that each word of a search is in one of the fields."""
    words = search.split()
    if not values.is_storable(search) or len(words) > MOST_SEARCH_WORDS:
        raise Invalid.at({"q": _("Search for up to ten words of plain text.")})
    condition = ALWAYS
    for word in words:
        condition &= any_of(_contains(field, word) for field in fields)
    return condition


def named(reference: Any, username: str) -> Any:
    """The condition that a reference to a user is to the one with this username."""
    if not values.is_storable(username):
        return NEVER
    return reference << User.select(User.id).where(User.username_folded == values.folded(username))


def _contains(field: Any, term: str) -> Any:
    """The condition that a text holds `term`, whatever the case; `%` and `_` are no wildcards."""
    if storage.is_sqlite():
        return fn.instr(fn.casefold(field), term.casefold()) > 0
    return field.cast("text").contains(term)
