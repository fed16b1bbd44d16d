"""Keeping the text of a form that could not be saved, for its author alone.

A draft changes nothing in the portal, so it has no entry in the log.
"""

from __future__ import annotations

from collections.abc import Sequence
from datetime import timedelta

from peewee import ModelSelect

from portal.db import storage
from portal.models import User, now
from portal.models.accounts import IN_USE
from portal.models.drafts import Draft
from portal.models.prepared import prepared

KEPT_FOR = timedelta(hours=24)
MOST_PER_USER = 10


def save(user_id: int, draft: Draft) -> Draft | None:
    """Store a draft in place of an earlier one of the same form. A closed account gets none."""
    with storage.write_transaction():
        if not (user := User.get_or_none(User.id == user_id, User.status << IN_USE)):
            return None
        draft.user = user
        if earlier := _for_form(user_id, draft.form_key, draft.path).first():
            draft.id = earlier.id
        draft.save()
        own = Draft.user == user_id
        kept = Draft.select(Draft.id).where(own).order_by(Draft.is_repeat, Draft.id.desc())
        Draft.delete().where(
            own, Draft.id != draft.id, Draft.id.not_in(kept.limit(MOST_PER_USER))
        ).execute()
    return draft


def by_ids(user: User, draft_ids: Sequence[int]) -> ModelSelect[Draft]:
    """Those of these drafts that are the user's and have not expired."""
    is_fresh = Draft.created_at > now() - KEPT_FOR
    return Draft.select().where(Draft.user == user, Draft.id << draft_ids, is_fresh)


def discard(user: User, form_key: str, path: str) -> None:
    """Remove the draft of a form that has been saved, if there is one."""
    for (draft_id,) in _ids_for_form(user.id, form_key, path):
        Draft.delete_by_id(draft_id)


def _for_form(user_id: int, form_key: str, path: str) -> ModelSelect[Draft]:
    is_same = (Draft.user == user_id) & (Draft.form_key == form_key) & (Draft.path == path)
    return Draft.select(Draft.id).where(is_same)


_ids_for_form = prepared(lambda *form: _for_form(*form).tuples())
