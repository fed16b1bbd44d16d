"""iCalendar files: one event, or a person's feed under a secret address."""

import re
import secrets
from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from portal.accounts import digests
from portal.audit import log
from portal.core import i18n
from portal.core.i18n import _
from portal.core.pages import Page
from portal.delivery import mails
from portal.events import permissions
from portal.models import StatusId, User
from portal.models.events import (
    Attendance,
    CalendarFeed,
    CommunityEvent,
    Decision,
    EventRegistration,
)
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.policy.transaction import writing

MIMETYPE = "text/calendar"
FEED_REACHES_BACK = timedelta(days=365)
CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f\x85\u2028\u2029]")
"""iCalendar forbids control characters, and some readers take the last three for line ends."""


def event_file(event: CommunityEvent) -> bytes:
    return bytes(_calendar([_entry(event, is_certain=True)]).to_ical())


def feed(secret: str) -> bytes:
    """The events that the feed's owner presents, attends or waits for. Raises `NotFound`."""
    owner = (
        User.select()
        .join(CalendarFeed)
        .where(CalendarFeed.digest == digests.sha256(secret), User.status == StatusId.ACTIVE)
        .get_or_none()
    )
    if owner is None:
        raise scopes.not_found()
    policy = Policy(owner)
    events = CommunityEvent.select().where(
        permissions.takes_part(policy),
        CommunityEvent.published,
        CommunityEvent.ends_at > policy.at - FEED_REACHES_BACK,
    )
    uncertain = {
        row.event_id
        for row in EventRegistration.select().where(EventRegistration.user == owner)
        if row.attendance is Attendance.WAITING
        or (row.attendance is Attendance.ATTENDING and row.decision is Decision.UNDECIDED)
    }
    with i18n.use_language(mails.language_of(owner)):
        calendar = _calendar(
            _entry(event, is_certain=bool(event.leisure) or event.id not in uncertain)
            for event in events.order_by(CommunityEvent.starts_at, CommunityEvent.id)
        )
    calendar.add("x-wr-calname", "Steward")
    return bytes(calendar.to_ical())


def feed_of(user: User) -> CalendarFeed | None:
    return CalendarFeed.get_or_none(CalendarFeed.user == user)


def new_feed(*, actor: User) -> str:
    """Replace the actor's feed and return its secret URL, which cannot be looked up later."""
    with writing(actor):
        end_feed(actor=actor)
        secret = secrets.token_urlsafe(32)
        row = CalendarFeed.create(user=actor, digest=digests.sha256(secret))
        log.row_change(row, None, {}, actor=actor, about=actor.id)
        return Page.CALENDAR_FEED.url(secret=secret)


def end_feed(*, actor: User) -> None:
    with writing(actor):
        if row := feed_of(actor):
            log.row_change(row, {}, None, actor=actor, about=actor.id)
            row.delete_instance()


def _calendar(entries: Iterable[Any]) -> Any:
    import icalendar

    calendar = icalendar.Calendar()
    calendar.add("version", "2.0")
    calendar.add("prodid", "-//Steward//Events//EN")
    for entry in entries:
        calendar.add_component(entry)
    return calendar


def _entry(event: CommunityEvent, *, is_certain: bool) -> Any:
    """Times are in UTC, which is unambiguous even in the hour that occurs twice."""
    import icalendar

    status = "CONFIRMED" if is_certain and event.published else "TENTATIVE"
    title = _("Canceled: %(title)s", title=event.title) if event.canceled else event.title
    entry = icalendar.Event()
    entry.add("uid", event.uid)
    entry.add("sequence", event.revision)
    entry.add("dtstamp", event.updated_at)
    entry.add("dtstart", event.starts_at)
    entry.add("dtend", event.ends_at)
    entry.add("status", "CANCELLED" if event.canceled else status)
    entry.add("url", Page.EVENT.url(id=event.id))
    texts = {"summary": title, "location": event.place, "description": event.description}
    for name, text in texts.items():
        if text:
            entry[name] = _text(text)
    return entry


def _text(text: str) -> Any:
    """Backslashes are escaped here, because icalendar takes one before an N for a line break."""
    import icalendar

    pieces = (icalendar.vText(piece).to_ical() for piece in CONTROLS.sub(" ", text).split("\\"))
    return icalendar.prop.vInline(b"\\\\".join(pieces).decode())
