"""Nobody ends up with more level, scope or time than the approver held."""

import contextlib
import random
from datetime import timedelta

import pytest

from portal.access import groups, rights
from portal.core.errors import Invalid, NotAllowed, Refusal
from portal.invitations import actions
from portal.invitations.resources import Resource
from portal.models import Level, LogEntry, ManagerRight, Membership, now
from portal.models.invitations import Cause, Invitation
from portal.policy.policy import Policy
from tests.support.factories import OPERATOR, give, make_product, make_user, reload
from tests.support.invitations import ask

DAY = timedelta(days=1)


@pytest.fixture
def temp():
    user = make_user("tim")
    give(user, Level.ADMIN, valid_to="10d")
    return user


def test_an_approver_may_shorten_but_never_exceed_their_own_time(temp, member):
    request = ask("request", member, duration="30d")
    with pytest.raises(NotAllowed, match="Your own right ends"):
        actions.approve(request.id, actor=temp)
    with pytest.raises(NotAllowed, match="Your own right ends"):
        ask("invite", temp, email="new@example.org")
    with pytest.raises(Invalid, match="not lengthen"):
        actions.approve(request.id, actor=temp, duration="31d")
    assert actions.approve(request.id, actor=temp, duration="9d").status == "accepted"


def test_accepting_late_does_not_stretch_the_approvers_time(clock, temp, admin, member):
    invitation = ask("invite", temp, user="pia", duration="9d")
    clock.shift(2 * DAY)
    failed = actions.accept(invitation.id, actor=member)
    assert (failed.status, failed.cause) == ("error", Cause.AUTHORITY)
    assert Policy(member).level("product") is Level.VIEWER
    assert actions.retry(invitation.id, actor=admin).status == "accepted"
    assert ManagerRight.get(user=member).granted_by == admin


def test_an_admin_right_that_is_yet_to_begin_gives_no_say_and_no_time(temp, member, editor):
    give(editor, Level.ADMIN, valid_from=now() + DAY)
    give(temp, Level.ADMIN, valid_from=now() + 20 * DAY)
    assert ask("invite", editor, user="pia").status == "created"
    with pytest.raises(NotAllowed, match="Your own right ends"):
        rights.grant(member, "product", Level.EDITOR, actor=temp, valid_to="30d")


def test_what_is_yet_to_begin_goes_with_its_granter(temp, member, editor, team):
    give(team, Level.ADMIN)
    later = {"actor": temp, "valid_from": now() + DAY, "valid_to": "2d"}
    planted = (
        rights.grant(editor, "product", Level.ADMIN, **later),
        groups.add(team, editor, **later),
    )
    running = rights.grant(member, "product", Level.EDITOR, actor=temp, valid_to="2d")
    rights.revoke(ManagerRight.get(user=temp).id, actor=OPERATOR)
    assert [bool(reload(each).revoked_at) for each in (*planted, running)] == [True, True, False]


def test_revoking_lists_the_whole_chain(temp, member, editor):
    second = rights.grant(member, "product", Level.ADMIN, actor=temp, valid_to="9d")
    third = rights.grant(editor, "product", Level.ADMIN, actor=member, valid_to="8d")
    back = rights.grant(temp, "product", Level.ADMIN, actor=editor, valid_to="7d")
    first = ManagerRight.get(user=temp, granted_by=None)
    assert rights.granted_under(Policy(OPERATOR), first) == [second, third, back]
    later = rights.grant(
        member, "product", Level.EDITOR, actor=temp, valid_from=now() + DAY, valid_to="1d"
    )
    rights.revoke(first.id, actor=OPERATOR, also=[back.id, later.id])
    assert LogEntry.select().where(LogEntry.event == "revoked").count() == 3


def test_a_right_that_the_group_gains_after_approval_is_checked_too(temp, editor, team):
    give(team, Level.EDITOR)
    invitation = ask("invite", temp, resource=Resource(group=team), user="edda", duration="5d")
    give(team, Level.ADMIN, "category")
    assert actions.accept(invitation.id, actor=editor).cause is Cause.AUTHORITY


@pytest.mark.parametrize("seed", range(2))
def test_no_conspiracy_gets_beyond_what_its_members_were_given(seed, clock):
    """Four people try every way there is. Two hold Admin: on one record each, for a while."""
    dice = random.Random(seed)
    first, second, third = (make_product(name) for name in "abc")
    people = [make_user(name) for name in ("p", "q", "r", "s")]
    teams = [groups.create(name, actor=OPERATOR) for name in ("A", "B", "Closed")]
    limits = {
        str(first.id): give(people[0], Level.ADMIN, record=first, valid_to="10d").valid_to,
        str(second.id): give(
            people[1], Level.ADMIN, record=second, action="update", valid_to="20d"
        ).valid_to,
    }
    give(teams[2], Level.VIEWER, record=first)
    give(teams[2], Level.ADMIN, "category", valid_from=now() + 15 * DAY)
    give(people[2], Level.ADMIN, record=third, valid_from=now() + 100 * DAY)
    given = ManagerRight.select().count()

    def attempt(actor):
        held = [each.key for each in Policy(actor).rights() if each.level is Level.ADMIN]
        key = dice.choice(held if held and dice.random() < 0.7 else [None, *limits, str(third.id)])
        level, length = (
            dice.choice([*Level, Level.ADMIN]),
            dice.choice([None, "2d", "4d", "6d", "12d"]),
        )
        starts, other = dice.choice([None, None, now() + 5 * DAY]), dice.choice(people)
        resource = dice.choice(
            [Resource("product", key)] * 2 + [Resource(group=dice.choice(teams))]
        )
        period, way = {"valid_from": starts, "valid_to": length}, dice.random()
        if way < 0.35:
            holder, action = dice.choice([*people, *teams]), dice.choice([None, "update"])
            rights.grant(holder, "product", level, actor=actor, key=key, action=action, **period)
        elif way < 0.45:
            groups.add(dice.choice(teams), other, actor=actor, **period)
        elif way < 0.7:
            kind = dice.choice(["request", "invite", "change_role"])
            who = {} if kind == "request" else {"user": other.username}
            ask(kind, actor, level, resource, duration=length, **who)
        elif found := list(Invitation.select().where(Invitation.closed_at.is_null())):
            invitation = dice.choice(found)
            step = {"created": actions.approve, "approved": actions.accept}.get(
                invitation.status, actions.retry
            )
            step(invitation.id, actor=invitation.user if step is actions.accept else actor)

    for _ in range(140):
        clock.shift(timedelta(minutes=90))
        with contextlib.suppress(Refusal):
            attempt(dice.choice([*people, *people[:2], people[0]]))

    gained = list(ManagerRight.select().order_by(ManagerRight.id).offset(given))
    assert len(gained) >= 5
    for right in gained:
        assert right.valid_to <= limits[right.key]
        assert right.key == str(first.id) or right.action_id == "update"
        assert right.user != right.granted_by
    for membership in Membership.select():
        assert membership.group != teams[2]
        assert membership.valid_to <= max(limits.values())
