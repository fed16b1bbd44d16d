"""The sample community's trainings and shifts, with a supervisor on holiday."""

from datetime import timedelta
from typing import Any

from portal.demo.community import Community
from portal.events import (
    approvals,
    lifecycle,
    profile_choices,
    profiles,
    registrations,
    supervisors,
)
from portal.models import clock, now
from portal.models.events import CommunityEvent, Decision


def play(c: Community) -> None:
    with clock.backdated(timedelta(days=6)):
        _fill_in_profiles(c)
        _plan(c)


def _fill_in_profiles(c: Community) -> None:
    mona = c["mona"]
    for name in ("Ireland", "United Kingdom"):
        profile_choices.countries.add({"name": name}, actor=mona)
    for rules, titles in (
        (profile_choices.levels, ("Newcomer", "Regular", "Key holder")),
        (profile_choices.units, ("Shop floor", "Stockroom", "Office")),
    ):
        for order, title in enumerate(titles, start=1):
            rules.add({"title": title, "sort_order": order}, actor=mona)
    for who, level, unit, more in (
        ("edda", "Key holder", "Shop floor", {"is_supervisor": True}),
        ("sam", "Key holder", "Office", {"is_supervisor": True}),
        ("pia", "Newcomer", "Shop floor", {"supervisor": "edda"}),
        ("tomas", "Regular", "Stockroom", {"supervisor": "edda"}),
        ("yuki", "Regular", "Office", {"supervisor": "sam"}),
    ):
        raw = {"country": "United Kingdom", "level": level, "unit": unit, **more}
        profiles.change(c.people[who].id, raw, actor=mona)
    supervisors.name_representative({"representative": "sam", "valid_to": "21d"}, actor=c["edda"])


def _plan(c: Community) -> None:
    shift = _event(c, "edda", "Stocktake shift", 2, "09:00", duration=180, place="Stockroom")
    _register(c, shift, pia=Decision.APPROVED, tomas=Decision.APPROVED)

    baking = _event(
        c,
        "bruno",
        "Sourdough for beginners",
        10,
        "18:30",
        duration=120,
        maximum_participants=3,
        place="Castell's Bakehouse",
        description="Bring an apron and a jar. You take a starter home.",
    )
    _register(c, baking, runa=Decision.REJECTED, yuki=Decision.APPROVED, tomas=None, rafi=None)
    registrations.register(baking.id, actor=c["pia"], or_wait=True)

    till = _event(c, "mona", "Working the till", 8, "14:00", maximum_participants=6, place="Shop")
    _register(c, till, pia=None, yuki=None, ravi=None, bruno=Decision.APPROVED)

    aid = _event(c, "sam", "First aid refresher", 13, "10:00", duration=240, place="Village hall")
    _register(c, aid, tomas=None)
    lifecycle.change(aid.id, {"canceled": True}, actor=c["sam"])

    _event(c, "pia", "Members' supper", 15, "19:00", duration=180, leisure=True, place="The yard")
    _event(c, "edda", "Ordering from the mill", 20, "16:00", published=False)


def _event(c: Community, who: str, title: str, days: int, at: str, **more: Any) -> CommunityEvent:
    when = {"date": now().date() + timedelta(days=days), "time_begin": at}
    return lifecycle.create({"title": title, "published": True, **when, **more}, actor=c[who])


def _register(c: Community, event: CommunityEvent, **decisions: Decision | None) -> None:
    for who, decision in decisions.items():
        registration = registrations.register(event.id, actor=c[who])
        if decision:
            decider = profiles.profile_of(registration.user_id).supervisor or c["mona"]
            approvals.decide(registration.id, decision, actor=decider)
