"""Reporting an event's time, and what remains of a person who leaves."""

from datetime import timedelta
from decimal import Decimal

import pytest

from portal.core import signals
from portal.core.errors import Conflict, NotAllowed
from portal.events import contributions, ical, lifecycle, privacy, profiles, slots, supervisors
from portal.models import Submission
from portal.moderation import decisions
from portal.privacy import erasure
from tests.support.events import approve, crowd, make_event, make_supervisor, register, reject
from tests.support.factories import OPERATOR, make_user, reload
from tests.support.probes import dump


def test_one_click_reports_the_time_once(clock, web, presenter, member):
    event = make_event(presenter, duration=100)
    approve(register(event, member))
    with pytest.raises(Conflict, match="once the event is over"):
        contributions.report(event.id, actor=member)
    clock.shift(timedelta(days=8))

    pages = web(member)
    assert "Report my time" in pages.text(f"/events/details/?id={event.id}")
    pages.post(f"/events/report/?id={event.id}")
    (made,) = Submission.select()
    assert (made.author, made.amount, made.worked_on) == (member, Decimal("33.33"), event.date)
    assert made.title == "Took part in “First aid”: 100 minutes from 10:00."
    assert "You have reported the time" in pages.text(f"/events/details/?id={event.id}")
    with pytest.raises(Conflict, match="already reported"):
        contributions.report(event.id, actor=member)

    decisions.delete(made.id, actor=member, message="By mistake.")
    assert contributions.report(event.id, actor=member) != made
    assert contributions.report(event.id, actor=presenter).title.startswith("Presented")


def test_only_approved_working_time_is_reported(clock, presenter, member):
    event, canceled = make_event(presenter), make_event(presenter)
    undecided, rejected, absent = crowd(3)
    register(event, undecided)
    reject(register(event, rejected))
    approve(register(canceled, member))
    lifecycle.change(canceled.id, {"canceled": True}, actor=presenter)
    clock.shift(timedelta(days=8))
    for which, who, refusal, cause in [
        (event, undecided, Conflict, "once your registration is approved"),
        (event, rejected, NotAllowed, "Only presenters and participants"),
        (event, absent, NotAllowed, "Only presenters and participants"),
        (canceled, member, Conflict, "did not take place"),
        (make_event(presenter, days=-1, leisure=True), presenter, Conflict, "not working time"),
        (make_event(presenter, days=-400), presenter, Conflict, "too old"),
    ]:
        with pytest.raises(refusal, match=cause):
            contributions.report(which.id, actor=who)
    assert not Submission.select().exists()


def test_a_person_gets_their_data_and_can_be_erased(event, member, supervisor):
    leaving, waiting = make_supervisor(make_user("leander"), member), make_user("wendy")
    supervisors.name_representative({"representative": "leander"}, actor=supervisor)
    approve(register(event, leaving), message="Mind your bad knee.")
    register(event, waiting, or_wait=True)
    ical.new_feed(actor=leaving)

    data = dict(signals.collecting.send(leaving))[privacy.collect]
    assert [(each["title"], each["decision"]) for each in data["event_registrations"]] == [
        ("First aid", "approved")
    ]
    assert [each["supervisor"] for each in data["representations"]] == ["sue"]

    erasure.erase(leaving.id, actor=OPERATOR)
    assert [each.user for each in slots.holders(reload(event))] == [waiting]
    assert profiles.profile_of(member.id).supervisor is None
    assert ical.feed_of(leaving) is None
    stored = str(dump())
    assert ("bad knee" in stored, "leander" in stored) == (False, False)
