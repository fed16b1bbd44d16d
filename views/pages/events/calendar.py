"""The month calendar of events, and the personal feed for calendar programs."""

import calendar
from collections import defaultdict
from datetime import date, datetime, time, timedelta

from flask import Blueprint, Response, flash, redirect, request
from flask.blueprints import BlueprintSetupState
from flask.typing import ResponseReturnValue
from flask_admin import expose

from portal.core import l10n, parsers
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.events import approvals, ical, permissions
from portal.models.events import CommunityEvent
from portal.views.admin.section import Heading, Section
from portal.views.pages.events import formatting
from portal.views.web import identity

MAX_EVENTS = 1000

blueprint = Blueprint("event_feed", __name__)


class CalendarView(Section):
    title, slug = lazy("Events"), "event_calendar"
    tab_of, tab_title = "events", lazy("Calendar")
    permission = identity.EVERYBODY

    @expose("/")
    def index(self) -> str:
        policy = identity.policy()
        today = policy.at.astimezone(policy.zone).date()
        month = _month(request.args.get("month")) or today.replace(day=1)
        days = list(calendar.Calendar().itermonthdates(month.year, month.month))
        begin, end = (
            datetime.combine(day, time(), policy.zone) for day in (days[0], days[-1] + timedelta(1))
        )
        query = permissions.visible(policy).where(
            CommunityEvent.starts_at >= begin, CommunityEvent.starts_at < end
        )
        events = list(query.order_by(CommunityEvent.starts_at, CommunityEvent.id).limit(MAX_EVENTS))
        mine = query.where(permissions.takes_part(policy)).limit(MAX_EVENTS)
        by_day = defaultdict(list)
        for event in events:
            by_day[event.starts_at.astimezone(policy.zone).date()].append(event)
        return self.render(
            "events/calendar.html",
            month=month,
            month_name=l10n.month(month),
            day_name=l10n.day_name,
            earlier=f"{month - timedelta(1):%Y-%m}",
            later=f"{month + timedelta(31):%Y-%m}",
            today=today,
            days=days,
            by_day=by_day,
            is_empty=not any(day.month == month.month for day in by_day),
            is_truncated=len(events) == MAX_EVENTS,
            mine={event.id for event in mine},
            feed=ical.feed_of(identity.actor()),
        )

    @expose("/feed/", methods=("POST",))
    def new_feed(self) -> str:
        return self.render(
            "accounts/secret.html",
            heading=_("Your calendar feed"),
            explanation=_(
                "Subscribe to this address in your calendar program. "
                "Whoever has it can see your events."
            ),
            secret=ical.new_feed(actor=identity.actor()),
            back=self.home(),
        )

    @expose("/feed/end/", methods=("POST",))
    def end_feed(self) -> ResponseReturnValue:
        ical.end_feed(actor=identity.actor())
        flash(_("The address of your feed no longer works."), "success")
        return redirect(self.home())


def _month(raw: str | None) -> date | None:
    try:
        return parsers.day(f"{raw}-01") if raw else None
    except ValueError:
        raise Invalid(_("Enter a month such as 2030-12.")) from None


@blueprint.get("/events/feed/<secret>.ics")
@identity.public
def feed(secret: str) -> Response:
    return Response(ical.feed(secret), mimetype=ical.MIMETYPE)


@blueprint.record_once
def _offer_formatting(state: BlueprintSetupState) -> None:
    state.app.jinja_env.globals.update(event_format=formatting, event_approvals=approvals)


SECTIONS = ((Heading.TAKING_PART, 52, CalendarView),)
