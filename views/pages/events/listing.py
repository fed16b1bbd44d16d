"""Events: the lists of upcoming and past ones, an event's page, and the steps taken on it."""

from typing import Any
from zoneinfo import ZoneInfo

from flask import Response, flash, redirect, request, url_for
from flask.typing import ResponseReturnValue
from flask_admin import expose

from portal import settings
from portal.core import parsers
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.events import (
    contributions,
    fields,
    lifecycle,
    participants,
    permissions,
    profiles,
    registrations,
    slots,
    states,
)
from portal.models.events import Attendance, CommunityEvent, Decision, EventRegistration
from portal.policy.policy import Policy
from portal.views.admin import filters
from portal.views.admin.section import Heading
from portal.views.admin.table_view import TableView
from portal.views.pages.events import formatting
from portal.views.pages.events.form import EventEditor
from portal.views.web import event_files, identity

MAX_PARTICIPANTS = 500


def _takes_part(raw: str) -> Any:
    mine = permissions.takes_part(identity.policy())
    return mine if parsers.boolean(raw) else ~mine


class EventList(TableView):
    model = CommunityEvent
    permission = identity.EVERYBODY
    list_template = "events/list.html"
    # The page lays its rows out itself; these are the columns of the export.
    column_list = (
        *("title", "starts_at", "ends_at", "place", "maximum_participants", "free_slots"),
        *("leisure", "published", "canceled"),
    )
    column_searchable_list = ("title", "place", "description")
    column_filters = (
        filters.Filter("mine", lazy("I take part"), _takes_part, filters.yes_and_no),
        filters.yes_or_no("leisure", lazy("Leisure"), CommunityEvent.leisure),
        *filters.date_range(CommunityEvent.starts_at),
    )

    def scope(self, policy: Policy) -> Any:
        return permissions.visible(policy)

    def page_context(self, rows: list[CommunityEvent]) -> dict[str, Any]:
        own = EventRegistration.select().where(EventRegistration.user == identity.actor())
        mine = {row.event_id: row for row in own.where(EventRegistration.event << rows)}
        return {"presenters": fields.presenters_of(rows), "mine": mine}


class PastEventsView(EventList):
    title, slug, icon = lazy("Events"), "past_events", "calendar-check"
    tab_of, tab_title = "events", lazy("Past")
    empty_text = lazy("Events will be listed here once they are over.")
    column_default_sort = ("starts_at", True)
    details_view: Any = None

    def get_query(self) -> Any:
        return super().get_query().where(permissions.is_over(identity.policy()))


class EventView(EventList, EventEditor):
    title, slug, icon = lazy("Events"), "events", "calendar-event"
    tab_title = lazy("Upcoming")
    in_global_search = True
    create_title = lazy("New event")
    empty_text = lazy("Trainings, shifts and meetings to come will be listed here.")
    details_template = "events/details.html"
    column_details_list = ("title",)
    column_default_sort = "starts_at"
    delete_view = None

    def get_query(self) -> Any:
        return super().get_query().where(permissions.is_not_over(identity.policy()))

    def may_create(self) -> bool:
        return True

    def may_edit(self, row: CommunityEvent) -> bool:
        return permissions.may_edit(identity.policy(), row)

    def row_title(self, row: CommunityEvent) -> str:
        return str(row.title)

    def details_context(self, row: CommunityEvent) -> dict[str, Any]:
        policy = identity.policy()
        here = row.starts_at.astimezone(policy.zone)
        is_elsewhere = row.local_start.utcoffset() != here.utcoffset()
        return {
            "presenters": fields.presenters_of([row])[row.id],
            "may_edit": self.may_edit(row),
            "when_there": is_elsewhere and formatting.when(row, ZoneInfo(row.timezone)),
            "waiting": slots.waiting_list(row).count(),
            **_own_registration(policy, row),
            "report": _time_report(policy, row),
            **_participants(policy, row),
        }

    @expose("/publish/", methods=("POST",))
    def publish(self) -> ResponseReturnValue:
        event_id = request.args.get("id")
        event = lifecycle.change(event_id, {"published": True}, actor=identity.actor())
        return _back_to(event, _("The event is published."))

    @expose("/cancel/", methods=("GET", "POST"))
    def cancel(self) -> ResponseReturnValue:
        event = permissions.load_for_editing(identity.policy(), request.args.get("id"))
        if request.method == "POST":
            lifecycle.change(event.id, {"canceled": True}, actor=identity.actor())
            return _back_to(event, _("The event is canceled, and the participants are told."))
        states.TABLE.require(event, states.Step.CANCEL)
        concerned = event.slots_held + slots.waiting_list(event).count()
        return self.render("events/cancel.html", event=event, concerned=concerned)

    @expose("/register/", methods=("POST",))
    def register(self) -> ResponseReturnValue:
        registration = registrations.register(
            request.args.get("id"), actor=identity.actor(), or_wait="wait" in request.form
        )
        if registration.attendance is Attendance.WAITING:
            return _back_to(registration.event, _("You are on the waiting list."))
        if registration.decision is Decision.REJECTED:
            flash(_("Your registration is back, but it is still rejected."), "warning")
            return redirect(self.row_url(registration.event))
        return _back_to(registration.event, _("You are registered."))

    @expose("/unregister/", methods=("POST",))
    def unregister(self) -> ResponseReturnValue:
        registration = registrations.cancel(request.args.get("id"), actor=identity.actor())
        return _back_to(registration.event, _("Your registration is canceled."))

    @expose("/report/", methods=("POST",))
    def report(self) -> ResponseReturnValue:
        submission = contributions.report(request.args.get("id"), actor=identity.actor())
        flash(_("Your time is reported, and waits for a decision."), "success")
        return redirect(url_for("submission.show", submission_id=submission.id))

    @expose("/calendar.ics")
    def calendar_file(self) -> Response:
        return event_files.calendar(request.args.get("id"))

    @expose("/participants/")
    def participants_file(self) -> Response:
        return event_files.participant_list(request.args.get("id"), request.args.get("format"))


def _back_to(event: CommunityEvent, message: str) -> ResponseReturnValue:
    flash(message, "success")
    return redirect(formatting.url_of(event))


def _own_registration(policy: Policy, event: CommunityEvent) -> dict[str, Any]:
    mine = registrations.find(event, policy.user_id)
    return {
        "mine": mine,
        "presents": permissions.presents(policy, event),
        "why_closed": slots.why_closed(event),
        "why_no_slot": registrations.why_no_slot(event, mine),
        "may_wait": registrations.may_wait(mine),
        "may_cancel": mine and registrations.may_cancel(mine),
        "place_in_line": mine and slots.places_in_line([mine]).get(mine.id),
        "supervisor": permissions.supervisor_of(identity.actor().id),
    }


def _time_report(policy: Policy, event: CommunityEvent) -> dict[str, Any] | None:
    if not contributions.is_offered(policy, event):
        return None
    return {
        "submission": contributions.reported(policy, event),
        "why_not": contributions.why_not_reportable(policy, event),
        "amount": contributions.amount_for(event),
        "unit": settings.Rewards.current().unit,
    }


def _participants(policy: Policy, event: CommunityEvent) -> dict[str, Any]:
    """The others whose registrations this person may see."""
    here = (EventRegistration.event == event, EventRegistration.user != policy.user_id)
    query = permissions.visible_registrations(policy).where(*here).order_by(EventRegistration.id)
    rows = participants.in_order(query.limit(MAX_PARTICIPANTS))
    for row in rows:
        row.event = event
    return {
        "participants": rows,
        "is_truncated": len(rows) == MAX_PARTICIPANTS,
        "profiles": profiles.profiles_of(row.user_id for row in rows),
        "decidable": permissions.decidable_among(policy, rows),
    }


SECTIONS = ((Heading.TAKING_PART, 50, EventView), (Heading.TAKING_PART, 51, PastEventsView))
