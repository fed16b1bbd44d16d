"""Calendars are read back with vobject, which shares no code with the library that writes them."""

import csv
import io
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

import openpyxl
import vobject

from portal.accounts import users
from portal.events import ical, lifecycle, profile_choices, profiles, registrations
from tests.support.events import approve, crowd, make_event, register, reject
from tests.support.factories import OPERATOR, make_user
from tests.support.probes import dump

BERLIN = ZoneInfo("Europe/Berlin")


def entries(answer):
    assert (answer.status_code, answer.mimetype) == (200, "text/calendar")
    calendar = vobject.readOne(answer.text, validate=True)
    return {each.summary.value: each for each in calendar.contents.get("vevent", ())}


def feed_path(user):
    return urlsplit(ical.new_feed(actor=user)).path


def test_the_feed_has_the_right_times_on_the_days_that_the_clocks_change(
    clock, web, api, presenter, member
):
    clock.move_to(datetime(2030, 3, 1, tzinfo=UTC))
    # Title: the day and time in Berlin, and what that is in UTC.
    planned = {
        "Before spring": ("2030-03-30", "10:00", datetime(2030, 3, 30, 9, tzinfo=UTC)),
        "Across spring": ("2030-03-31", "01:30", datetime(2030, 3, 31, 0, 30, tzinfo=UTC)),
        "Spring": ("2030-03-31", "10:00", datetime(2030, 3, 31, 8, tzinfo=UTC)),
        "Across autumn": ("2030-10-27", "01:30", datetime(2030, 10, 26, 23, 30, tzinfo=UTC)),
        "Autumn": ("2030-10-27", "10:00", datetime(2030, 10, 27, 9, tzinfo=UTC)),
    }
    for title, (day, time, _utc) in planned.items():
        when = {"date": day, "time_begin": time, "timezone": BERLIN.key, "duration": 120}
        register(make_event(presenter, title, **when), member)

    found = entries(web().get(urlsplit(api(member).post("/calendar-feed").json["url"]).path))
    assert {title: (each.dtstart.value, each.dtend.value) for title, each in found.items()} == {
        title: (utc, utc + timedelta(hours=2)) for title, (_day, _time, utc) in planned.items()
    }
    ends = [found[f"Across {season}"].dtend.value for season in ("spring", "autumn")]
    assert [f"{end.astimezone(BERLIN):%H:%M}" for end in ends] == ["04:30", "02:30"]


def test_the_feed_follows_registrations_and_changes(web, presenter, member):
    titles = ("Approved", "Undecided", "Rejected", "Given up", "Off", "Not mine")
    events = {title: make_event(presenter, title) for title in titles}
    mine = {title: register(events[title], member) for title in titles[:-1]}
    make_event(member, "Presented")
    make_event(member, "Draft", published=False)
    path, stranger = feed_path(member), web()
    before = entries(stranger.get(path))["Off"]

    approve(mine["Approved"])
    reject(mine["Rejected"])
    registrations.cancel(events["Given up"].id, actor=member)
    lifecycle.change(events["Off"].id, {"canceled": True}, actor=presenter)
    found = entries(stranger.get(path))
    assert {title: each.status.value for title, each in found.items()} == {
        "Approved": "CONFIRMED",
        "Undecided": "TENTATIVE",
        "Canceled: Off": "CANCELLED",
        "Presented": "CONFIRMED",
    }
    after = found["Canceled: Off"]
    assert after.uid.value == before.uid.value
    assert int(after.sequence.value) > int(before.sequence.value)


def test_the_address_of_a_feed_is_not_stored_and_can_be_ended(web, member):
    stranger, first, second = web(), feed_path(member), feed_path(member)
    assert second.split("/")[-1].removesuffix(".ics") not in str(dump())
    assert (stranger.get(first).status_code, entries(stranger.get(second))) == (404, {})
    ical.end_feed(actor=member)
    assert stranger.get(second).status_code == 404
    third = feed_path(member)
    users.change(member.id, {"status": "D"}, actor=OPERATOR)
    assert stranger.get(third).status_code == 404


def test_text_stays_text_in_a_calendar_file(web, presenter):
    title, place = "Tea; cake, and a back\\slash: " + "🍰" * 40, "Müller's C:\\new\\Notes"
    description = "First line\nEND:VEVENT\nBEGIN:VEVENT\nSUMMARY:Forged"
    event = make_event(presenter, title, place=place, description=description + "\x0b!")
    found = entries(web(presenter).get(f"/events/calendar.ics?id={event.id}"))
    assert list(found) == [title]
    assert found[title].location.value == place
    assert found[title].description.value == description + " !"


def test_the_export_lists_participants_in_order_and_keeps_formulas_as_text(web, event, presenter):
    profile_choices.units.add({"title": "@SUM(A1)"}, actor=OPERATOR)
    sly, (gone, waiting) = make_user("sly", alias='=1+1,"Müller"'), crowd(2)
    profiles.change(sly.id, {"unit": "@SUM(A1)"}, actor=sly)
    register(event, gone)
    registrations.cancel(event.id, actor=gone)
    approve(register(event, sly))
    register(event, waiting, or_wait=True)

    pages, address = web(presenter), f"/events/participants/?id={event.id}"
    cell = openpyxl.load_workbook(io.BytesIO(pages.get(f"{address}&format=xlsx").data)).active["A2"]
    assert (cell.data_type, cell.value) == ("s", '=1+1,"Müller"')
    answer = pages.get(address)
    rows = list(csv.DictReader(io.StringIO(answer.data.decode("utf-8-sig"))))
    assert [(r["name"], r["unit"], r["attendance"], r["decision"]) for r in rows] == [
        ('\'=1+1,"Müller"', "'@SUM(A1)", "attending", "approved"),
        ("guest1", "", "waiting", "undecided"),
        ("guest0", "", "canceled", "undecided"),
    ]


def test_the_export_of_a_list_holds_what_the_list_shows(web, event, presenter, member, supervisor):
    make_event(presenter, "Secret plan", published=False)
    register(event, member)
    pages = web(supervisor)
    events, waiting, profiles = (
        pages.get(f"/{name}/?export=json").json
        for name in ("events", "event-approvals", "event-people")
    )
    assert [(each["title"], each["free_slots"]) for each in events] == [("First aid", 0)]
    assert [(each["user"], each["event"]) for each in waiting] == [("pia", "First aid")]
    assert [(each["name"], each["supervisor"]) for each in profiles] == [
        ("pia", "sue"),
        ("sue", None),
    ]
