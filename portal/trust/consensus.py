"""How reviews settle a submission. It uses no database: the queue and the replay both run it.

Each reviewer has one error rate for good submissions and one for bad. A vote weighs the logarithm
of how much likelier that reviewer is to cast it when it is right than when it is wrong, in units
of a newcomer's vote.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

NEWCOMER_RIGHT = 0.75
"""How often an unknown reviewer is taken to be right."""

MODERATOR_STRENGTH = 10
"""The strength of a moderator's verdict. Counts are whole tenths, so they add up exactly."""

AUTOMATIC_STRENGTH = 3
"""The strength of the reviews' own verdict. At full strength, yes-sayers confirm each other."""

MIN_VOTES_TO_LEARN = 3
"""With this many votes, a submission that ends with no verdict counts the way it leans.

Clear ones alone would flatter everybody: the hard ones are where reviewers differ. With fewer
votes, a reviewer would only be agreeing with themselves.
"""

PRIOR_STRENGTH = 2 * MODERATOR_STRENGTH
"""The prior for a newcomer is as strong as two moderators' verdicts of each kind."""

SHARE_OF_LEAD = 0.9
"""The most that one vote, or the base rate, can weigh. Below 1, so that neither settles alone."""

UNIT = math.log(NEWCOMER_RIGHT / (1 - NEWCOMER_RIGHT))


@dataclass(frozen=True)
class Reviewer:
    """How somebody has voted on submissions that turned out good, and on bad ones."""

    for_good: int = 0
    against_good: int = 0
    for_bad: int = 0
    against_bad: int = 0

    def weight(self, in_favour: bool, lead: int) -> float:
        """Positive for, negative against. Somebody who is mostly wrong counts for nothing."""
        passes_good = _share_right(self.for_good, self.against_good)
        stops_bad = _share_right(self.against_bad, self.for_bad)
        odds = passes_good / (1 - stops_bad) if in_favour else stops_bad / (1 - passes_good)
        size = min(max(0.0, math.log(odds) / UNIT), SHARE_OF_LEAD * lead)
        return round(size if in_favour else -size, 2) + 0  # adding 0 turns -0.0 into 0.0

    def updated(self, in_favour: bool, good: bool, strength: int) -> Self:
        name = f"{'for' if in_favour else 'against'}_{'good' if good else 'bad'}"
        return replace(self, **{name: getattr(self, name) + strength})


@dataclass(frozen=True)
class VerdictCounts:
    """How reviewed submissions have turned out."""

    good: int = 0
    bad: int = 0

    def weight(self, lead: int) -> float:
        odds = (self.good + PRIOR_STRENGTH) / (self.bad + PRIOR_STRENGTH)
        most = SHARE_OF_LEAD * lead
        return round(min(max(-most, math.log(odds) / UNIT), most), 2) + 0

    def updated(self, good: bool, strength: int) -> Self:
        return replace(self, good=self.good + strength * good, bad=self.bad + strength * (not good))


def total(weights: Iterable[float]) -> float:
    return round(sum(weights), 2) + 0.0


def verdict(weights: Iterable[float], lead: int) -> bool | None:
    """Whether the votes settle a submission as good or as bad. The base rate plays no part."""
    evidence = total(weights)
    return evidence > 0 if abs(evidence) >= lead else None


def leans_good(weights: Iterable[float], base_rate: float) -> bool:
    """The better guess about a submission that has not settled."""
    return total([*weights, base_rate]) > 0


def _share_right(right: int, wrong: int) -> float:
    return (right + NEWCOMER_RIGHT * PRIOR_STRENGTH) / (right + wrong + PRIOR_STRENGTH)
