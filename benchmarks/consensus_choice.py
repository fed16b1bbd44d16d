"""Choose the two free constants of the consensus rule on simulated crowds, not on recorded ones.

    python benchmarks/consensus_choice.py

The cost of a setting is its reviews an item, plus 100 for each wrong verdict.
"""

import itertools
import math
import random
from statistics import fmean

from portal.trust import consensus, replay

WRONG_VERDICT = 100
ITEMS = 500


def crowd(seed, share_good, people, reviews):
    """Careful and careless reviewers, yes-sayers and coin tossers; a few do most of the work."""
    chance = random.Random(seed)

    def skills():
        kinds = [(chance.uniform(0.6, 0.97), chance.uniform(0.6, 0.97)), (0.97, 0.1), (0.5, 0.5)]
        return chance.choices(kinds, [7, 1.5, 1.5])[0]

    reviewers = [skills() for _ in range(people)]
    truth = {str(item): chance.random() < share_good for item in range(ITEMS)}
    answers = []
    for item, good in truth.items():
        keenest = sorted(range(people), key=lambda who: chance.expovariate(1 / (who + 1)))
        for who in keenest[:reviews]:
            is_right = chance.random() < reviewers[who][0 if good else 1]
            answers.append(replay.Answer(item, str(who), good == is_right))
    return answers, truth


def main():
    kinds = itertools.product((0.2, 0.5, 0.85), (15, 60), (3, 5, 12))
    crowds = [crowd(seed, *kind) for seed, kind in enumerate(list(kinds) * 2)]
    print("| Newcomer right | Presumed cases | Right | Reviews | Cost |\n" + "|---" * 5 + "|")
    for right, cases in itertools.product((0.65, 0.7, 0.75, 0.8), (1, 2, 3, 5, 10)):
        consensus.NEWCOMER_RIGHT, consensus.PRESUMED = right, cases * consensus.CHECKED
        consensus.UNIT = math.log(right / (1 - right))
        outcomes = []
        for answers, truth in crowds:
            checked = dict(list(truth.items())[::10])
            results = (r for r in replay.run(answers, checked, 3) if r.item not in checked)
            outcomes += [(r.good == truth[r.item], r.reviews) for r in results]
        accuracy, reviews = map(fmean, zip(*outcomes, strict=True))
        cost = reviews + WRONG_VERDICT * (1 - accuracy)
        print(f"| {right} | {cases} | {accuracy:.2%} | {reviews:.2f} | {cost:.2f} |", flush=True)


if __name__ == "__main__":
    main()
