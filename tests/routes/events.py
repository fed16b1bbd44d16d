from datetime import timedelta

from portal.events import ical, profile_choices, registrations, supervisors
from portal.models import clock
from tests.routes.table import (
    ADMIN,
    ANYBODY,
    DECIDERS,
    EDITOR,
    MEMBERS,
    SUPPORT,
    delete,
    form,
    get,
    listing,
    patch,
    post,
)
from tests.support.events import make_event, make_supervisor
from tests.support.factories import OPERATOR, make_user

PRESENTERS = ADMIN | EDITOR
PARTICIPANT = {"private"}
SUPERVISOR = {"business"}
"""Of the participant. Support is a supervisor too, and represented by this one."""

APPROVERS = ADMIN | SUPERVISOR
ANY_APPROVER = DECIDERS | SUPERVISOR | SUPPORT


def prepare(world):
    editor, private, business = (world.people[who] for who in ("editor", "private", "business"))
    make_supervisor(business, private)
    make_supervisor(world.people["support"])
    make_supervisor(make_user("deputy"))
    represented = {"supervisor": "support", "representative": "business"}
    world.representation = supervisors.name_representative(represented, actor=OPERATOR).id
    world.participant, world.participant_name = private.id, private.username
    world.open_event, world.event_month = make_event(editor).id, "2030-05"
    world.event, world.draft_event = make_event(editor).id, make_event(editor, published=False).id
    world.event_registration = registrations.register(world.event, actor=private).id
    with clock.backdated(timedelta(days=2)):
        world.past_event = make_event(editor, days=1).id
    world.event_feed = ical.new_feed(actor=make_user("subscriber")).rpartition("/")[2][:-4]
    world.country = profile_choices.countries.add({"name": "Wales"}, actor=OPERATOR).id
    world.person_level = profile_choices.levels.add({"title": "Regular"}, actor=OPERATOR).id
    world.unit = profile_choices.units.add({"title": "Office"}, actor=OPERATOR).id


def small_list(name, key, /, **body):
    page, address = f"event-{name}", f"/api/v1/{name}"
    return [
        *listing(page, DECIDERS, key),
        *form(f"/{page}/new/", DECIDERS, **body),
        *form(f"/{page}/edit/?id={key}", DECIDERS, **body),
        *form(f"/{page}/delete/?id={key}", DECIDERS),
        *get(address, MEMBERS),
        *post(address, DECIDERS, values=body),
        *patch(f"{address}/{key}", DECIDERS, values=body),
        *delete(f"{address}/{key}", DECIDERS),
    ]


EVENT = {
    "title": "Knots",
    "place": "Yard",
    "date": "2090-05-01",
    "time_begin": "18:00",
    "timezone": "Europe/Berlin",
    "duration": "90",
    "maximum_participants": "5",
}
DEPUTY = {"supervisor": "business", "representative": "deputy", "valid_to": "2090-01-01"}

ROUTES = [
    *listing("events", MEMBERS, "{event}"),
    *get("/events/details/?id={draft_event}", PRESENTERS),
    *listing("past-events", MEMBERS, None),
    *form("/events/new/", MEMBERS, **EVENT),
    *form(
        "/events/edit/?id={event}", PRESENTERS, title="Knots", presenters="editor", base="", step=""
    ),
    *post("/events/publish/?id={draft_event}", PRESENTERS),
    *form("/events/cancel/?id={event}", PRESENTERS),
    *post("/events/register/?id={open_event}", MEMBERS - EDITOR),
    *post("/events/unregister/?id={event}", PARTICIPANT),
    *post("/events/report/?id={past_event}", EDITOR),
    *get("/events/calendar.ics?id={draft_event}", PRESENTERS),
    *get("/events/participants/?id={event}", PRESENTERS),
    *get("/events/feed/{event_feed}.ics", ANYBODY),
    *get("/event-calendar/?month={event_month}", MEMBERS),
    *post("/event-calendar/feed/", MEMBERS),
    *post("/event-calendar/feed/end/", MEMBERS),
    *listing("event-approvals", ANY_APPROVER, None),
    *post("/event-approvals/approve/?id={event_registration}", APPROVERS, message="Enjoy"),
    *post("/event-approvals/reject/?id={event_registration}", APPROVERS),
    *post("/event-approvals/approve/selected/", APPROVERS, rowid="{event_registration}"),
    *listing("event-people", MEMBERS, "{participant}", DECIDERS | SUPERVISOR | PARTICIPANT),
    *form("/event-people/edit/?id={participant}", DECIDERS | PARTICIPANT, unit="Office"),
    *listing("event-representatives", ANY_APPROVER, None),
    *form("/event-representatives/new/", ANY_APPROVER, **DEPUTY),
    *post("/event-representatives/end/?id={representation}", DECIDERS | SUPPORT),
    *small_list("countries", "{country}", name="Norway"),
    *small_list("levels", "{person_level}", title="Novice", sort_order="3"),
    *small_list("units", "{unit}", title="Garden", sort_order="3"),
    *get("/api/v1/events", MEMBERS),
    *post("/api/v1/events", MEMBERS, **EVENT),
    *get("/api/v1/events/{event}", MEMBERS),
    *get("/api/v1/events/{draft_event}", PRESENTERS),
    *patch("/api/v1/events/{event}", PRESENTERS, description="Bring rope."),
    *get("/api/v1/events/{draft_event}/calendar.ics", PRESENTERS),
    *get("/api/v1/events/{event}/participants", PRESENTERS),
    *post("/api/v1/events/{past_event}/contribution", EDITOR),
    *get("/api/v1/events/{event}/registration", PARTICIPANT),
    *post("/api/v1/events/{open_event}/registration", MEMBERS - EDITOR),
    *delete("/api/v1/events/{event}/registration", PARTICIPANT),
    *get("/api/v1/event-registrations", MEMBERS),
    *post("/api/v1/event-registrations/{event_registration}/approve", APPROVERS, message="Enjoy"),
    *post("/api/v1/event-registrations/{event_registration}/reject", APPROVERS),
    *post(
        "/api/v1/event-registrations/decisions",
        ANY_APPROVER,
        ids=["{event_registration}"],
        decision="approved",
    ),
    *get("/api/v1/calendar-feed", MEMBERS),
    *post("/api/v1/calendar-feed", MEMBERS),
    *delete("/api/v1/calendar-feed", MEMBERS),
    *get("/api/v1/people", MEMBERS),
    *get("/api/v1/people/{participant_name}", DECIDERS | SUPERVISOR | PARTICIPANT),
    *patch("/api/v1/people/private", DECIDERS | PARTICIPANT, unit="Office"),
    *patch("/api/v1/people/private", DECIDERS, supervisor="support"),
    *get("/api/v1/representatives", MEMBERS),
    *post("/api/v1/representatives", APPROVERS | DECIDERS, **DEPUTY),
    *delete("/api/v1/representatives/{representation}", DECIDERS | SUPPORT),
]
