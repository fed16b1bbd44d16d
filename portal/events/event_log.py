"""Log entries about events and registrations. Administrators read them, and whom they are about."""

from portal.audit import log
from portal.models import Audience, LogCode, LogEntry, User, Values
from portal.models.events import CommunityEvent, EventRegistration
from portal.policy.policy import Actor


def on_event(
    code: LogCode,
    event: CommunityEvent,
    *,
    actor: Actor,
    about: int | None = None,
    old: Values | None = None,
    new: Values | None = None,
) -> LogEntry:
    return log.write(
        code,
        log.name_of(CommunityEvent),
        str(event.id),
        actor=actor,
        audience=Audience.VIEWERS,
        about=about or (actor.id if isinstance(actor, User) else None),
        old=old,
        new=new,
        details={"title": event.title},
    )


def on_registration(
    code: LogCode,
    registration: EventRegistration,
    before: Values | None,
    *,
    actor: Actor,
    comment: str | None = None,
) -> LogEntry:
    """An entry with the whole state and the participant's name, so that it reads on its own."""
    who = {"user": registration.user.username}
    return log.write(
        code,
        log.name_of(EventRegistration),
        str(registration.id),
        actor=actor,
        audience=Audience.VIEWERS,
        about=registration.user_id,
        old=before and who | before,
        new=who | state_of(registration),
        details={"title": registration.event.title, "comment": comment},
    )


def state_of(registration: EventRegistration) -> Values:
    return log.snapshot(registration, ("attendance", "decision"))
