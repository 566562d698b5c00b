"""Friction, and how flows divide between the pipes. The return side mirrors the supply side."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, dijkstra
from scipy.sparse.linalg import splu

from scenarios.arrays import Array, Indices, Mask
from scenarios.static_head import PA_PER_BAR
from simulators.heat.layout import HeatLayout

STANDSTILL_KG_S = 1e-10  # less than this is round-off, and has no direction

_NEWTON_STEPS = 100
_LAST_STEP = 1e-6  # of the greatest flow; the error after such a step is near its square


def friction_factor(reynolds: Array, relative_roughness: Array) -> Array:
    """Darcy's factor: Colebrook's, or the laminar 64/Re where that is greater.

    The two cross near Re = 1000, so pressure drop rises with flow without a jump.
    """
    turbulent = np.maximum(reynolds, 500.0)
    rough = relative_roughness / 3.7
    inverse_root = -2 * np.log10(rough + 5.74 / turbulent**0.9)  # Swamee and Jain's estimate
    for _ in range(2):
        inverse_root = -2 * np.log10(rough + 2.51 * inverse_root / turbulent)
    return np.maximum(inverse_root**-2, 64 / reynolds)


def resistance(layout: HeatLayout, m_kg_s: Array) -> Array:
    """Pressure drop of one pipe of each pair, in bar per (kg/s)², at flows [pipe(, time)]."""
    water, diameter_m = layout.water, layout.diameter_m
    area_m2 = np.pi / 4 * diameter_m**2
    reynolds = np.abs(m_kg_s).T * (diameter_m / (area_m2 * water.viscosity_pa_s))
    factor = friction_factor(np.maximum(reynolds, 1.0), layout.roughness_m / diameter_m)
    per_factor_pa = layout.length_m / (2 * water.density_kg_m3 * diameter_m * area_m2**2)
    return (factor * (per_factor_pa / PA_PER_BAR)).T


class Hydraulics:
    """Flows on a spanning tree follow from continuity; each other pipe closes one loop.

    Flows are on the supply side, positive from `layout.start` to `layout.end`.
    """

    def __init__(self, layout: HeatLayout) -> None:
        self._layout = layout
        nodes, pipes = len(layout.nodes), len(layout.pipes)
        root = int(layout.source_node[layout.main_source]) if layout.sources else 0
        self._others = np.delete(np.arange(nodes), root) if nodes else np.arange(0)
        self.tree = _spanning_tree(layout, root) if pipes else np.arange(0)
        if len(self.tree) != len(self._others):
            raise ValueError("the heat network is not connected")
        chords = np.setdiff1d(np.arange(pipes), self.tree)
        self.loops = np.zeros((pipes, len(chords)))
        """[pipe, loop]: ±1 where a pipe lies on a loop, by its direction around it."""
        if pipes:
            ends = np.concatenate([layout.start, layout.end]), np.tile(np.arange(pipes), 2)
            leaving = sparse.csc_array((np.repeat([1.0, -1.0], pipes), ends))[self._others]
            self._continuity = splu(sparse.csc_array(leaving[:, self.tree]))
            self.loops[chords, np.arange(len(chords))] = 1.0
            self.loops[self.tree] = -self._continuity.solve(leaving[:, chords].toarray())
        # A linear law with these slopes divides parallel pipes as the quadratic one does.
        sloped = self.loops.T * np.sqrt(layout.length_m / layout.diameter_m**5)
        self._first_guess = np.linalg.solve(sloped @ self.loops, sloped)

    def flows(self, injection_kg_s: Array, fixed_resistance: Array | None = None) -> Array:
        """Flows [pipe(, time)] from what enters the supply side at each [node(, time)].

        The main source's node makes up the balance. `fixed_resistance` [pipe] stands in for
        the friction law.
        """
        m_kg_s = np.zeros((len(self._layout.pipes), *injection_kg_s.shape[1:]))
        if m_kg_s.size:
            m_kg_s[self.tree] = self._continuity.solve(injection_kg_s[self._others])
        if self.loops.size and m_kg_s.size:
            by_time = m_kg_s.reshape(len(m_kg_s), -1)
            m_kg_s = self._balance_loops(by_time, fixed_resistance).reshape(m_kg_s.shape)
        return np.where(np.abs(m_kg_s) < STANDSTILL_KG_S, 0.0, m_kg_s)

    def head_loss_bar(self, m_kg_s: Array, fixed_resistance: Array | None = None) -> Array:
        """How far the differential pressure at each node lies below the main source's."""
        loss_bar = np.zeros((len(self._layout.nodes), *m_kg_s.shape[1:]))
        if m_kg_s.size:
            per_square = fixed_resistance
            if per_square is None:
                per_square = resistance(self._layout, m_kg_s)
            pair_drop_bar = 2 * per_square * m_kg_s * np.abs(m_kg_s)
            loss_bar[self._others] = -self._continuity.solve(pair_drop_bar[self.tree], "T")
        return loss_bar

    def downstream(self, m_kg_s: Array, nodes: Indices) -> Mask:
        """[one of `nodes`, any node]: whether the first one's water reaches it or stands at it."""
        layout, trickle_kg_s = self._layout, 1e-6 * np.abs(m_kg_s).max(initial=0.0)
        onward, back = m_kg_s >= -trickle_kg_s, m_kg_s <= trickle_kg_s
        tails = np.concatenate([layout.start[onward], layout.end[back]])
        heads = np.concatenate([layout.end[onward], layout.start[back]])
        links = sparse.csr_array((np.ones(len(tails)), (tails, heads)), (len(layout.nodes),) * 2)
        return np.isfinite(dijkstra(links, indices=nodes, unweighted=True))

    def _balance_loops(self, m_kg_s: Array, fixed_resistance: Array | None) -> Array:
        """Newton's method on the flows around the loops, until no loop has a net pressure drop."""
        m_kg_s = m_kg_s - self.loops @ (self._first_guess @ m_kg_s)
        largest_kg_s = np.maximum(np.abs(m_kg_s).max(axis=0), STANDSTILL_KG_S)
        for _ in range(_NEWTON_STEPS):
            drop_bar, slope = self.drop_and_slope(m_kg_s, fixed_resistance, largest_kg_s)
            jacobian = (self.loops.T * slope.T[:, None, :]) @ self.loops
            around_kg_s = np.linalg.solve(jacobian, (drop_bar.T @ self.loops)[..., None])[..., 0]
            m_kg_s = m_kg_s - self.loops @ around_kg_s.T
            if (np.abs(around_kg_s).max(axis=1) <= _LAST_STEP * largest_kg_s).all():
                return m_kg_s
        raise RuntimeError("the flows in the heat network's loops did not converge")

    def drop_and_slope(
        self, m_kg_s: Array, fixed_resistance: Array | None, largest_kg_s: Array | float
    ) -> tuple[Array, Array]:
        """One pipe's pressure drop in bar, and its derivative by the flow, at [pipe, time]."""
        # A floor on the flow keeps a loop of standing water from making the Jacobian singular.
        size_kg_s = np.maximum(np.abs(m_kg_s), 1e-9 * largest_kg_s)
        if fixed_resistance is not None:
            secant = fixed_resistance[:, None] * size_kg_s
            return secant * m_kg_s, 2 * secant
        nudge = 1 + 1e-6
        both = resistance(self._layout, np.hstack([size_kg_s, nudge * size_kg_s]))
        here, nudged = both[:, : m_kg_s.shape[1]], both[:, m_kg_s.shape[1] :]
        return here * size_kg_s * m_kg_s, size_kg_s * (nudged * nudge**2 - here) / (nudge - 1)


def _spanning_tree(layout: HeatLayout, root: int) -> Indices:
    size = len(layout.nodes)
    links = np.ones(len(layout.pipes)), (layout.start, layout.end)
    order, parent = breadth_first_order(sparse.csr_array(links, (size, size)), root, directed=False)
    pipe_between = {
        frozenset(ends): pipe
        for pipe, ends in enumerate(zip(layout.start, layout.end, strict=True))
    }
    return np.array([pipe_between[frozenset((node, parent[node]))] for node in order[1:]], np.intp)
