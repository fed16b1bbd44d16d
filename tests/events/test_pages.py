import html
import re
from datetime import UTC, datetime

from portal.events import lifecycle, profile_choices, profiles, registrations
from portal.models import LogEntry
from portal.models.events import Attendance, Decision
from tests.support.clients import field_value, text_of
from tests.support.events import crowd, make_event, make_supervisor, register, reject
from tests.support.factories import OPERATOR, make_user, reload
from tests.support.probes import recorded_queries

CONTROL = re.compile(r"<(?:button|a)\b([^>]*)>([^<]*)<")


def offered(page):
    """The actions of an event's form that can be used."""
    group = re.search(r'aria-label="Actions">(.*?)</div>', page.text, re.S)[1]
    return [text for attributes, text in CONTROL.findall(group) if "disabled" not in attributes]


def why_disabled(page, label):
    """The explanation that the one control with this label points to."""
    (attributes,) = [found for found, text in CONTROL.findall(page.text) if text == label]
    assert " disabled" in attributes
    note = re.search(r'aria-describedby="([^"]+)"', attributes)[1]
    return html.unescape(re.search(rf'id="{note}">([^<]+)<', page.text)[1])


def saved(pages, event, page, **typed):
    """Send an event's form as `page` showed it, with some fields typed anew."""
    shown = {name: field_value(page, name) for name in ("title", "place", "date", "base")}
    return pages.post(f"/events/edit/?id={event.id}", shown | typed)


def test_each_of_the_five_states_offers_exactly_its_actions(web, presenter, member):
    pages = web(presenter)
    assert offered(pages.get("/events/new/")) == ["Save"]
    event = make_event(presenter, published=False)
    form = f"/events/edit/?id={event.id}"
    assert offered(pages.get(form)) == ["Save", "Publish"]
    pages.post(form, step="publish")
    assert offered(pages.get(form)) == ["Save", "Unpublish"]
    pages.post(form, step="unpublish")
    assert offered(pages.get(form)) == ["Save", "Publish"]
    pages.post(form, step="publish")
    register(event, member)
    assert offered(pages.get(form)) == ["Save", "Cancel the event"]
    pages.post(f"/events/cancel/?id={event.id}")
    assert offered(pages.get(form)) == ["Save"]


def test_unpublishing_with_registrations_is_disabled_and_refused(
    web, api, event, presenter, member
):
    register(event, member)
    pages, form = web(presenter), f"/events/edit/?id={event.id}"
    why = why_disabled(pages.get(form), "Unpublish")
    assert "Cancel or edit it instead" in why

    answer = pages.post(form, step="unpublish")
    assert answer.status_code == 409
    assert f'role="alert">{why}' in answer.text
    problem = api(presenter).patch(f"/events/{event.id}", published=False).json
    assert (problem["status"], problem["detail"], reload(event).published) == (409, why, True)


def test_attending_again_without_a_free_slot_is_disabled_and_refused(web, api, event, member):
    mine = register(event, member)
    registrations.cancel(event.id, actor=member)
    register(event, make_user("olga"))
    pages = web(member)
    why = why_disabled(pages.get(f"/events/details/?id={event.id}"), "Attend again")
    assert "cannot take back your cancellation, because no slot is free" in why

    pages.post(f"/events/register/?id={event.id}")
    assert pages.flashes() == [("danger", why)]
    problem = api(member).post(f"/events/{event.id}/registration").json
    assert (problem["status"], problem["detail"].startswith(why)) == (409, True)
    assert reload(mine).attendance is Attendance.CANCELED

    page = pages.post(f"/events/register/?id={event.id}", wait=1, follow=True)
    assert "You are number 1 on the waiting list" in text_of(page)


def test_approving_a_rejection_without_a_free_slot_is_disabled_and_refused(
    web, api, event, member, supervisor
):
    rejected = reject(register(event, member))
    register(event, make_user("olga"))
    pages = web(supervisor)
    why = why_disabled(pages.get("/event-approvals/?decision=rejected"), "Approve")
    assert "cannot become an approval, because no slot is free" in why
    assert why_disabled(pages.get(f"/events/details/?id={event.id}"), "Approve") == why

    pages.post(f"/event-approvals/approve/?id={rejected.id}")
    assert pages.flashes() == [("danger", why)]
    problem = api(supervisor).post(f"/event-registrations/{rejected.id}/approve").json
    assert (problem["status"], problem["detail"]) == (409, why)
    assert reload(rejected).decision is Decision.REJECTED


def test_an_older_form_overwrites_nothing_unasked(web, event, presenter, admin):
    pages = web(presenter)
    older = pages.get(f"/events/edit/?id={event.id}")
    lifecycle.change(event.id, {"place": "Hall"}, actor=admin)
    assert saved(pages, event, older, title="Second aid").status_code == 302
    assert (reload(event).title, reload(event).place) == ("Second aid", "Hall")

    clash = saved(pages, event, older, place="Yard")
    assert (clash.status_code, reload(event).place) == (409, "Hall")
    assert "Somebody changed this meanwhile: Place" in text_of(clash)
    saved(pages, event, clash)
    assert (reload(event).title, reload(event).place) == ("Second aid", "Yard")


def test_an_error_stands_at_its_field_and_keeps_what_was_typed(web, presenter):
    answer = web(presenter).post("/events/new/", title="Knots", date="2090-05-01", time_begin="6pm")
    assert (answer.status_code, field_value(answer, "title")) == (422, "Knots")
    assert 'id="time_begin-error">Enter a time such as 18:30.' in answer.text


def test_the_month_shows_an_event_on_the_readers_day_and_no_foreign_draft(clock, web, presenter):
    clock.move_to(datetime(2030, 5, 2, tzinfo=UTC))
    make_event(presenter, "<b>Late</b> shift", date="2030-05-31", time_begin="20:00")
    make_event(presenter, "Secret plan", date="2030-06-10", published=False)
    pages = web(make_user("kim", timezone="Asia/Tokyo"))
    june = pages.text("/event-calendar/?month=2030-06")
    assert "Saturday 1 June 05:00 <b>Late</b> shift" in june
    assert "Secret plan" not in june
    assert "May 2030" in pages.text("/event-calendar/")
    assert pages.get("/event-calendar/?month=2030-13").status_code == 422


def test_lists_cost_the_same_queries_for_one_row_as_for_many(web, api, presenter, admin):
    event, boss = make_event(presenter), make_supervisor(make_user("sue"))
    profile_choices.units.add({"title": "Office"}, actor=OPERATOR)
    pages, client = web(admin), api(admin)
    paths = ["/events/", f"/events/details/?id={event.id}", "/event-approvals/", "/event-people/"]
    paths += [
        f"/event-calendar/?month={event.date:%Y-%m}",
        f"/events/participants/?id={event.id}",
    ]

    def costs(guests):
        for guest in guests:
            profiles.change(
                guest.id, {"unit": "Office", "supervisor": boss.username}, actor=OPERATOR
            )
            register(event, guest)
            register(make_event(guest), presenter)
        found = {}
        for get, addresses in (
            (pages.get, paths),
            (client.get, ("/events", "/event-registrations", "/people")),
        ):
            for address in addresses:
                with recorded_queries() as queries:
                    assert get(address).status_code == 200
                found[address] = len(queries)
        return found

    assert costs(crowd(1)) == costs(crowd(3, "more"))


def test_the_log_words_an_events_start_and_duration(web, admin, presenter):
    make_event(presenter, date="2040-05-01", timezone="Europe/Berlin", duration=90)
    added = LogEntry.get(target="steward_community_event", event="added")
    shown = web(admin).text(f"/log/details/?id={added.id}")
    assert "Start 1 May 2040, 10:00 Time zone Europe/Berlin Duration 90 minutes" in shown


def test_the_api_narrows_its_lists_as_the_pages_do(api, admin, presenter, supervisor, member):
    first, second = (make_event(presenter, date=f"2040-05-0{day}") for day in (1, 2))
    register(first, member)
    rejected, ada = reject(register(second, member)), api(admin)

    def found(path, name="id"):
        return [each[name] for each in ada.items(path)]

    assert found("/events?until=2040-05-01") == [first.id]
    assert found("/events?since=2040-05-02") == [second.id]
    assert found("/event-registrations?decision=rejected") == [rejected.id]
    assert found("/people?is_supervisor=true", "user") == ["sue"]
    assert found("/people?q=PI", "user") == ["pia"]
    assert ada.get("/calendar-feed").json == {"created_at": None}
    ada.post("/calendar-feed")
    assert ada.get("/calendar-feed").json["created_at"] is not None
