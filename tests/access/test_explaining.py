"""The single check, the list condition, the explainer and the reverse question agree."""

import contextlib
import itertools
import random
from datetime import timedelta

import pytest
from peewee import Select, Value

from portal.access import explain, groups, questions, rights, standing_levels
from portal.access.questions import Question
from portal.accounts import users
from portal.core.errors import NotAllowed, Refusal
from portal.invitations import actions
from portal.models import Level, ManagerRight, Membership, RoleId, User, database, now
from portal.policy import policy
from portal.policy.policy import Policy
from portal.records import tables
from tests.support.commands import steward
from tests.support.factories import OPERATOR, close_to_users, give, make_product, make_user, reload
from tests.support.invitations import ask
from tests.support.probes import recorded_queries

DAY, SECOND = timedelta(days=1), timedelta(seconds=1)
ACTIONS = ("view", "update", "delete", "review", "decide", "grant")


def explained(user, action="update", key=None, at=None):
    return explain.explain(user, Question(action, "product", key, at), asker=Policy(OPERATOR))


def change_something(dice, people, teams, keys):
    period = {
        "valid_from": dice.choice([None, None, now() - 3 * DAY, now() + 2 * DAY]),
        "valid_to": dice.choice([None, "1d", "4d", "9d"]),
    }
    match dice.choice(["grant"] * 5 + ["join"] * 2 + ["revoke", "leave", "account", "standing"]):
        case "grant":
            scope = {"key": dice.choice(keys), "action": dice.choice([None, None, "update"])}
            give_to, level = dice.choice([*people, *teams]), dice.choice(list(Level))
            rights.grant(give_to, "product", level, actor=OPERATOR, **scope, **period)
        case "join":
            groups.add(dice.choice(teams), dice.choice(people), actor=OPERATOR, **period)
        case "revoke":
            rights.revoke(dice.randint(1, ManagerRight.select().count() or 1), actor=OPERATOR)
        case "leave":
            groups.end(dice.randint(1, Membership.select().count() or 1), actor=OPERATOR)
        case "account":
            raw = {"role": dice.choice("UUURMA"), "status": dice.choice("AAAD")}
            users.change(dice.choice(people).id, raw, actor=OPERATOR)
        case "standing":
            cell = (dice.choice([RoleId.USER, RoleId.REVIEWER]), "product")
            standing_levels.change({cell: dice.choice([None, None, *Level])}, actor=OPERATOR)


def answer(person, action, key, at):
    """The explanation, once everything else that answers the question has agreed with it."""
    user, question = reload(person), Question(action, "product", key, at)
    theirs = Policy(user, at)
    level = question.level_needed(theirs.role)
    allowed = theirs.allows(level, "product", key, question.narrowing)
    condition = theirs.condition(level, Value("product"), Value(key or ""), Value(action))
    assert Select(columns=[1]).where(condition).exists(database) is allowed
    if action == "view" and key:
        assert (tables.get("product").find(theirs, key) is not None) is allowed

    found = explained(user, action, key, at)
    assert found.allowed is allowed
    assert any(reason.counts for reason in found.reasons) is allowed
    assert (
        questions.who_may(Policy(OPERATOR), question).where(User.id == user.id).exists() is allowed
    )
    assert bool(questions.sources(question, [user])[user.id]) is allowed or theirs.role is None
    return found.allowed, found.held, found.reasons


@pytest.mark.parametrize(("seed", "few"), [(1, 50), (3, 1), (4, 0)])
def test_all_answers_agree_and_the_past_stays_as_it_was(seed, few, clock, monkeypatch, admin):
    monkeypatch.setattr(policy, "FEW_RIGHTS", few)  # so that both ways of loading rights are tried
    dice = random.Random(seed)
    close_to_users()
    people = [make_user(name) for name in ("p", "q", "r")]
    teams = [groups.create(name, actor=OPERATOR) for name in "AB"]
    keys = [None, *(str(make_product(name).id) for name in "ab")]
    possible, given = list(itertools.product(people, ACTIONS, keys)), []
    for _ in range(30):
        for _ in range(2):
            with contextlib.suppress(Refusal):
                change_something(dice, people, teams, keys)
        clock.shift(timedelta(hours=dice.choice([1, 7, 25])) + 60 * SECOND)
        given += [(asked, now(), answer(*asked, None)) for asked in dice.sample(possible, 2)]
        clock.shift(60 * SECOND)

    assert {allowed for _asked, _at, (allowed, *_why) in given} == {True, False}
    for asked, at, then in given:
        assert answer(*asked, at) == then


def test_the_near_misses_are_named(clock, member, admin, product):
    other, team = make_product("Rye"), groups.create("Team", actor=OPERATOR)
    give(member, Level.EDITOR, valid_to="1d")
    give(member, Level.EDITOR, valid_from=now() + 5 * DAY)
    rights.revoke(give(member, Level.MODERATOR).id, actor=admin)
    give(member, Level.EDITOR, record=other)
    give(member, Level.EDITOR, action="delete")
    give(team, Level.EDITOR)
    groups.add(team, member, actor=admin, valid_to="1d")
    request = ask("request", member, Level.MODERATOR)
    clock.shift(2 * DAY)
    asked_at = now()

    found = explained(member, key=str(product.id))
    texts = {reason.kind.value: reason.text for reason in found.reasons}
    assert not found.allowed
    assert list(texts) == [
        *("account", "too_low", "other_action", "not_a_member", "revoked", "not_begun", "ended"),
        *("other_record", "invitation"),
    ]
    assert "“Rye” in Products. That is another record." in texts["other_record"]
    assert texts["invitation"].endswith("It waits for an approver.")
    clock.shift(DAY)
    actions.approve(request.id, actor=admin)
    assert explained(member, key=str(product.id), at=asked_at).reasons == found.reasons


def test_only_granters_and_support_ask_about_others(api, member, editor, product):
    give(member, Level.ADMIN, record=product)
    with pytest.raises(NotAllowed):
        explain.explain(editor, Question("update", "product"), asker=Policy(member))
    asked = f"/why?action=update&target=product&key={product.id}&user="
    assert api(member).get(asked + "edda").json["held"] == "editor"
    assert [api(editor).get(asked + name).status_code for name in ("pia", "nobody")] == [403, 403]


def test_the_commands(clock, member, product):
    before = now().isoformat()
    clock.shift(DAY)
    assert steward("group", "add", "Team").exit_code == 0
    assert steward("group", "join", "Team", "pia", "--until", "3d").exit_code == 0
    give(groups.find("Team"), Level.EDITOR, record=product)
    place = ("update", "product", "--row", product.id)

    allowed = steward("why", "pia", *place)
    assert allowed.exit_code == 0
    assert "+ A right of the group Team gives the level Editor on “Oats”" in allowed.stdout
    assert steward("who", *place).stdout == "pia\tThe group Team\n"
    earlier = steward("why", "pia", *place, "--at", before)
    assert (earlier.exit_code, earlier.stdout[:3]) == (1, "No:")
    malformed = steward("why", "pia", *place, "--at", "soon")
    assert (malformed.exit_code, "--at: Enter a date" in malformed.stderr) == (2, True)
    assert steward("group", "leave", "Team", "pia").exit_code == 0
    assert "The membership ended" in steward("why", "pia", *place).stdout


def test_a_thousand_row_rights_are_loaded_only_when_needed(member):
    close_to_users()
    rows = [{"user": member, "key": str(key), "valid_from": now()} for key in range(1, 1001)]
    ManagerRight.insert_many([{"target": "product", "level": 1, **row} for row in rows]).execute()
    theirs = Policy(member)
    assert theirs.holds_anywhere(Level.EDITOR)
    assert not theirs.holds_anywhere(Level.MODERATOR)
    right = ManagerRight
    listed = right.select().where(
        theirs.condition(Level.EDITOR, right.target, right.key, right.action)
    )
    assert (listed.count(), len(listed.sql()[1]) < 30) == (1000, True)
    with recorded_queries() as queries:
        answers = [theirs.allows(Level.EDITOR, "product", str(key)) for key in range(990, 1010)]
    assert (answers, len(queries)) == ([True] * 11 + [False] * 9, policy.FEW_LOOKUPS + 1)
