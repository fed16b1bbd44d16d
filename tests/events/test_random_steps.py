"""Random steps on one event, against a count that is kept apart from the portal's."""

import random
from collections import Counter
from dataclasses import dataclass, field

from portal.core.errors import Refusal
from portal.events import lifecycle, registrations
from portal.models.events import EventRegistration
from tests.support.events import approve, crowd, make_event, register, reject
from tests.support.factories import reload
from tests.support.probes import rolled_back

SEEDS, STEPS = range(5), 120
WEIGHTS = {
    "register": 4,
    "wait": 4,
    "cancel": 3,
    "approve": 2,
    "reject": 1,
    "maximum": 2,
    "leisure": 1,
}


@dataclass
class Ledger:
    """The rules in their plainest form. Each step answers whether it is taken."""

    most: int = 2
    is_leisure: bool = False
    coming: set = field(default_factory=set)
    line: list = field(default_factory=list)
    decisions: dict = field(default_factory=dict)

    def held(self, is_leisure):
        return {who for who in self.coming if is_leisure or self.decisions[who] != "rejected"}

    @property
    def free(self):
        return self.most - len(self.held(self.is_leisure))

    def register(self, who, or_wait=False):
        may_wait = or_wait and self.decisions.get(who) != "rejected"
        if self.is_leisure or who in (*self.coming, *self.line) or not (self.free or may_wait):
            return False
        (self.coming.add if self.free else self.line.append)(who)
        self.decisions.setdefault(who, "undecided")
        return True

    def cancel(self, who):
        for place in (self.coming, self.line):
            if who in place:
                place.remove(who)
                return True
        return False

    def decide(self, who, decision):
        if self.is_leisure or who not in self.coming or self.decisions[who] == decision:
            return False
        if self.decisions[who] == "rejected" and not self.free:
            return False
        self.decisions[who] = decision
        return True

    def change(self, most, is_leisure):
        if most < len(self.held(is_leisure)):
            return False
        self.most, self.is_leisure = most, is_leisure
        return True

    def move_up(self):
        while self.line and self.free and not self.is_leisure:
            self.coming.add(self.line.pop(0))
            yield "moved up"


def step(name, chance, event, presenter, guest, ledger):
    """Take a step in the ledger. Returns whether it was taken, and the same step in the portal."""
    who, mine = guest.id, registrations.find(event, guest.id) or EventRegistration(id=0)
    match name:
        case "register" | "wait":
            waits = name == "wait"
            return ledger.register(who, waits), lambda: register(event, guest, or_wait=waits)
        case "cancel":
            return ledger.cancel(who), lambda: registrations.cancel(event.id, actor=guest)
        case "approve":
            return ledger.decide(who, "approved"), lambda: approve(mine)
        case "reject":
            return ledger.decide(who, "rejected"), lambda: reject(mine)
    most = chance.randint(1, 4) if name == "maximum" else ledger.most
    is_leisure = name == "leisure" and not ledger.is_leisure
    raw = {"maximum_participants": most, "leisure": is_leisure}
    return ledger.change(most, is_leisure), lambda: lifecycle.change(event.id, raw, actor=presenter)


def test_no_steps_overbook_an_event_or_miscount_its_slots(presenter):
    guests, seen = crowd(6), Counter()
    for seed in SEEDS:
        chance, ledger = random.Random(seed), Ledger()
        with rolled_back():
            event = make_event(presenter, maximum_participants=ledger.most)
            for number, name in enumerate(chance.choices([*WEIGHTS], WEIGHTS.values(), k=STEPS)):
                guest = chance.choice(guests)
                again = " again" if name == "register" and guest.id in ledger.decisions else ""
                expected, take = step(name, chance, event, presenter, guest, ledger)
                seen.update([(name + again, expected), *ledger.move_up()])
                try:
                    taken = bool(take())
                except Refusal:
                    taken = False

                place = f"seed {seed}, step {number}: {name}"
                rows = list(EventRegistration.select().order_by(EventRegistration.turn))
                assert taken == expected, place
                assert reload(event).free_slots == ledger.free >= 0, place
                assert {r.user_id for r in rows if r.attendance == "attending"} == ledger.coming
                assert [r.user_id for r in rows if r.attendance == "waiting"] == ledger.line
                assert {r.user_id: r.decision for r in rows} == ledger.decisions

    outcomes = [(name, taken) for name in (*WEIGHTS, "register again") for taken in (True, False)]
    assert [each for each in (*outcomes, "moved up") if not seen[each]] == []
