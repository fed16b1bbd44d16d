"""Finding text blocks that no letter can contain without breaking a rule.

A letter that contains a block can be cut down to that block, one chosen block for each of its `or`
and `xor` rules, and what those need in turn. So it is enough to try those choices.
"""

import graphlib
from collections.abc import Mapping, Sequence

Rules = Sequence[tuple[str, Sequence[str]]]
Choices = dict[tuple[str, int], str]
"""The block chosen to satisfy a rule, by the rule's own block and its index there."""

EFFORT = 1_000_000
"""The question is NP-hard. After this many steps the remaining blocks are taken to be usable."""


class Search:
    def __init__(self, requires: Mapping[str, Rules], exclusions: Mapping[str, set[str]]) -> None:
        self.requires, self.exclusions = requires, exclusions
        self.usable: set[str] = set()
        self.effort = EFFORT

    def is_unusable(self, block: str) -> bool:
        attempts: list[Choices] = [{}]
        while attempts:
            if block in self.usable or self.effort < 0:
                return False
            choices = attempts.pop()
            earlier, undecided = self._needed(block, choices)
            if not self._fits_together(earlier, choices):
                continue
            if undecided is None:
                self.usable.update(earlier)
                return False
            ids = self.requires[undecided[0]][undecided[1]][1]
            self.effort -= len(ids) * (len(choices) + 1)
            attempts.extend(choices | {undecided: option} for option in reversed(ids))
        return True

    def _needed(
        self, block: str, choices: Choices
    ) -> tuple[dict[str, set[str]], tuple[str, int] | None]:
        """The blocks needed so far, each with those before it, and a rule that awaits a choice."""
        earlier: dict[str, set[str]] = {}
        undecided = None
        waiting = [block]
        while waiting:
            if (current := waiting.pop()) in earlier:
                continue
            earlier[current] = set()
            for number, (kind, ids) in enumerate(self.requires[current]):
                self.effort -= len(ids)
                if kind == "and" or len(ids) == 1:
                    earlier[current].update(ids)
                elif (current, number) in choices:
                    earlier[current].add(choices[current, number])
                else:
                    undecided = undecided or (current, number)
            waiting.extend(sorted(earlier[current]))
        return earlier, undecided

    def _fits_together(self, earlier: dict[str, set[str]], choices: Choices) -> bool:
        if any(not self.exclusions[needed].isdisjoint(earlier) for needed in earlier):
            return False
        order = graphlib.TopologicalSorter(earlier)
        for (block, number), chosen in choices.items():
            kind, ids = self.requires[block][number]
            # The other blocks of an `xor` may be in the letter, but only further down.
            for other in ids if kind == "xor" else ():
                if other in earlier and other not in (chosen, block):
                    order.add(other, block)
        try:
            order.prepare()
        except graphlib.CycleError:
            return False
        return True
