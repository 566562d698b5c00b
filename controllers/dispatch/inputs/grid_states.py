"""The states that the grid passes through within a plan, as its lines go out and return."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from controllers.outlook import Outlook
from scenarios.arrays import Array, Indices
from scenarios.schema import System
from simulators.grid.network import ShiftFactors, shift_factors

LinesOut = tuple[str, ...]


def lines_out(outlook: Outlook) -> list[LinesOut]:
    """By step."""
    lines = sorted(outlook.out.keys() & outlook.system.grid.lines.keys())
    steps = range(len(outlook.edges) - 1)
    return [tuple(line for line in lines if outlook.out[line][step]) for step in steps]


def distinct_states(outlook: Outlook) -> tuple[LinesOut, ...]:
    return tuple(sorted(set(lines_out(outlook))))


@dataclass(frozen=True)
class GridStates:
    system: System
    states: tuple[LinesOut, ...]

    @cached_property
    def factors(self) -> list[ShiftFactors]:
        return [shift_factors(self.system, frozenset(lines)) for lines in self.states]

    @cached_property
    def bus_index(self) -> dict[str, int]:
        return {bus: index for index, bus in enumerate(self.system.names("bus"))}

    @cached_property
    def part(self) -> Indices:
        """By bus: a number that it shares with the buses from which no state cuts it off."""
        islands = np.array([factors.island for factors in self.factors])
        return np.unique(islands, axis=1, return_inverse=True)[1].ravel()

    def is_active(self, outlook: Outlook) -> Array:
        """[state, step]: 1 or 0."""
        by_step = lines_out(outlook)
        return np.array([[lines == state for lines in by_step] for state in self.states], float)
