from datetime import UTC, datetime

import pytest

from portal.core.errors import Conflict, Invalid, NotAllowed, NotFound
from portal.events import fields, lifecycle, registrations
from portal.models import LogEntry
from portal.models.events import CommunityEvent
from tests.support.events import crowd, make_event, register, reject
from tests.support.factories import make_user, reload
from tests.support.probes import dump

NEW = {"title": "Knots", "date": "2090-05-01", "time_begin": "18:00"}


def test_a_new_event_is_a_draft_with_the_defaults_and_its_creators_zone(api):
    answer = api(make_user("kim", timezone="Asia/Tokyo")).post("/events", **NEW)
    assert answer.status_code == 201
    assert answer.json == {
        **NEW,
        "id": 1,
        "description": None,
        "place": None,
        "presenters": ["kim"],
        "timezone": "Asia/Tokyo",
        "duration": 60,
        "starts_at": "2090-05-01T18:00:00+09:00",
        "ends_at": "2090-05-01T19:00:00+09:00",
        "maximum_participants": 20,
        "free_slots": 20,
        "leisure": False,
        "published": False,
        "canceled": False,
    }


def test_a_wrong_value_is_refused_by_name_and_nothing_is_stored(api, presenter):
    make_user("gone", status="D")
    client = api(presenter)
    before = dump()
    for name, value in [
        ("title", "x" * 101),
        ("title", " "),
        ("date", "2090-02-30"),
        ("time_begin", "24:00"),
        ("time_begin", "18:00+02:00"),
        ("timezone", "Mars/Olympus"),
        ("duration", 9),
        ("duration", 601),
        ("duration", "60.5"),
        ("maximum_participants", 0),
        ("presenters", []),
        ("presenters", ["nobody"]),
        ("presenters", ["gone"]),
    ]:
        answer = client.post("/events", **NEW | {name: value})
        assert (answer.status_code, list(answer.json["errors"])) == (422, [name])
    assert dump() == before


def test_a_time_that_the_clocks_skip_is_refused_and_one_that_repeats_is_the_first(presenter):
    berlin = {"timezone": "Europe/Berlin", "time_begin": "02:30"}
    with pytest.raises(Invalid, match="clocks go forward"):
        make_event(presenter, date="2030-03-31", **berlin)
    twice = make_event(presenter, date="2030-10-27", **berlin)
    assert twice.starts_at == datetime(2030, 10, 27, 0, 30, tzinfo=UTC)


def test_only_presenters_and_administrators_see_a_draft_or_edit(
    api, presenter, member, moderator, admin
):
    draft = make_event(presenter, published=False, presenters=["pia"])
    assert fields.values_of(draft)["presenters"] == ["pia", "pru"]
    seen = [len(api(who).items("/events")) for who in (presenter, member, admin, moderator)]
    assert seen == [1, 1, 1, 0]
    with pytest.raises(NotFound):
        lifecycle.change(draft.id, {"title": "Mine"}, actor=moderator)
    lifecycle.change(draft.id, {"published": True, "presenters": ["pia"]}, actor=member)
    for former in (moderator, presenter):
        with pytest.raises(NotAllowed):
            lifecycle.change(draft.id, {"title": "Mine"}, actor=former)


def test_only_the_step_that_a_state_offers_is_taken(presenter, member):
    event = make_event(presenter, published=False)

    def take(**flags):
        changed = lifecycle.change(event.id, flags, actor=presenter)
        return changed.published, changed.canceled

    def refused(cause, **flags):
        with pytest.raises(Conflict, match=cause):
            take(**flags, title="Half stored")

    refused("Only an event with registrations", canceled=True)
    refused("Only an event with registrations", published=True, canceled=True)
    assert take(published=True) == (True, False)
    refused("Only an event with registrations", canceled=True)
    assert take(published=False) == (False, False)
    take(published=True)
    register(event, member)
    registrations.cancel(event.id, actor=member)
    refused("Cancel or edit it instead", published=False)
    assert take(canceled=True) == (True, True)
    refused("stays canceled", canceled=False)
    refused("stays canceled", published=False)
    assert reload(event).title == "First aid"
    assert lifecycle.change(event.id, {"title": "Off"}, actor=presenter).title == "Off"


def test_the_maximum_cannot_go_below_the_slots_held(presenter):
    event = make_event(presenter, maximum_participants=3)
    for guest in crowd(2):
        register(event, guest)
    with pytest.raises(Invalid, match="2 slots are held"):
        lifecycle.change(event.id, {"maximum_participants": 1}, actor=presenter)
    assert lifecycle.change(event.id, {"maximum_participants": 2}, actor=presenter).free_slots == 0


def test_turning_into_leisure_does_not_overbook_with_the_rejected(event, presenter):
    first, second = crowd(2)
    reject(register(event, first))
    register(event, second)
    with pytest.raises(Invalid, match="rejected registrations hold a slot too"):
        lifecycle.change(event.id, {"leisure": True}, actor=presenter)
    wider = {"leisure": True, "maximum_participants": 2}
    assert lifecycle.change(event.id, wider, actor=presenter).free_slots == 0


def test_a_participant_is_not_made_a_presenter(event, presenter, member):
    register(event, member)
    with pytest.raises(Invalid, match="pia has registered"):
        lifecycle.change(event.id, {"presenters": "pru, pia"}, actor=presenter)


def test_a_change_is_logged_with_before_and_after(presenter):
    event = lifecycle.create(NEW, actor=presenter)
    lifecycle.change(event.id, {"time_begin": "19:00", "published": True}, actor=presenter)
    lifecycle.change(event.id, {"time_begin": "19:00"}, actor=presenter)
    entries = LogEntry.select().where(LogEntry.target == CommunityEvent._meta.table_name)
    assert [(each.event, each.old, each.new) for each in entries.order_by(LogEntry.id)][1:] == [
        ("event_presenter_added", None, {"user": "pru"}),
        ("changed", {"start": "2090-05-01 18:00"}, {"start": "2090-05-01 19:00"}),
        ("event_published", {"published": False}, {"published": True}),
    ]


def test_lists_separate_upcoming_and_running_events_from_past_ones(clock, api, web, presenter):
    clock.move_to(datetime(2030, 5, 2, 10, 30, tzinfo=UTC))
    for title, days in (("Tomorrow's", 1), ("Yesterday's", -1), ("Today's", 0)):
        make_event(presenter, title, days)
    client, pages = api(presenter), web(presenter)
    upcoming, past = (client.items(f"/events?when={when}") for when in ("upcoming", "past"))
    assert [each["title"] for each in upcoming] == ["Today's", "Tomorrow's"]
    assert [each["title"] for each in past] == ["Yesterday's"]
    upcoming, past = pages.text("/events/"), pages.text("/past-events/")
    assert "Today's Running" in upcoming
    assert ("Yesterday's" in upcoming, "Yesterday's" in past, "Today's" in past) == (
        False,
        True,
        False,
    )
