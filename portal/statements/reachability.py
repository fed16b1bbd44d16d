"""Whether any letter can hold a block without breaking a rule.

A letter that holds it can be cut down to the block, one chosen support for each `or` and `xor`, and
their supports in turn. So it is enough to try those choices.
"""

import graphlib
from collections.abc import Mapping, Sequence

Rules = Sequence[tuple[str, Sequence[str]]]
Choices = dict[tuple[str, int], str]
"""The support chosen for a rule, by its block and its number there."""

EFFORT = 1_000_000
"""The question is NP-hard. After this many steps the remaining blocks are taken to be usable."""


class Search:
    def __init__(self, requires: Mapping[str, Rules], exclusions: Mapping[str, set[str]]) -> None:
        self.requires, self.exclusions = requires, exclusions
        self.usable: set[str] = set()
        self.effort = EFFORT

    def is_hopeless(self, block: str) -> bool:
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
            attempts.extend(choices | {undecided: each} for each in reversed(ids))
        return True

    def _needed(
        self, block: str, choices: Choices
    ) -> tuple[dict[str, set[str]], tuple[str, int] | None]:
        """The blocks needed so far, each with those before it, and a rule that awaits a choice."""
        earlier: dict[str, set[str]] = {}
        undecided = None
        waiting = [block]
        while waiting:
            if (each := waiting.pop()) in earlier:
                continue
            earlier[each] = set()
            for number, (kind, ids) in enumerate(self.requires[each]):
                self.effort -= len(ids)
                if kind == "and" or len(ids) == 1:
                    earlier[each].update(ids)
                elif (each, number) in choices:
                    earlier[each].add(choices[each, number])
                else:
                    undecided = undecided or (each, number)
            waiting.extend(sorted(earlier[each]))
        return earlier, undecided

    def _fits_together(self, earlier: dict[str, set[str]], choices: Choices) -> bool:
        if any(not self.exclusions[each].isdisjoint(earlier) for each in earlier):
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
