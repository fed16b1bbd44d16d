"""The states that a kind of row moves through. Each capability has its table in `states.py`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from portal.core.errors import Conflict

Row = TypeVar("Row")
State = TypeVar("State")
Step = TypeVar("Step")


@dataclass(frozen=True)
class StateTable(Generic[Row, State, Step]):
    transitions: Mapping[State, Mapping[Step, State]]
    """For each state that is not final, its steps and where they lead."""
    state_of: Callable[[Row], State]
    refusal: Callable[[Row, Step], Conflict]
    """Builds the error that says why the row cannot take the step."""

    def steps(self, row: Row) -> Mapping[Step, State]:
        """The steps that the row can take now, and where they lead."""
        return self.transitions.get(self.state_of(row), {})

    def require(self, row: Row, step: Step) -> State:
        """Return where the step leads. Raises `Conflict` if the row cannot take it now."""
        if step not in (steps := self.steps(row)):
            raise self.refusal(row, step)
        return steps[step]
