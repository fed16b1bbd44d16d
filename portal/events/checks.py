"""What `steward check` tests about events."""

from collections.abc import Iterator

from peewee import fn

from portal.core.i18n import _
from portal.models import now
from portal.models.events import Attendance, CommunityEvent, Decision, EventRegistration


def slot_counts_match() -> Iterator[str]:
    held = EventRegistration.select(fn.COUNT(EventRegistration.id)).where(
        EventRegistration.event == CommunityEvent.id,
        EventRegistration.attendance == Attendance.ATTENDING,
        CommunityEvent.leisure | (EventRegistration.decision != Decision.REJECTED),
    )
    for event in CommunityEvent.select().where(CommunityEvent.slots_held != held):
        yield _("Event %(id)d: its count of slots differs from its registrations.", id=event.id)


def nobody_waits_for_a_free_slot() -> Iterator[str]:
    waited_for = EventRegistration.select(EventRegistration.event).where(
        EventRegistration.attendance == Attendance.WAITING
    )
    for event in CommunityEvent.select().where(
        CommunityEvent.id << waited_for,
        CommunityEvent.slots_held < CommunityEvent.maximum_participants,
        CommunityEvent.ends_at > now(),
        ~CommunityEvent.canceled,
        ~CommunityEvent.leisure,
    ):
        yield _("Event %(id)d has a free slot and a waiting list.", id=event.id)
