"""Searching text columns for words, and references for people."""

from collections.abc import Sequence
from typing import Any

from peewee import SQL, fn

from portal.core import parsers
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db import storage
from portal.db.conditions import ALWAYS, NEVER, any_of
from portal.models import database

MOST_SEARCH_WORDS = 10
LONGEST_SEARCH = 5000
"""SQLite refuses a pattern of more than 50,000 bytes."""


def matching(fields: Sequence[Any], search: str) -> Any:
    """The condition that each word of a search is in one of the fields."""
    words = search.split()
    is_too_much = len(words) > MOST_SEARCH_WORDS or len(search) > LONGEST_SEARCH
    if is_too_much or not parsers.is_storable(search):
        raise Invalid.at({"q": _("Search for up to ten words of plain text.")})
    condition = ALWAYS
    for word in words:
        forms = parsers.unicode_forms(word, most=0)
        condition &= any_of(any_of(_contains(field, form) for form in forms) for field in fields)
    return condition


def named(reference: Any, username: str) -> Any:
    """The condition that a reference to a user is to the one with this username."""
    if not parsers.is_storable(username):
        return NEVER
    # Written by hand: the query builder would add a fortieth to the time of a filtered list.
    user = f"(SELECT id FROM steward_user WHERE username_folded = {database.param})"  # noqa: S608
    return reference == SQL(user, [parsers.folded(username)])


def _contains(field: Any, term: str) -> Any:
    """The condition that a text holds `term`, whatever the case; `%` and `_` are no wildcards."""
    if not storage.is_sqlite():
        return field.cast("text").contains(term)
    # SQLite folds the case of ASCII only. Other text costs a call into Python for each row.
    term, beyond_ascii = term.casefold(), fn.length(field) < fn.length(field.cast("blob"))
    folded = beyond_ascii & (fn.instr(fn.casefold(field), term) > 0)
    return field.cast("text").contains(term) | folded
