import random
from collections import Counter

import pytest

from portal import settings
from portal.core.errors import Conflict, Invalid, NotAllowed
from portal.models import Level, State
from portal.models.trust import FlagKind
from portal.moderation import decisions, record_changes, reviews
from portal.policy.policy import Policy
from portal.trust import flags, rings
from tests.support.commands import steward
from tests.support.factories import OPERATOR, give, make_user, propose, reload, score

RING = range(4)


def simulate(seed, honest, cases, *, ring=RING, disguise=0.0):
    """Each case as its author and its scores in order. The ring's members get there first."""
    chance = random.Random(seed)
    others = range(len(ring), len(ring) + honest)
    keenness = {who: chance.uniform(1, 3) for who in [*ring, *others]}
    for author in chance.choices(list(keenness), list(keenness.values()), k=cases):
        if author in ring:
            yield author, [(who, True) for who in ring if who != author]
            continue
        good = chance.random() < 0.8
        around = [
            w for w in keenness if w != author and (w in others or chance.random() < disguise)
        ]
        around.sort(key=lambda who: chance.expovariate(keenness[who]))
        yield author, [(who, good == (chance.random() < 0.9)) for who in around[:3]]


def found_in(cases):
    scored, approved = Counter(), Counter()
    for author, scores in cases:
        for who, in_favour in scores:
            scored[who, author] += 1
            approved[who, author] += in_favour
    network = rings.Network(rings.Pair(*pair, scored[pair], approved[pair]) for pair in scored)
    return [[member.user for member in ring] for ring in network.rings()]


@pytest.mark.parametrize("disguise", [0, 1])
@pytest.mark.parametrize("honest", [6, 12, 30])
def test_the_ring_is_found_and_no_honest_person(honest, disguise):
    for seed in range(10):
        assert found_in(simulate(seed, honest, 25 * (honest + 4), disguise=disguise)) == [[*RING]]


@pytest.mark.parametrize("honest", [4, 6, 12, 30])
def test_an_honest_community_of_any_size_is_no_ring(honest):
    for seed in range(10):
        assert found_in(simulate(seed, honest, 25 * honest, ring=())) == []


def test_the_report_names_the_ring_whose_scores_settle_nothing_until_it_is_cleared(moderator, api):
    settings.change({"spot_check_every": 0}, actor=OPERATOR)
    people = [make_user(f"{'ring' if n in RING else 'honest'}{n}") for n in range(10)]
    for person in people:
        give(person, Level.EDITOR)

    def submit(author, name):
        return record_changes.create("product", {"name": name}, actor=people[author])

    for number, (author, scores) in enumerate(simulate(2, 6, 60)):
        submission = submit(author, f"Thing {number}")
        for who, in_favour in scores:
            if submission.is_waiting:
                submission = reviews.score(submission.id, 9 if in_favour else 2, actor=people[who])

    report = steward("consensus", "report").stdout
    assert "each other (Products): ring0, ring1, ring2, ring3\n" in report
    assert "honest" not in report
    [flag] = api(moderator).items("/flags?open=true")
    assert all(each["given_within"] == each["given"] > 0 for each in flag["evidence"])

    submission = score(submit(0, "One more"), people[1:4], 10, 10, 10)
    assert submission.status is State.PENDING
    assert score(submit(4, "Not theirs"), people[1:4], 10, 10, 10).status is State.CONFIRMED

    give(people[0], Level.MODERATOR)
    with pytest.raises(NotAllowed):
        flags.clear(flag["id"], actor=people[0], message="We are fine")
    with pytest.raises(Invalid):
        flags.clear(flag["id"], actor=moderator)
    flags.clear(flag["id"], actor=moderator, message="They share a shift")
    assert reload(submission).status is State.CONFIRMED
    assert flags.scan(actor=moderator) == []
    with pytest.raises(Conflict):
        flags.clear(flag["id"], actor=moderator, message="Again")


def test_changing_a_value_back_and_forth_is_flagged_once_and_punishes_nobody(
    editor, moderator, product, web
):
    def change(*stocks):
        return [
            decisions.confirm(propose(product, editor, stock=n).id, actor=moderator) for n in stocks
        ]

    submissions = change(11, 10)
    assert flags.scan(actor=moderator) == []
    submissions += change(11)
    before = reload(editor).__data__
    [flag] = flags.scan(actor=moderator)
    assert (flag.kind, flag.evidence) == (
        FlagKind.BACK_AND_FORTH,
        [{"submission": c.id} for c in submissions],
    )
    assert (flags.scan(actor=moderator), reload(editor).__data__) == ([], before)
    give(editor, Level.MODERATOR, record=product)
    assert list(flags.visible(Policy(editor))) == []
    assert "Stock 11 → 10" in web(moderator).text(f"/flags/details/?id={flag.id}")
    flags.clear(flag.id, actor=moderator, message="A recount")
    assert flags.scan(actor=moderator) == []
