"""Choose the free parts of the consensus rule on simulated crowds, not on recorded ones.

    python benchmarks/consensus_choice.py

The cost of a setting is its reviews an item, plus 100 for each wrong verdict.
"""

import itertools
import math
import random
from statistics import fmean

from portal.trust import consensus, replay

WRONG_VERDICT = 100
NEVER = math.inf


def crowd(seed, items, share_good, people, reviews):
    """Careful and careless reviewers, yes-sayers and coin tossers; a few do most of the work.

    A crowd may be lenient or strict as a whole, and some items are hard for everybody.
    """
    chance = random.Random(seed)
    leniency, spread = chance.gauss(0, 0.5), chance.choice((0, 0.5, 1))

    def skills():
        kinds = [(chance.uniform(0.6, 0.97), chance.uniform(0.6, 0.97)), (0.97, 0.1), (0.5, 0.5)]
        on_good, on_bad = (math.log(p / (1 - p)) for p in chance.choices(kinds, [7, 1.5, 1.5])[0])
        return on_good + leniency, on_bad - leniency

    reviewers = [skills() for _ in range(people)]
    truth = {str(item): chance.random() < share_good for item in range(items)}
    answers = []
    for item, good in truth.items():
        ease = chance.gauss(0, spread)
        keenest = sorted(range(people), key=lambda who: chance.expovariate(1 / (who + 1)))
        for who in keenest[:reviews]:
            odds = math.exp(reviewers[who][0 if good else 1] + ease)
            answers.append(
                replay.Answer(item, str(who), good == (chance.random() < odds / (1 + odds)))
            )
    return answers, truth


def measure(answers, truth):
    checked = dict(list(truth.items())[::10])
    results = [r for r in replay.run(answers, checked, 3) if r.item not in checked]
    return fmean(r.good == truth[r.item] for r in results), fmean(r.reviews for r in results)


def main():
    kinds = itertools.product((300, 2000), (0.2, 0.5, 0.85), (15, 60), (3, 5, 12))
    crowds = [crowd(seed, *kind) for seed, kind in enumerate(list(kinds) * 2)]
    print("| Open cases teach | Newcomer right | Presumed cases | Right | Reviews | Cost |")
    print("|---" * 6 + "|")
    teaching = (NEVER, consensus.MIN_VOTES_TO_LEARN)
    for fewest, right, submissions in itertools.product(teaching, (0.7, 0.75, 0.8), (1, 2, 3, 5)):
        consensus.NEWCOMER_RIGHT, consensus.PRIOR_STRENGTH = (
            right,
            submissions * consensus.MODERATOR_STRENGTH,
        )
        consensus.UNIT, consensus.MIN_VOTES_TO_LEARN = math.log(right / (1 - right)), fewest
        outcomes = [measure(*each) for each in crowds]
        accuracy, reviews = map(fmean, zip(*outcomes, strict=True))
        cost = reviews + WRONG_VERDICT * (1 - accuracy)
        setting = f"{'no' if fewest is NEVER else 'yes'} | {right} | {submissions}"
        print(f"| {setting} | {accuracy:.2%} | {reviews:.2f} | {cost:.2f} |", flush=True)


if __name__ == "__main__":
    main()
