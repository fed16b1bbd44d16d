"""Who may see and edit events and profiles, and who decides registrations."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from peewee import ModelSelect, fn

from portal.core.errors import NotAllowed
from portal.core.i18n import _
from portal.db.conditions import ALWAYS, NEVER, any_of
from portal.models import RoleId, StatusId, User, now
from portal.models.events import (
    Attendance,
    CommunityEvent,
    Decision,
    EventRegistration,
    Person,
    Presenter,
    Representation,
)
from portal.policy import scopes
from portal.policy.policy import Policy, in_period
from portal.policy.scopes import own


def manages_people(policy: Policy) -> bool:
    return policy.has_role(RoleId.MODERATOR)


def decides_for_anybody(policy: Policy) -> bool:
    if manages_people(policy):
        return True
    as_supervisor = Person.select().where(Person.user == policy.user_id, Person.is_supervisor)
    return bool(as_supervisor.exists())


def visible(policy: Policy) -> ModelSelect[CommunityEvent]:
    if policy.is_admin:
        return CommunityEvent.select()
    published = CommunityEvent.published if policy.role else NEVER
    return CommunityEvent.select().where(published | (CommunityEvent.id << presented(policy)))


def load(policy: Policy, event_id: object) -> CommunityEvent:
    return scopes.one(visible(policy), event_id)


def load_for_editing(policy: Policy, event_id: object) -> CommunityEvent:
    event = load(policy, event_id)
    if not may_edit(policy, event):
        raise NotAllowed(_("Only the presenters of an event and administrators may do this."))
    return event


def is_over(policy: Policy) -> Any:
    """The condition that sets past events apart from upcoming and running ones."""
    return CommunityEvent.ends_at <= policy.at


def is_not_over(policy: Policy) -> Any:
    return CommunityEvent.ends_at > policy.at


def presented(policy: Policy) -> Any:
    """The ids of the events that the actor presents."""
    return Presenter.select(Presenter.event).where(own(policy, Presenter.user))


def presents(policy: Policy, event: CommunityEvent) -> bool:
    return bool(presented(policy).where(Presenter.event == event).exists())


def may_edit(policy: Policy, event: CommunityEvent) -> bool:
    return policy.is_admin or presents(policy, event)


def takes_part(policy: Policy) -> Any:
    """The condition that the actor presents an event, holds one of its slots or waits for one."""
    registered = EventRegistration.select(EventRegistration.event).where(
        own(policy, EventRegistration.user), EventRegistration.attendance != Attendance.CANCELED
    )
    not_rejected = registered.where(EventRegistration.decision != Decision.REJECTED)
    return (
        (CommunityEvent.id << presented(policy))
        | (CommunityEvent.id << not_rejected)
        | (CommunityEvent.leisure & (CommunityEvent.id << registered))
    )


def visible_registrations(policy: Policy) -> ModelSelect[EventRegistration]:
    """One's own, those for the events that one presents, and those that one decides."""
    if policy.is_admin:
        return EventRegistration.select()
    return EventRegistration.select().where(
        own(policy, EventRegistration.user)
        | (EventRegistration.event << presented(policy))
        | _decides(policy)
    )


def decidable(policy: Policy) -> ModelSelect[EventRegistration]:
    return EventRegistration.select().where(_decides(policy))


def decidable_among(policy: Policy, rows: Iterable[EventRegistration]) -> set[int]:
    among = decidable(policy).where(EventRegistration.id << [row.id for row in rows])
    return {row.id for row in among.select(EventRegistration.id)}


def supervisor_of(user_id: int) -> User | None:
    """Who decides for this person. Without an active supervisor, the moderators do."""
    chosen = Person.select(Person.supervisor).where(Person.user == user_id)
    return User.get_or_none(User.id << chosen, User.status == StatusId.ACTIVE)


def deciders_of(user_id: int) -> list[User]:
    """The users to ask for a decision on this person's registrations."""
    supervisor = Person.select(Person.supervisor).where(Person.user == user_id)
    representatives = Representation.select(Representation.representative).where(
        Representation.supervisor << supervisor, in_period(Representation, now())
    )
    others = User.select().where(User.status == StatusId.ACTIVE, User.id != user_id)
    found = list(others.where(User.id << supervisor) or others.where(User.role == RoleId.MODERATOR))
    found.extend(others.where(User.id << representatives))
    return list(dict.fromkeys(found or others.where(User.role == RoleId.ADMIN)))


def visible_people(policy: Policy) -> ModelSelect[User]:
    """The users whose profiles may be seen."""
    if manages_people(policy):
        return User.select()
    return User.select().where(own(policy, User.id) | (User.id << _supervised(policy)))


def visible_representations(policy: Policy) -> ModelSelect[Representation]:
    sides = (Representation.supervisor, Representation.representative)
    return Representation.select().where(
        ALWAYS if manages_people(policy) else any_of(own(policy, side) for side in sides)
    )


def may_end_representation(policy: Policy, row: Representation) -> bool:
    return manages_people(policy) or policy.is_user(row.supervisor_id)


def _supervised(policy: Policy) -> Any:
    """The actor's own people, and those of the supervisors whom they represent now."""
    represented = Representation.select(Representation.supervisor).where(
        own(policy, Representation.representative), in_period(Representation, policy.at)
    )
    return Person.select(Person.user).where(
        own(policy, Person.supervisor) | (Person.supervisor << represented)
    )


def _decides(policy: Policy) -> Any:
    participant = EventRegistration.user
    conditions = [ALWAYS if policy.is_admin else participant << _supervised(policy)]
    if policy.role == RoleId.MODERATOR:
        # Moderators decide for those who have no active supervisor.
        has_supervisor = (
            Person.select(Person.id)
            .join(User, on=Person.supervisor == User.id)
            .where(Person.user == participant, User.status == StatusId.ACTIVE)
        )
        conditions.append(~fn.EXISTS(has_supervisor))
    return any_of(conditions) & (participant != (policy.user_id or 0))
