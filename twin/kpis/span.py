"""What the plants did over a stretch of a run."""

from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Array
from simulators.signals import Readings


@dataclass(frozen=True)
class Span:
    """A stretch of a run at one step length."""

    edges_s: Array
    means: Readings  # each [element, step]
    gained_mwh: dict[str, float]  # change of stored heat, by kind

    def integral(self, rate: Array) -> float:
        """Over time in hours, and over all elements."""
        return float(np.sum(rate * np.diff(self.edges_s)) / 3600)

    def total(self, variable: str, *kinds: str) -> float:
        return sum(self.integral(self.means[kind, variable]) for kind in kinds)
