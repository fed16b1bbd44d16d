"""Events, and one's own part in them."""

from typing import Literal

from apiflask import APIBlueprint, FileSchema
from flask import Response
from pydantic import BaseModel, Field, StrictInt

from portal.db import search
from portal.db.paging import By
from portal.events import contributions, fields, ical, lifecycle, permissions
from portal.models import User, field_values
from portal.models.events import CommunityEvent
from portal.views.api.lists import Period, Search, list_of, paginate
from portal.views.api.request_handling import holds_secret
from portal.views.api.schemas import EXPORT_RESPONSE, Body, Time, Values
from portal.views.web import event_files, identity

blueprint = APIBlueprint("api_events", __name__, tag="Events")


class EventValues(Body):
    title: str | None = None
    description: str | None = None
    place: str | None = None
    presenters: list[str] | None = Field(None, description="Usernames. Default: the caller.")
    date: str | None = Field(None, description="An ISO date, in the event's zone.")
    time_begin: str | None = Field(None, description="Such as `18:30`, in the event's zone.")
    timezone: str | None = Field(None, description="Default: the caller's.")
    duration: StrictInt | str | None = Field(None, description="10 to 600 minutes. Default: 60.")
    maximum_participants: StrictInt | str | None = Field(None, description="Default: 20.")
    leisure: bool | None = None
    published: bool | None = None
    canceled: bool | None = None


class EventIn(EventValues):
    title: str
    date: str = Field(description="An ISO date, in the event's zone.")
    time_begin: str = Field(description="Such as `18:30`, in the event's zone.")


class EventChangeIn(EventValues):
    base: Values = Field(
        {}, description="The values that the caller saw. One changed meanwhile is a conflict."
    )


class EventOut(BaseModel):
    id: int
    title: str
    description: str | None = None
    place: str | None = None
    presenters: list[str]
    date: str
    time_begin: str
    timezone: str
    duration: int
    starts_at: Time
    ends_at: Time
    maximum_participants: int
    free_slots: int
    leisure: bool
    published: bool
    canceled: bool


class EventQuery(Period, Search):
    when: Literal["upcoming", "past"] | None = Field(
        None, description="`upcoming` includes running events; `past` lists the latest first."
    )
    mine: bool = Field(False, description="Only those that the caller presents, attends or awaits.")


class ParticipantsQuery(BaseModel):
    format: Literal["csv", "xlsx", "json"] = "csv"


class ReportOut(BaseModel):
    submission: int = Field(description="The id of the contribution.")
    amount: str


class FeedOut(BaseModel):
    url: str | None = Field(description="Given this once. It needs no token, so keep it secret.")


class FeedStateOut(BaseModel):
    created_at: Time | None = Field(description="Null while there is no feed.")


def _event(event: CommunityEvent, presenters: list[User] | None = None) -> Values:
    presenters = presenters or fields.presenters_of([event])[event.id]
    return {
        **field_values(event),
        "presenters": sorted(user.username for user in presenters),
        "date": str(event.date),
        "time_begin": event.time_begin,
        "duration": event.duration,
        "starts_at": event.local_start,
        "ends_at": event.ends_at.astimezone(event.local_start.tzinfo),
        "free_slots": event.free_slots,
    }


@blueprint.get("/events")
@blueprint.input(EventQuery, location="query", arg_name="args")
@blueprint.output(list_of(EventOut))
def list_events(args: EventQuery) -> Values:
    """List events by their start; with a period, those that start in it"""
    policy, is_past = identity.policy(), args.when == "past"
    texts = [CommunityEvent.title, CommunityEvent.place, CommunityEvent.description]
    query = permissions.visible(policy).where(search.matching(texts, args.q))
    if args.when:
        query = query.where((permissions.is_over if is_past else permissions.is_not_over)(policy))
    since, until = args.ends()
    if since:
        query = query.where(CommunityEvent.starts_at >= since)
    if until:
        query = query.where(CommunityEvent.starts_at < until)
    if args.mine:
        query = query.where(permissions.takes_part(policy))
    order = [By(CommunityEvent.starts_at, is_past), By(CommunityEvent.id, is_past)]
    page = paginate(query, order, args)
    presenters = fields.presenters_of(page["items"])
    return page | {"items": [_event(event, presenters[event.id]) for event in page["items"]]}


@blueprint.post("/events")
@blueprint.input(EventIn, arg_name="body")
@blueprint.output(EventOut, 201)
def create_event(body: EventIn) -> Values:
    """Create an event: a draft, unless it is `published`"""
    return _event(lifecycle.create(body.model_dump(exclude_none=True), actor=identity.actor()))


@blueprint.get("/events/<int:id>")
@blueprint.output(EventOut)
def get_event(id: int) -> Values:
    """Get an event"""
    return _event(permissions.load(identity.policy(), id))


@blueprint.patch("/events/<int:id>")
@blueprint.input(EventChangeIn, arg_name="body")
@blueprint.output(EventOut)
def change_event(id: int, body: EventChangeIn) -> Values:
    """Change, publish, unpublish or cancel an event"""
    raw = body.model_dump(exclude_unset=True, exclude={"base"})
    return _event(lifecycle.change(id, raw, actor=identity.actor(), base=body.base))


@blueprint.get("/events/<int:id>/calendar.ics")
@blueprint.output(FileSchema(), content_type=ical.MIMETYPE)
def download_event_calendar(id: int) -> Response:
    """Get an event as an iCalendar file"""
    return event_files.calendar(id)


@blueprint.get("/events/<int:id>/participants")
@blueprint.input(ParticipantsQuery, location="query", arg_name="args")
@blueprint.doc(responses=EXPORT_RESPONSE)
def export_participants(id: int, args: ParticipantsQuery) -> Response:
    """Export the participants of an event"""
    return event_files.participant_list(id, args.format)


@blueprint.post("/events/<int:id>/contribution")
@blueprint.output(ReportOut, 201)
def report_event_time(id: int) -> Values:
    """Report the time of an event that is over as a contribution"""
    submission = contributions.report(id, actor=identity.actor())
    return {"submission": submission.id, "amount": str(submission.amount)}


@blueprint.get("/calendar-feed")
@blueprint.output(FeedStateOut)
def get_calendar_feed() -> Values:
    """Learn whether you have a calendar feed"""
    feed = ical.feed_of(identity.actor())
    return {"created_at": feed and feed.created_at}


@blueprint.post("/calendar-feed")
@blueprint.output(FeedOut, 201)
@holds_secret
def create_calendar_feed() -> Values:
    """Make the address of your calendar feed; an earlier one stops working"""
    return {"url": ical.new_feed(actor=identity.actor())}


@blueprint.delete("/calendar-feed")
@blueprint.output(FeedOut)
def end_calendar_feed() -> Values:
    """Turn your calendar feed off"""
    ical.end_feed(actor=identity.actor())
    return {"url": None}
