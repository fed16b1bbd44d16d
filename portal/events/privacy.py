"""What happens to a person's part in events when they leave, are erased or ask for their data."""

from collections.abc import Iterable, Mapping

from portal.audit import log
from portal.events import profiles, registrations, supervisors
from portal.models import Agent, LogEntry, StatusId, User, Values
from portal.models.events import (
    CalendarFeed,
    CommunityEvent,
    EventRegistration,
    Person,
    Presenter,
    Representation,
)
from portal.policy.policy import Actor


def free_slots_of_the_deleted(user: User | None) -> None:
    if user is not None and user.status_id == StatusId.DELETED:
        registrations.cancel_upcoming(user, actor=Agent.SYSTEM)


def erase(user: User, *, actor: Actor) -> None:
    """Registrations and presenters stay, under the placeholder name, so that counts stay true."""
    registrations.cancel_upcoming(user, actor=actor)
    supervisors.end_representations(user.id, actor=actor)
    for profile in list(Person.select().where(Person.supervisor == user)):
        profiles.change(profile.user_id, {"supervisor": None}, actor=Agent.SYSTEM)
    Person.delete().where(Person.user == user).execute()
    CalendarFeed.delete().where(CalendarFeed.user == user).execute()
    EventRegistration.update(message=None).where(EventRegistration.user == user).execute()
    log.erase(_entries_that_name(user), actor=actor)


def collect(user: User) -> Mapping[str, Iterable[Values]]:
    registered = (
        EventRegistration.select(EventRegistration, CommunityEvent)
        .join(CommunityEvent)
        .where(EventRegistration.user == user)
    )
    presented = CommunityEvent.select().join(Presenter).where(Presenter.user == user)
    sides = (Representation.supervisor == user) | (Representation.representative == user)
    return {
        "person_profile": [profiles.values_of(profiles.profile_of(user.id))],
        "event_registrations": [
            log.snapshot(row.event, ("title", "starts_at"))
            | log.snapshot(row, ("attendance", "decision", "message", "created_at"))
            for row in registered
        ],
        "events_presented": [
            log.snapshot(event, ("title", "description", "place", "starts_at", "ends_at"))
            for event in presented
        ],
        "representations": [
            log.snapshot(row, ("supervisor", *supervisors.LOGGED))
            for row in Representation.select().where(sides)
        ],
    }


def _entries_that_name(user: User) -> list[int]:
    """Log entries about this person, or that name them as a supervisor or representative."""
    tables = [log.table_name(model) for model in (Person, Representation, EventRegistration)]
    about = LogEntry.select(LogEntry.id).where(LogEntry.about == user, LogEntry.target << tables)
    of_others = LogEntry.select().where(LogEntry.target << tables[:2], LogEntry.about != user)
    return [entry.id for entry in about] + [
        entry.id
        for entry in of_others.iterator()
        if any(
            (side or {}).get(name) == user.username
            for side in (entry.old, entry.new)
            for name in ("supervisor", "representative")
        )
    ]
