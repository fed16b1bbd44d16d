"""Random work on adopted tables leaves a true past, and can all be undone."""

import contextlib
import random
import uuid
from functools import partial

import pytest

from portal import settings
from portal.checks import invariants
from portal.core.errors import Refusal
from portal.models import Level, now
from portal.moderation import bulk_revert, decisions, record_changes, undo
from portal.policy.policy import Policy
from portal.records import history, tables
from portal.trust import scores
from tests.support import shop
from tests.support.factories import OPERATOR, give, make_user, reload

ITEMS, ORDERS = "Stock Item", "order"
STEPS = 60


def records():
    every = map(tables.get, (ITEMS, ORDERS))
    return {(t.name, key): record for t in every for key, record in t.scan(t.rows())}


def propose(chance, author):
    target, key = chance.choice(list(records()))
    values = {"price" if target == ITEMS else "amount": chance.randint(1, 4)}
    if target == ITEMS and chance.random() < 0.5:
        values["comment"] = chance.choice(["red", "blue"])
    if (draw := chance.random()) < 0.5:
        return record_changes.update(target, key, values, actor=author)
    if draw < 0.65:
        return record_changes.delete(target, key, actor=author)
    if target == ORDERS:
        shelf = {"id": str(uuid.UUID(int=chance.getrandbits(128))), "Item Name": "Shelf"}
        return record_changes.create(ITEMS, shelf | {"price": 1}, actor=author)
    return record_changes.create(ORDERS, {"select": "a,b", "item": key, "amount": 1}, actor=author)


def should_continue(chance, case, moderator):
    step = chance.choice([decisions.confirm, decisions.deny, None])
    if not case.is_waiting:
        step = undo.revert if case.status == "confirmed" else undo.reopen
    if step is decisions.confirm and case.action_id == "update" and len(case.new) > 1:
        step = partial(step, fields=[chance.choice(sorted(case.new))])
    if step:
        step(case.id, actor=moderator, message="So", version=case.version)
    else:
        name = "price" if case.target_id == ITEMS else "amount"
        record_changes.revise(case.id, {name: chance.randint(1, 4)}, actor=case.author)


@pytest.mark.parametrize("seed", range(3))
def test_the_past_stays_true_and_one_sweep_restores_the_start(seed, admin):
    shop.adopt()
    shop.sql('UPDATE "Stock Item" SET photo = NULL')
    author, chance = make_user("tara"), random.Random(seed)
    settings.change({"confirmations_needed": seed % 2}, actor=OPERATOR)
    for target in (ITEMS, ORDERS):
        give(author, Level.EDITOR, target)
        scores.set_threshold(target, 0, actor=OPERATOR)
    past, submissions = [(now(), records())], []

    for _step in range(STEPS):
        with contextlib.suppress(Refusal):
            if submissions and chance.random() < 0.6:
                should_continue(chance, reload(chance.choice(submissions[-5:])), admin)
            else:
                submissions.append(propose(chance, author))
        if (present := records()) != past[-1][1]:
            past.append((now(), present))
    sweep = bulk_revert.run(bulk_revert.Scope(author="tara"), actor=admin, message="All of it")

    assert len(past) > 5
    assert (sweep.skipped, list(invariants.adopted_differences())) == ([], [])
    start, end = ({p: r | {"edits": 0} for p, r in e.items()} for e in (past[0][1], records()))
    assert end == start
    assert reload(author).reward_points == 0
    policy, places = Policy(admin), {place for _moment, then in past for place in then}
    for moment, then in past:
        for target, key in places:
            found = history.state_at(policy, tables.get(target), key, moment)
            assert found == then.get((target, key))
