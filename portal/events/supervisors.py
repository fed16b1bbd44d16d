"""Supervisors, and the representatives who decide in their place."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from peewee import ModelSelect

from portal.accounts import users
from portal.audit import log
from portal.core import parsers
from portal.core.errors import Conflict, Invalid, NotAllowed
from portal.core.i18n import _
from portal.events import notifications, permissions
from portal.models import StatusId, User
from portal.models.events import Person, Representation
from portal.policy import authority, scopes
from portal.policy.policy import Actor
from portal.policy.transaction import writing

LOGGED = ("representative", "valid_from", "valid_to")


def active() -> ModelSelect[User]:
    """Those who can be chosen as a supervisor or as a representative."""
    marked = Person.select(Person.user).where(Person.is_supervisor)
    query = User.select().where(User.id << marked, User.status == StatusId.ACTIVE)
    return query.order_by(User.username_folded)


def parse_supervisor(raw: object) -> User:
    user = users.find(str(raw or ""))
    if user is None or not active().where(User.id == user.id).exists():
        raise ValueError(_("Name an active user who has been made a supervisor."))
    return user


def name_representative(raw: Mapping[str, Any], *, actor: Actor) -> Representation:
    """Add a `representative`, by default from now on. Only moderators choose the `supervisor`."""
    with writing(actor) as policy:
        if not permissions.decides_for_anybody(policy):
            raise NotAllowed(_("Only supervisors and moderators name representatives."))
        sides = {
            "supervisor": raw.get("supervisor") or (policy.user and policy.user.username),
            "representative": raw.get("representative"),
        }
        row = Representation(**parsers.check(dict.fromkeys(sides, parse_supervisor), sides))
        if not permissions.may_end_representation(policy, row):
            raise NotAllowed(_("Only moderators name representatives for another supervisor."))
        if row.supervisor_id == row.representative_id:
            raise Invalid.at({"representative": _("Nobody represents themselves.")})
        row.valid_from, row.valid_to = authority.parse_period(
            policy, raw.get("valid_from"), raw.get("valid_to")
        )
        if row.valid_to and row.valid_to <= policy.at:
            raise Invalid.at({"valid_to": _("The end must lie in the future.")})
        if _overlaps_another(row):
            raise Conflict(_("This person is already the representative at that time."))
        row.save()
        log.row_change(row, None, log.snapshot(row, LOGGED), actor=actor, about=row.supervisor_id)
        notifications.representative_named(row)
        return row


def end_representation(row_id: object, *, actor: Actor) -> Representation:
    with writing(actor) as policy:
        row = scopes.one(permissions.visible_representations(policy), row_id)
        if not permissions.may_end_representation(policy, row):
            raise NotAllowed(
                _("Only the supervisor who is represented, or a moderator, may end this.")
            )
        _remove(row, actor)
        return row


def end_representations(user_id: int, *, actor: Actor) -> None:
    """End all in which the user represents or is represented, inside the caller's write."""
    involved = (Representation.supervisor == user_id) | (Representation.representative == user_id)
    for row in list(Representation.select().where(involved)):
        _remove(row, actor)


def _overlaps_another(row: Representation) -> bool:
    others = Representation.select().where(
        Representation.supervisor == row.supervisor_id,
        Representation.representative == row.representative_id,
        Representation.valid_to.is_null() | (Representation.valid_to > row.valid_from),
    )
    if row.valid_to:
        others = others.where(Representation.valid_from < row.valid_to)
    return bool(others.exists())


def _remove(row: Representation, actor: Actor) -> None:
    log.row_change(row, log.snapshot(row, LOGGED), None, actor=actor, about=row.supervisor_id)
    row.delete_instance()
