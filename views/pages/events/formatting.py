"""How the times and states of events are shown. Templates have this module as `event_format`."""

from zoneinfo import ZoneInfo

from flask import url_for
from flask_babel import format_datetime
from markupsafe import Markup

from portal.core import l10n
from portal.core.i18n import _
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
