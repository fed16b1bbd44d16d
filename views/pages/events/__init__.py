"""The pages about events: lists, the calendar, approvals, and the people behind them."""

from flask.blueprints import BlueprintSetupState

from portal.views.pages.events import parts
from portal.views.pages.events.choices import CountryView, LevelView, UnitView
from portal.views.pages.events.deciding import ApprovalView
from portal.views.pages.events.event import EventView, PastEventsView
from portal.views.pages.events.month import CalendarView, blueprint
from portal.views.pages.events.profiles import ProfileView, RepresentativeView
from portal.views.pages.section import Heading

SECTIONS = (
    (Heading.WORK, 60, ApprovalView),
    (Heading.WORK, 61, ProfileView),
    (Heading.WORK, 62, RepresentativeView),
    (Heading.WORK, 63, CountryView),
    (Heading.WORK, 64, LevelView),
    (Heading.WORK, 65, UnitView),
    (Heading.TAKING_PART, 50, EventView),
    (Heading.TAKING_PART, 51, PastEventsView),
    (Heading.TAKING_PART, 52, CalendarView),
)


@blueprint.record_once
def _offer_parts(state: BlueprintSetupState) -> None:
    state.app.jinja_env.globals["event_parts"] = parts.FOR_TEMPLATES


__all__ = ["SECTIONS", "blueprint"]
