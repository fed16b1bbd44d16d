"""Running the rule of consensus over recorded reviews."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from portal.trust import consensus
from portal.trust.consensus import Reviewer, VerdictCounts


class Answer(NamedTuple):
    item: str
    worker: str
    in_favour: bool


class Result(NamedTuple):
    """Where an item has not `settled`, `good` is the way that the evidence leans."""

    item: str
    good: bool
    reviews: int
    settled: bool


def run(answers: Sequence[Answer], checked: Mapping[str, bool], lead: int) -> list[Result]:
    """Each item's verdict, in the order of first mention. A truth is learned after the verdict."""
    reviewers: dict[str, Reviewer] = defaultdict(Reviewer)
    outcomes = VerdictCounts()
    left = Counter(answer.item for answer in answers)
    votes: dict[str, dict[str, bool]] = defaultdict(dict)
    results: dict[str, Result] = {}

    for item, worker, in_favour in answers:
        if item in results:
            continue
        left[item] -= 1
        votes[item][worker] = in_favour
        weights = [reviewers[who].weight(vote, lead) for who, vote in votes[item].items()]
        verdict = consensus.verdict(weights, lead)
        if verdict is None and left[item]:
            continue
        good = consensus.leans_good(weights, outcomes.weight(lead)) if verdict is None else verdict
        results[item] = Result(item, good, len(weights), settled=verdict is not None)

        cast = votes.pop(item)
        if item in checked or verdict is not None or len(cast) >= consensus.MIN_VOTES_TO_LEARN:
            truth = checked.get(item, good)
            strength = (
                consensus.MODERATOR_STRENGTH if item in checked else consensus.AUTOMATIC_STRENGTH
            )
            outcomes = outcomes.updated(truth, strength)
            for who, vote in cast.items():
                reviewers[who] = reviewers[who].updated(vote, truth, strength)
    return [results[item] for item in left]
