from collections import Counter
from datetime import timedelta
from functools import partial

import peewee
import pytest

from portal.accounts import users
from portal.checks import invariants
from portal.core.errors import Conflict, NotAllowed, NotFound
from portal.events import lifecycle, registrations, slots
from portal.models import database
from portal.models.events import Attendance, CommunityEvent, Decision, EventRegistration
from tests.support.events import approve, crowd, make_event, register, reject
from tests.support.factories import OPERATOR, reload
from tests.support.mail import text_of
from tests.support.probes import at_once


def holders(event):
    return {each.user for each in slots.holders(reload(event))}


def test_fifty_at_once_get_ten_slots_and_a_freed_one_goes_to_the_first_in_line(api, presenter):
    event, guests = make_event(presenter, maximum_participants=10), crowd(50)
    clients, address = [api(guest) for guest in guests], f"/events/{event.id}/registration"

    answers = at_once([partial(client.post, address) for client in clients])
    assert Counter(answer.status_code for answer in answers) == {201: 10, 409: 40}
    refusals = {answer.json["detail"] for answer in answers if answer.status_code == 409}
    assert refusals == {
        'This event is full. You can join the waiting list. To do so, send {"waiting_list": true}.'
    }
    assert (EventRegistration.select().count(), reload(event).free_slots) == (10, 0)

    lucky = [c for c, answer in zip(clients, answers, strict=True) if answer.status_code == 201]
    line = [client for client in reversed(clients) if client not in lucky][:3]
    assert [c.post(address, waiting_list=True).json["place_in_line"] for c in line] == [1, 2, 3]
    assert lucky[0].delete(address).json["attendance"] == "canceled"
    after = [client.get(address).json for client in line]
    assert [(each["holds_slot"], each["place_in_line"]) for each in after] == [
        (True, None),
        (False, 1),
        (False, 2),
    ]
    assert lucky[0].get(f"/events/{event.id}").json["free_slots"] == 0


def test_only_a_published_working_time_event_that_is_to_come_takes_registrations(
    event, presenter, member, admin
):
    register(event, admin)
    lifecycle.change(event.id, {"canceled": True}, actor=presenter)
    draft = make_event(presenter, published=False)
    for closed, who, refusal, cause in [
        (event, member, Conflict, "canceled"),
        (make_event(presenter, days=-1), member, Conflict, "over"),
        (make_event(presenter, leisure=True), member, Conflict, "needs no registration"),
        (draft, member, NotFound, "does not exist"),
        (draft, admin, Conflict, "not published"),
        (make_event(presenter), presenter, NotAllowed, "You present"),
    ]:
        with pytest.raises(refusal, match=cause):
            register(closed, who, or_wait=True)


def test_attending_again_reuses_the_registration_and_keeps_its_decision(event, member):
    first = approve(register(event, member))
    with pytest.raises(Conflict, match="already registered"):
        register(event, member)
    registrations.cancel(event.id, actor=member)
    assert reload(event).free_slots == 1
    again = register(event, member)
    assert (again.id, again.decision, reload(event).free_slots) == (first.id, Decision.APPROVED, 0)

    reject(again)
    registrations.cancel(event.id, actor=member)
    assert (register(event, member).decision, reload(event).free_slots) == (Decision.REJECTED, 1)


def test_a_rejection_and_a_higher_maximum_move_the_waiting_list_up_in_order(event, presenter, smtp):
    holder, *line = crowd(5)
    held = register(event, holder)
    for guest in line:
        register(event, guest, or_wait=True)
    registrations.cancel(event.id, actor=line[0])
    register(event, line[0], or_wait=True)  # now the last

    reject(held)
    assert holders(event) == {line[1]}
    lifecycle.change(event.id, {"maximum_participants": 3}, actor=presenter)
    assert holders(event) == set(line[1:])
    assert [mail["Subject"] for mail in smtp.to(line[1])] == ["You have a slot: First aid"]
    assert smtp.to(line[0]) == []


def test_a_deleted_account_gives_up_its_slot(event, member):
    (waiting,) = crowd(1)
    register(event, member)
    register(event, waiting, or_wait=True)
    users.change(member.id, {"status": "D"}, actor=OPERATOR)
    assert holders(event) == {waiting}


def test_a_registration_is_not_canceled_afterwards(clock, event, member):
    register(event, member)
    clock.shift(timedelta(days=8))
    with pytest.raises(Conflict, match="over"):
        registrations.cancel(event.id, actor=member)


def test_participants_hear_of_a_change_that_matters_and_of_the_cancellation(event, presenter, smtp):
    rejected, gone, coming, waiting = crowd(4)
    reject(register(event, rejected), message="Not this month.")
    register(event, gone)
    registrations.cancel(event.id, actor=gone)
    users.change(coming.id, {"timezone": "Asia/Tokyo"}, actor=coming)
    register(event, coming)
    register(event, waiting, or_wait=True)

    lifecycle.change(event.id, {"description": "Bring a pen."}, actor=presenter)
    lifecycle.change(event.id, {"time_begin": "11:00"}, actor=presenter)
    lifecycle.change(event.id, {"canceled": True}, actor=presenter)
    told = [[mail["Subject"] for mail in smtp.to(who)] for who in (rejected, gone, coming, waiting)]
    both = ["Changed: First aid", "Canceled: First aid"]
    assert told == [["Rejected: First aid"], [], both, both]
    assert "Not this month." in text_of(smtp.to(rejected)[0])
    assert "20:00 JST" in text_of(smtp.to(coming)[0])


def test_the_database_refuses_overbooking_and_a_second_registration(event, member):
    register(event, member)
    twin = EventRegistration.insert(event=event, user=member, attendance=Attendance.CANCELED)
    for statement in (twin, CommunityEvent.update(slots_held=2)):
        with pytest.raises(peewee.IntegrityError), database.atomic():
            statement.execute()


@pytest.mark.tampers
def test_the_check_finds_a_wrong_count(event, member):
    register(event, member)
    register(event, crowd(1)[0], or_wait=True)
    CommunityEvent.update(slots_held=0).execute()
    assert invariants.breaches() == [
        f"Event {event.id}: its count of slots differs from its registrations.",
        f"Event {event.id} has a free slot and a waiting list.",
    ]
