"""Finding people who mostly approve each other, from counts of who scored whom."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

MIN_APPROVALS = 2
"""In each direction, for two people to count as linked."""

MOSTLY = 2 / 3
NEARLY_ALWAYS = 0.9
CHANCE = 0.001
"""How unlikely a member's approvals must be, had they fallen where everybody's fall."""


class Pair(NamedTuple):
    """How often one person scored another's submissions, and how often in favour."""

    reviewer: int
    author: int
    reviews: int
    approvals: int


class Member(NamedTuple):
    """A member's approvals: all that they gave and got, and those within the ring."""

    user: int
    given: int
    given_within: int
    received: int
    received_within: int


class Network:
    def __init__(self, pairs: Iterable[Pair]) -> None:
        self.reviews: Counter[tuple[int, int]] = Counter()
        self.approvals: Counter[tuple[int, int]] = Counter()
        self.given: Counter[int] = Counter()
        self.received: Counter[int] = Counter()
        for reviewer, author, reviews, approvals in pairs:
            self.reviews[reviewer, author] = reviews
            self.approvals[reviewer, author] = approvals
            self.given[reviewer] += approvals
            self.received[author] += approvals
        self.total = self.given.total()
        self.people = {person for pair in self.reviews for person in pair}
        self.links: dict[int, set[int]] = defaultdict(set)
        for one, other in self.reviews:
            if self._favours(one, other) and self._favours(other, one):
                self.links[one].add(other)

    def rings(self) -> Iterator[list[Member]]:
        """Linked groups, cut down to those who keep to the group more than chance explains."""
        groups = list(self._linked(set(self.links)))
        while groups:
            group = groups.pop()
            members = [self._member(person, group) for person in sorted(group)]
            core = {member.user for member in members if self._keeps_to(member, group)}
            if core != group:
                groups += self._linked(core)
            elif self._is_a_ring(group):
                yield members

    def _favours(self, reviewer: int, author: int) -> bool:
        approvals = self.approvals[reviewer, author]
        if approvals < max(MIN_APPROVALS, MOSTLY * self.reviews[reviewer, author]):
            return False
        return approvals / self.given[reviewer] > self._share(
            self.received, {author}, reviewer
        ) or (approvals / self.received[author] > self._share(self.given, {reviewer}, author))

    def _linked(self, people: set[int]) -> Iterator[set[int]]:
        left = set(people)
        while left:
            group = frontier = {left.pop()}
            while frontier := {other for one in frontier for other in self.links[one]} & left:
                left -= frontier
                group = group | frontier
            if len(group) > 1:
                yield group

    def _member(self, person: int, group: set[int]) -> Member:
        return Member(
            person,
            self.given[person],
            sum(self.approvals[person, other] for other in group),
            self.received[person],
            sum(self.approvals[other, person] for other in group),
        )

    def _keeps_to(self, member: Member, group: set[int]) -> bool:
        """Either way round: scoring others as well does not hide who approves one's own work."""
        return any(
            within >= MOSTLY * count
            and _chance(within, count, self._share(totals, group, member.user)) < CHANCE
            for within, count, totals in (
                (member.given_within, member.given, self.received),
                (member.received_within, member.received, self.given),
            )
        )

    def _is_a_ring(self, group: set[int]) -> bool:
        """A ring is at most half of the people, and nearly always approves within itself.

        The people outside a ring keep to themselves too, but they are more, and sometimes object.
        """
        within = [(one, other) for one in group for other in group]
        approvals = sum(self.approvals[pair] for pair in within)
        reviews = sum(self.reviews[pair] for pair in within)
        return 2 * len(group) <= len(self.people) and approvals >= NEARLY_ALWAYS * reviews

    def _share(self, counts: Counter[int], group: set[int], besides: int) -> float:
        """The group's part of all approvals, leaving one person out."""
        return sum(counts[person] for person in group - {besides}) / (self.total - counts[besides])


def _chance(hits: int, trials: int, share: float) -> float:
    """At most the probability of so many hits or more (Chernoff's bound)."""
    found = hits / trials
    if found <= share:
        return 1.0
    sides = ((found, share), (1 - found, 1 - share))
    return math.exp(-trials * sum(seen * math.log(seen / due) for seen, due in sides if seen))
