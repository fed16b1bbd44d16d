from datetime import UTC, datetime, timedelta

import pytest

from portal.accounts import users
from portal.core.errors import Conflict, Invalid, NotAllowed, NotFound
from portal.events import permissions, profile_choices, profiles, supervisors
from portal.models import LogEntry
from portal.models.events import CommunityEventCode, Decision
from portal.policy.policy import Policy
from tests.support.events import approve, crowd, make_event, make_supervisor, register, reject
from tests.support.factories import OPERATOR, make_user, reload


def name(representative, supervisor, **period):
    raw = {"representative": representative.username, **period}
    return supervisors.name_representative(raw, actor=supervisor)


def deciders(registration, *candidates):
    """Those of the candidates who may decide it."""
    return [
        who.username
        for who in candidates
        if permissions.decidable_among(Policy(reload(who)), [registration])
    ]


def test_a_supervisor_approves_an_undecided_registration_on_a_full_event(
    web, event, member, supervisor, smtp
):
    registration = register(event, member)
    assert reload(event).free_slots == 0
    assert [mail["Subject"] for mail in smtp.to(supervisor)] == ["pia asks to attend “First aid”"]
    web(supervisor).post(f"/event-approvals/approve/?id={registration.id}")
    assert reload(registration).decision is Decision.APPROVED
    assert [mail["Subject"] for mail in smtp.to(member)] == ["Approved: First aid"]


def test_nobody_else_gets_through_at_the_approval_address(
    web, api, event, member, supervisor, presenter, moderator
):
    registration = register(event, member)
    others = [make_user("olga"), make_supervisor(make_user("otto")), moderator, presenter, member]
    statuses = []
    for who in others:
        pages = web(who)
        pages.post(f"/event-approvals/approve/?id={registration.id}")
        pages.post("/event-approvals/approve/selected/", rowid=registration.id)
        statuses.append(
            api(who).post(f"/event-registrations/{registration.id}/approve").status_code
        )
    assert statuses == [404, 404, 404, 403, 403]
    assert reload(registration).decision is Decision.UNDECIDED


def test_moderators_decide_for_those_without_an_active_supervisor(
    event, member, supervisor, moderator, admin
):
    registration, everybody = register(event, member), (supervisor, moderator, admin)
    assert deciders(registration, *everybody) == ["sue", "ada"]
    users.change(supervisor.id, {"status": "D"}, actor=OPERATOR)
    assert deciders(registration, *everybody) == ["mona", "ada"]
    profiles.change(member.id, {"supervisor": None}, actor=moderator)
    assert deciders(registration, *everybody) == ["mona", "ada"]
    assert permissions.deciders_of(member.id) == [moderator]


def test_nobody_decides_their_own(presenter, member, supervisor, moderator, admin):
    event = make_event(presenter)
    name(make_supervisor(member), supervisor)
    for who in (member, moderator, admin):
        with pytest.raises(NotAllowed, match="Nobody decides their own"):
            approve(register(event, who), who)


def test_representing_goes_one_way_and_is_not_passed_on(presenter, member, supervisor, smtp):
    event, theirs = make_event(presenter), make_user("theo")
    deputy, third = make_supervisor(make_user("dan"), theirs), make_supervisor(make_user("tess"))
    representation = name(deputy, supervisor)
    name(third, deputy)
    registration = register(event, member)
    assert deciders(registration, supervisor, deputy, third) == ["sue", "dan"]
    told = [mail["Subject"] for mail in smtp.to(deputy)]
    assert told == ["You represent sue", "pia asks to attend “First aid”"]
    assert deciders(register(event, theirs), supervisor, deputy, third) == ["dan", "tess"]

    with pytest.raises(NotAllowed):
        supervisors.end_representation(representation.id, actor=deputy)
    supervisors.end_representation(representation.id, actor=supervisor)
    with pytest.raises(NotFound):
        approve(registration, deputy)


def test_a_period_lasts_through_its_last_day_in_the_supervisors_zone(
    clock, event, member, supervisor
):
    registration, deputy = register(event, member), make_supervisor(make_user("dan"))
    users.change(supervisor.id, {"timezone": "America/Chicago"}, actor=supervisor)
    name(deputy, supervisor, valid_from="2090-10-26", valid_to="2090-10-27")
    begins, ends = (datetime(2090, 10, day, 5, tzinfo=UTC) for day in (26, 28))
    found = []
    for moment in (begins - timedelta(minutes=1), begins, ends - timedelta(minutes=1), ends):
        clock.move_to(moment)
        found.append(deciders(registration, deputy))
    assert found == [[], ["dan"], ["dan"], []]


def test_a_representative_is_another_supervisor_and_ends_with_being_one(member, supervisor):
    deputy = make_supervisor(make_user("dan"))
    for who, period, cause in [
        (member, {}, "made a supervisor"),
        (supervisor, {}, "represents themselves"),
        (deputy, {"valid_to": "2020-01-01"}, "must lie after the start"),
    ]:
        with pytest.raises(Invalid, match=cause):
            name(who, supervisor, **period)
    with pytest.raises(NotAllowed):
        name(deputy, member)
    name(deputy, supervisor)
    with pytest.raises(Conflict, match="already"):
        name(deputy, supervisor, valid_to="7d")
    profiles.change(deputy.id, {"is_supervisor": False}, actor=OPERATOR)
    assert permissions.deciders_of(member.id) == [supervisor]


def test_everybody_has_a_profile_and_only_moderators_set_supervisors(
    api, member, supervisor, moderator
):
    profile_choices.units.add({"title": "Office"}, actor=moderator)
    mine, staff = api(make_user("nina")), api(moderator)
    empty = dict.fromkeys(("country", "level", "unit", "supervisor"))
    assert mine.items("/people") == [{"user": "nina", **empty, "is_supervisor": False}]
    assert mine.patch("/people/nina", unit="Office").json["unit"] == "Office"
    assert mine.patch("/people/nina", unit="Moon").status_code == 422
    assert mine.patch("/people/nina", is_supervisor=True).status_code == 403
    assert mine.get("/people/pia").status_code == 404
    for who, wrong, cause in [
        ("nina", {"supervisor": "pia"}, "made a supervisor"),
        ("sue", {"supervisor": "sue"}, "their own supervisor"),
        ("sue", {"is_supervisor": False}, "another supervisor"),
    ]:
        assert cause in staff.patch(f"/people/{who}", **wrong).json["detail"]
    assert staff.delete("/units/1").status_code == 409


def test_a_bulk_action_says_what_it_did_and_skipped(web, presenter, supervisor):
    event, guests = make_event(presenter), crowd(3)
    make_supervisor(supervisor, *guests)
    listed = [register(event, guest) for guest in guests]
    pages = web(supervisor)
    assert "Event approvals 3" in pages.text("/event-approvals/")
    reject(listed[2])

    pages.post("/event-approvals/approve/selected/", rowid=[f"{r.id}:undecided" for r in listed])
    assert pages.flashes() == [
        ("success", "2 registrations approved."),
        ("warning", "1 skipped (guest2): Somebody has decided this meanwhile. Look at it again."),
    ]
    assert [reload(each).decision for each in listed] == ["approved", "approved", "rejected"]
    entries = LogEntry.select().where(LogEntry.event == CommunityEventCode.APPROVED)
    assert (len(entries), len({each.operation for each in entries})) == (2, 1)


def test_a_presenter_sees_a_decision_but_not_its_message(
    api, web, event, presenter, member, supervisor
):
    reject(register(event, member), supervisor, message="You are behind with the rota.")
    shown = [api(who).items("/event-registrations") for who in (member, supervisor, presenter)]
    assert [bool(items[0]["message"]) for items in shown] == [True, True, False]
    assert "rota" not in web(presenter).text(f"/events/details/?id={event.id}")
    assert "rota" not in api(presenter).get("/log").text
    assert api(make_user("olga")).items("/event-registrations") == []
