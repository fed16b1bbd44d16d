"""What the pages about events share: how times and states are shown."""

from collections.abc import Iterable
from types import SimpleNamespace
from zoneinfo import ZoneInfo

from flask import url_for
from flask_babel import format_datetime
from markupsafe import Markup

from portal.core import l10n
from portal.core.i18n import _
from portal.events import approvals
from portal.models.events import Attendance, CommunityEvent, Decision, EventRegistration
from portal.views.web import formatting, identity

DECISION_TONES = {
    Decision.UNDECIDED: "secondary",
    Decision.APPROVED: "success",
    Decision.REJECTED: "danger",
}


def url_of(event: CommunityEvent) -> str:
    return url_for("events.details_view", id=event.id)


def when(event: CommunityEvent, zone: ZoneInfo | None = None) -> str:
    """Day and times, in the reader's zone unless another is given."""
    start, end = (at.astimezone(zone or identity.zone()) for at in (event.starts_at, event.ends_at))
    clock = "HH:mm" if start.utcoffset() == end.utcoffset() else "HH:mm z"
    end_day = "" if end.date() == start.date() else "EEE "
    until = format_datetime(end, end_day + clock, rebase=False)
    return f"{l10n.weekday_and_time(start, clock)} – {until}"


def state_badge(event: CommunityEvent) -> Markup:
    if event.canceled:
        return formatting.badge(_("Canceled"), "danger")
    if not event.published:
        return formatting.badge(_("Draft"), "warning")
    if event.starts_at <= identity.policy().at < event.ends_at:
        return formatting.badge(_("Running"), "primary")
    return Markup()


def slots_text(event: CommunityEvent) -> str:
    if event.leisure:
        return _("Leisure, no registration")
    most = event.maximum_participants
    if event.is_over or event.canceled:
        return _("%(held)d of %(most)d taken", held=event.slots_held, most=most)
    if not event.free_slots:
        return _("Full")
    return _("%(free)d of %(most)d free", free=event.free_slots, most=most)


def registration_badge(registration: EventRegistration) -> Markup:
    if registration.attendance is Attendance.WAITING:
        return formatting.badge(registration.attendance.label, "warning")
    if registration.attendance is Attendance.CANCELED:
        return formatting.badge(_("Registration canceled"), "secondary")
    return formatting.badge(registration.decision.label, DECISION_TONES[registration.decision])


def own_registrations(events: Iterable[CommunityEvent]) -> dict[int, EventRegistration]:
    rows = EventRegistration.select().where(
        EventRegistration.user == identity.actor(),
        EventRegistration.event << [event.id for event in events],
    )
    return {row.event_id: row for row in rows}


FOR_TEMPLATES = SimpleNamespace(
    url_of=url_of,
    when=when,
    day_name=l10n.day_name,
    month_name=l10n.month,
    state_badge=state_badge,
    slots_text=slots_text,
    registration_badge=registration_badge,
    why_undecidable=approvals.why_undecidable,
    why_not_approvable=approvals.why_not_approvable,
)
