"""The mail texts of events, and who is notified of what."""

from typing import Any

from portal.core.i18n import lazy_gettext as lazy
from portal.core.pages import Page
from portal.delivery.mail_texts import MailText
from portal.delivery.notifier import notify
from portal.events import permissions
from portal.models import Agent, User
from portal.models.events import (
    Attendance,
    CommunityEvent,
    Decision,
    EventRegistration,
    Representation,
)

ABOUT_EVENT = {
    "title": lazy("The title of the event"),
    "start": lazy("When it starts, in the reader's time zone"),
    "duration": lazy("Its duration in minutes"),
    "place": lazy("Where it takes place"),
}
ABOUT_DECISION = {
    **ABOUT_EVENT,
    "decider": lazy("Who decided"),
    "message": lazy("What they wrote, if anything"),
}

AWAITS_DECISION = MailText(
    "events.awaits_decision",
    lazy("An event registration waits for a decision"),
    lazy("{participant} asks to attend “{title}”"),
    lazy("{participant} has registered for “{title}” on {start}. Please approve or reject it."),
    {**ABOUT_EVENT, "participant": lazy("Who has registered")},
)
APPROVED = MailText(
    "events.approved",
    lazy("An event registration was approved"),
    lazy("Approved: {title}"),
    lazy("{decider} has approved your registration for “{title}” on {start}.\n\n{message}"),
    ABOUT_DECISION,
)
REJECTED = MailText(
    "events.rejected",
    lazy("An event registration was rejected"),
    lazy("Rejected: {title}"),
    lazy("{decider} has rejected your registration for “{title}” on {start}.\n\n{message}"),
    ABOUT_DECISION,
)
MOVED_UP = MailText(
    "events.moved_up",
    lazy("A slot was given to the waiting list"),
    lazy("You have a slot: {title}"),
    lazy(
        "You have moved up from the waiting list for “{title}” on {start}. "
        "If you can no longer come, please cancel."
    ),
    ABOUT_EVENT,
)
CHANGED = MailText(
    "events.changed",
    lazy("An event was changed"),
    lazy("Changed: {title}"),
    lazy(
        "The event “{title}” has changed.\n\n"
        "Start: {start}\nDuration: {duration} minutes\nPlace: {place}\nCounts as: {kind}"
    ),
    {**ABOUT_EVENT, "kind": lazy("Leisure or working time")},
)
CANCELED = MailText(
    "events.canceled",
    lazy("An event was canceled"),
    lazy("Canceled: {title}"),
    lazy("The event “{title}” on {start} has been canceled."),
    ABOUT_EVENT,
)
NAMED = MailText(
    "events.named_representative",
    lazy("Somebody was named as a representative"),
    lazy("You represent {supervisor}"),
    lazy(
        "You also decide the event registrations of the people whom {supervisor} supervises."
        "\n\nFrom: {start}\nUntil: {end}"
    ),
    {
        "supervisor": lazy("Who is represented"),
        "start": lazy("When that begins"),
        "end": lazy("When it ends"),
    },
)


def ask_for_decision(registration: EventRegistration) -> None:
    if registration.decision is not Decision.UNDECIDED:
        return
    event, participant = registration.event, str(registration.user)
    path = Page.EVENT_APPROVALS.path()
    for decider in permissions.deciders_of(registration.user_id):
        _notify(decider, AWAITS_DECISION, event, path, participant=participant)


def decided(registration: EventRegistration) -> None:
    _notify(
        registration.user,
        APPROVED if registration.decision is Decision.APPROVED else REJECTED,
        registration.event,
        decider=registration.decided_by or Agent.OPERATOR,
        message=registration.message,
    )


def moved_up(registration: EventRegistration) -> None:
    _notify(registration.user, MOVED_UP, registration.event)


def changed(event: CommunityEvent) -> None:
    kind = lazy("Leisure") if event.leisure else lazy("Working time")
    for user in _registered_users(event):
        _notify(user, CHANGED, event, kind=kind)


def canceled(event: CommunityEvent) -> None:
    for user in _registered_users(event):
        _notify(user, CANCELED, event)


def representative_named(row: Representation) -> None:
    notify(
        row.representative,
        NAMED,
        Page.EVENT_APPROVALS.path(),
        supervisor=row.supervisor,
        start=row.valid_from,
        end=row.valid_to or lazy("No end"),
    )


def _registered_users(event: CommunityEvent) -> list[User]:
    """The users who hold a slot or wait for one."""
    coming = EventRegistration.select(EventRegistration.user).where(
        EventRegistration.event == event, EventRegistration.attendance != Attendance.CANCELED
    )
    if not event.leisure:
        coming = coming.where(EventRegistration.decision != Decision.REJECTED)
    return list(User.select().where(User.id << coming))


def _notify(
    user: User, text: MailText, event: CommunityEvent, path: str | None = None, **more: Any
) -> None:
    notify(
        user,
        text,
        path or Page.EVENT.path(id=event.id),
        title=event.title,
        start=event.starts_at,
        duration=event.duration,
        place=event.place or "–",
        **more,
    )
