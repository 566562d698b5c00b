"""Soft bounds and quadratic costs, as sums of bounded columns with a linear cost each."""

import numpy as np
from scipy import sparse

from controllers.dispatch.compile.program import Program
from scenarios.arrays import Array, Indices


class Pieces:
    """The first columns are the variables themselves, within their bounds or their first segment.

    Further columns add what lies below a soft bound, above one, or in a later segment.
    With no counts of `segments`, the squares are left to the solver.
    """

    def __init__(self, program: Program, segments: Indices | None) -> None:
        self.own = program.flows.stop
        below = np.flatnonzero(np.isfinite(program.price_below))
        above = np.flatnonzero(np.isfinite(program.price_above))
        counts = np.ones(self.own, dtype=np.intp) if segments is None else segments
        cut = np.repeat(np.arange(self.own), counts - 1)
        rank = np.arange(len(cut)) - np.searchsorted(cut, cut) + 1
        self.variable = np.concatenate([np.arange(self.own), below, above, cut])
        self.breaches = slice(self.own, self.own + len(below) + len(above))
        self._breach_sign = np.repeat([-1.0, 1.0], [len(below), len(above)])

        squares = program.squares * (segments is not None)
        low, width = program.span_low, (program.span_high - program.span_low) / counts
        self._cut, self._cut_start = cut, low[cut] + rank * width[cut]
        self._slope = np.concatenate(
            [
                squares * (2 * low + width),
                -program.price_below[below],
                program.price_above[above],
                squares[cut] * (2 * self._cut_start + width[cut]),
            ]
        )
        self.offset = float(-squares @ (low * (low + width)))
        # The last segment is open, since wind may exceed its farm's rating.
        self._cut_width = np.where(rank == counts[cut] - 1, np.inf, width[cut])
        self._own_lower = np.where(squares > 0, low, -np.inf)
        self._own_upper = np.where(counts > 1, low + width, np.inf)
        starts = np.arange(len(self.variable) + 1, dtype=np.int32)
        entries = (np.ones(len(self.variable)), self.variable.astype(np.int32), starts)
        self.sum = sparse.csc_array(entries, shape=(program.size, len(self.variable)))
        """[variable, column]"""

    def costs(self, slopes: Array) -> Array:
        """From the variables' linear costs."""
        return slopes[self.variable] + self._slope

    def bounds(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """From the variables' bounds."""
        own = np.clip([lower, upper], self._own_lower, self._own_upper)
        breach = np.where([self._breach_sign < 0, self._breach_sign > 0], [[-np.inf], [np.inf]], 0)
        cut = np.clip([lower[self._cut], upper[self._cut]] - self._cut_start, 0.0, self._cut_width)
        lower, upper = np.hstack([own, breach, cut])
        return lower, upper

    def split(self, point: Array, lower: Array, upper: Array) -> Array:
        """The cheapest columns that sum to a point. The bounds are the columns'."""
        own = np.clip(point[: self.own], lower[: self.own], upper[: self.own])
        beyond = (point[: self.own] - own)[self.variable[self.breaches]]
        columns = np.concatenate([own, beyond, point[self._cut] - self._cut_start])
        return np.clip(columns, lower, upper)

    def marginal(self, columns: Array) -> Indices:
        """For each variable, the last of its columns that is in use."""
        in_use = self.own + np.flatnonzero(np.abs(columns[self.own :]) > 1e-9)
        marginal = np.arange(self.own)
        np.maximum.at(marginal, self.variable[in_use], in_use)
        return marginal
