"""Person profiles: country, level, unit, and who supervises whom."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from portal.audit import log
from portal.core import parsers
from portal.core.errors import NotAllowed
from portal.core.i18n import _, ngettext
from portal.events import permissions, profile_choices, supervisors
from portal.models import User, Values, preload
from portal.models.events import Person
from portal.policy import scopes
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing

FROM_LISTS = ("country", "level", "unit")
FIELDS = (*FROM_LISTS, "supervisor", "is_supervisor")
SEARCHED = (User.username, User.first_name, User.last_name, User.alias)


def profile_of(user_id: int) -> Person:
    """The user's profile: a new, unsaved one if it has never been filled in."""
    return Person.get_or_none(Person.user == user_id) or Person(user=user_id)


def profiles_of(user_ids: Iterable[int]) -> dict[int, Person]:
    """`profile_of` for many users, with all that the profiles refer to."""
    profiles = {user_id: Person(user=user_id) for user_id in user_ids}
    stored = list(Person.select().where(Person.user << list(profiles)))
    preload(stored, Person.country, Person.level, Person.unit, Person.supervisor)
    return profiles | {profile.user_id: profile for profile in stored}


def values_of(profile: Person) -> Values:
    rows = {name: getattr(profile, name) for name in FROM_LISTS}
    names = {name: row and str(row) for name, row in rows.items()}
    return names | log.snapshot(profile, ("supervisor", "is_supervisor"))


def with_profile(condition: Any) -> Any:
    """Turn a condition on profiles into a condition on users."""
    return User.id << Person.select(Person.user).where(condition)


def editable_fields(policy: Policy, user_id: int) -> tuple[str, ...]:
    if permissions.manages_people(policy):
        return FIELDS
    return FROM_LISTS if policy.is_user(user_id) else ()


def change(user_id: int, raw: Mapping[str, Any], *, actor: Actor) -> Person:
    """Change a profile. Raises `NotAllowed` or `Invalid`.

    Country, level and unit are given by name, and the supervisor by username.
    """
    with writing(actor) as policy:
        user = scopes.one(permissions.visible_people(policy), user_id)
        allowed = editable_fields(policy, user.id)
        if not allowed or any(name in FIELDS and name not in allowed for name in raw):
            raise NotAllowed(_("Only moderators may change this."))
        profile = profile_of(user.id)
        before = values_of(profile)
        choices = profile_choices.choices()
        field_parsers: dict[str, Callable[[Any], Any]] = {
            **{name: partial(_parse_choice, rows) for name, rows in choices.items()},
            "supervisor": partial(_parse_supervisor, profile),
            "is_supervisor": partial(_parse_is_supervisor, profile),
        }
        for name, value in parsers.check(field_parsers, raw).items():
            setattr(profile, name, value)
        profile.save()
        log.row_change(profile, before, values_of(profile), actor=actor, about=user.id)
        if not profile.is_supervisor:
            supervisors.end_representations(user.id, actor=actor)
        return profile


def _parse_choice(rows: Any, raw: object) -> Any:
    if parsers.is_blank(raw):
        return None
    for row in rows:
        if str(row) == str(raw).strip():
            return row
    raise ValueError(_("This is not in the list. A moderator can add it."))


def _parse_supervisor(profile: Person, raw: object) -> User | None:
    if parsers.is_blank(raw):
        return None
    if profile.supervisor and raw == profile.supervisor.username:
        return profile.supervisor  # who may stay while their account is not active
    supervisor = supervisors.parse_supervisor(raw)
    if supervisor.id == profile.user_id:
        raise ValueError(_("Nobody is their own supervisor."))
    return supervisor


def _parse_is_supervisor(profile: Person, raw: object) -> bool:
    if parsers.boolean(raw):
        return True
    if supervised := Person.select().where(Person.supervisor == profile.user_id).count():
        raise ValueError(
            ngettext(
                "First give the person whom they supervise another supervisor, or none.",
                "First give the %(num)d people whom they supervise another supervisor, or none.",
                supervised,
            )
        )
    return False
