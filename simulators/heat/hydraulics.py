"""How flows divide between the pipes, and the head that they need.

Flows on a spanning tree follow from continuity; each other pipe closes one loop. They are on the
supply side, positive from a pipe's start to its end. The return side mirrors it.
"""

from typing import NamedTuple

import numpy as np

from scenarios.arrays import Array, Indices
from simulators.compiling import entry, frozen, kernel
from simulators.compiling.records import IndexMatrix, Matrix
from simulators.heat.friction import drop_and_slope, friction_table
from simulators.heat.layout import HeatLayout
from simulators.laws.numerics import solve

STANDSTILL_KG_S = 1e-10  # less than this is round-off, and has no direction

_NODE, _PARENT, _PIPE, _SIGN = range(4)
_NEWTON_STEPS = 100
_LAST_STEP = 1e-7  # of the greatest flow; the error after such a step is far less


@frozen
class Pipework(NamedTuple):
    tree: IndexMatrix  # from the main source outward: node, parent, pipe, and +1 if it points out
    looped: Indices  # the pipes that lie on a loop
    loops: Matrix  # [looped, loop]: ±1 by the pipe's direction around it
    first_guess: Matrix  # [looped, loop]: what goes round a loop, per kg/s that the tree gives
    friction: Matrix
    fixed_resistance: Array  # empty, or what stands in for the friction law


class Division(NamedTuple):
    fed_kg_s: Array  # what enters the supply side at each node; the main source's makes up the rest
    pipe_kg_s: Array
    around_kg_s: Array  # by loop, beyond the first guess; the next search starts here
    newton: Matrix  # [loop, loop + 1]


def pipework_of(layout: HeatLayout) -> Pipework:
    tree = _spanning_tree(layout)
    chords = np.setdiff1d(np.arange(len(layout.pipes)), tree[:, _PIPE])
    loops, carried = (np.zeros((len(of), len(chords))) for of in (layout.pipes, layout.nodes))
    # A shut pipe closes no loop. Its column stays, empty, so that every state fits.
    each, is_open = np.arange(len(chords)), 1.0 - np.isin(chords, [*layout.shut])
    loops[chords, each] = carried[layout.start[chords], each] = is_open
    carried[layout.end[chords], each] -= is_open
    for node, parent, pipe, sign in tree[::-1] if len(chords) else ():
        loops[pipe], carried[parent] = sign * carried[node], carried[parent] + carried[node]
    looped = np.flatnonzero(loops.any(axis=1))
    # A linear law with these slopes divides parallel pipes as the quadratic one does.
    sloped = loops[looped].T * np.sqrt(layout.length_m / layout.diameter_m**5)[looped]
    stiffness = sloped @ loops[looped] + np.diag(1 - is_open)
    first_guess = -np.linalg.solve(stiffness, sloped).T.astype(float, order="C")
    return Pipework(tree, looped, loops[looped], first_guess, friction_table(layout), np.zeros(0))


def _spanning_tree(layout: HeatLayout) -> IndexMatrix:
    """Breadth first. A shut pipe is taken only to nodes that no open one reaches."""
    links: list[dict[int, tuple[int, int]]] = [{} for _ in layout.nodes]
    shut_links = []
    for pipe, (start, end) in enumerate(
        zip(layout.start.tolist(), layout.end.tolist(), strict=True)
    ):
        if pipe in layout.shut:
            shut_links += [(end, start, pipe, 1), (start, end, pipe, -1)]
        else:
            links[start][end], links[end][start] = (pipe, 1), (pipe, -1)
    reached = [int(layout.source_node[layout.main_source]) if layout.sources else 0]
    seen, branches = {*reached}, []
    for parent in reached if layout.nodes else ():
        onward = [(node, parent, *link) for node, link in links[parent].items() if node not in seen]
        if not onward and parent == reached[-1]:
            onward = [link for link in shut_links if link[1] in seen and link[0] not in seen][:1]
        branches += onward
        reached += [node for node, *_ in onward]
        seen.update(node for node, *_ in onward)
    if len(reached) < len(layout.nodes):
        raise ValueError("the heat network is not connected")
    return np.array(branches, dtype=np.intp).reshape(-1, 4)


@kernel
def divide(pipework: Pipework, division: Division) -> None:
    """From `fed_kg_s`, which it uses up, to `pipe_kg_s`."""
    tree, fed_kg_s, m_kg_s = pipework.tree, division.fed_kg_s, division.pipe_kg_s
    for pipe in range(len(m_kg_s)):
        m_kg_s[pipe] = 0.0
    largest_kg_s = STANDSTILL_KG_S
    for branch in range(len(tree) - 1, -1, -1):
        beyond_kg_s = fed_kg_s[tree[branch, _NODE]]
        m_kg_s[tree[branch, _PIPE]] = -tree[branch, _SIGN] * beyond_kg_s
        fed_kg_s[tree[branch, _PARENT]] += beyond_kg_s
        largest_kg_s = max(largest_kg_s, abs(beyond_kg_s))
    if len(pipework.looped):
        _balance_loops(pipework, division, largest_kg_s)
    for pipe in range(len(m_kg_s)):
        if abs(m_kg_s[pipe]) < STANDSTILL_KG_S:
            m_kg_s[pipe] = 0.0


@kernel
def _balance_loops(pipework: Pipework, division: Division, largest_kg_s: float) -> None:
    """Newton's method on the flows around the loops, until no loop has a net pressure drop."""
    looped, loops, newton = pipework.looped, pipework.loops, division.newton
    m_kg_s, around_kg_s, count = division.pipe_kg_s, division.around_kg_s, len(newton)
    for loop in range(count):
        newton[loop, count] = around_kg_s[loop]
        for at in range(len(looped)):
            newton[loop, count] += pipework.first_guess[at, loop] * m_kg_s[looped[at]]
    for done in range(_NEWTON_STEPS):
        step_kg_s = 0.0
        for loop in range(count):
            step_kg_s = max(step_kg_s, abs(newton[loop, count]))
            around_kg_s[loop] += newton[loop, count] if done else 0.0
            for at in range(len(looped)):
                m_kg_s[looped[at]] += loops[at, loop] * newton[loop, count]
        if done and step_kg_s <= _LAST_STEP * largest_kg_s:
            return
        for loop in range(count):
            for other in range(count + 1):
                newton[loop, other] = 0.0
        for at in range(len(looped)):
            drop_bar, slope = _drop(pipework, looped[at], m_kg_s[looped[at]], largest_kg_s)
            for loop in range(count):
                if loops[at, loop]:
                    newton[loop, count] -= loops[at, loop] * drop_bar
                    for other in range(count):
                        newton[loop, other] += loops[at, loop] * slope * loops[at, other]
        for loop in range(count):
            newton[loop, loop] += newton[loop, loop] == 0
        solve(newton)
    raise RuntimeError("the flows in the heat network's loops did not converge")


@kernel
def _drop(pipework: Pipework, pipe: int, m_kg_s: float, largest_kg_s: float) -> tuple[float, float]:
    if not len(pipework.fixed_resistance):
        return drop_and_slope(pipework.friction[pipe], m_kg_s)
    # A floor on the flow keeps a loop of standing water from making the Jacobian singular.
    secant = pipework.fixed_resistance[pipe] * max(abs(m_kg_s), 1e-9 * largest_kg_s)
    return secant * m_kg_s, 2 * secant


@kernel
def lose_head(pipework: Pipework, m_kg_s: Array, loss_bar: Array) -> None:
    """How far the differential pressure at each node lies below the main source's."""
    tree = pipework.tree
    for branch in range(len(tree)):
        pipe = tree[branch, _PIPE]
        pair_bar = 2 * tree[branch, _SIGN] * _drop(pipework, pipe, m_kg_s[pipe], 0.0)[0]
        loss_bar[tree[branch, _NODE]] = loss_bar[tree[branch, _PARENT]] + pair_bar


class Hydraulics:
    """The same for callers in Python, at one time or at many."""

    def __init__(self, layout: HeatLayout) -> None:
        self._layout, self.pipework = layout, pipework_of(layout)
        self.tree = self.pipework.tree[:, _PIPE]
        self.loops = np.zeros((len(layout.pipes), self.pipework.loops.shape[1]))
        """[pipe, loop]: ±1 where a pipe lies on a loop, by its direction around it."""
        self.loops[self.pipework.looped] = self.pipework.loops

    def flows(self, injection_kg_s: Array, fixed_resistance: Array | None = None) -> Array:
        """Flows [pipe(, time)] from what enters the supply side at each [node(, time)]."""
        fed_kg_s = _by_time(injection_kg_s)
        m_kg_s = np.zeros((len(fed_kg_s), len(self._layout.pipes)))
        _divide_each(self._with(fixed_resistance), self.new_division(), fed_kg_s, m_kg_s)
        return m_kg_s.T.reshape(m_kg_s.shape[1], *injection_kg_s.shape[1:])

    def head_loss_bar(self, m_kg_s: Array, fixed_resistance: Array | None = None) -> Array:
        by_time_kg_s = _by_time(m_kg_s)
        loss_bar = np.zeros((len(by_time_kg_s), len(self._layout.nodes)))
        _lose_head_each(self._with(fixed_resistance), by_time_kg_s, loss_bar)
        return loss_bar.T.reshape(loss_bar.shape[1], *m_kg_s.shape[1:])

    def new_division(self) -> Division:
        (pipes, loops), nodes = self.loops.shape, len(self._layout.nodes)
        return Division(
            np.zeros(nodes), np.zeros(pipes), np.zeros(loops), np.zeros((loops, loops + 1))
        )

    def _with(self, fixed_resistance: Array | None) -> Pipework:
        if fixed_resistance is None:
            return self.pipework
        return Pipework(*self.pipework[:-1], fixed_resistance.flatten())


def _by_time(values: Array) -> Matrix:
    return np.array(np.atleast_2d(values.T), dtype=float, order="C")


@entry
def _divide_each(pipework: Pipework, work: Division, fed_kg_s: Matrix, m_kg_s: Matrix) -> None:
    for time in range(len(fed_kg_s)):
        for loop in range(len(work.around_kg_s)):
            work.around_kg_s[loop] = 0.0
        for node in range(len(work.fed_kg_s)):
            work.fed_kg_s[node] = fed_kg_s[time, node]
        divide(pipework, work)
        for pipe in range(len(work.pipe_kg_s)):
            m_kg_s[time, pipe] = work.pipe_kg_s[pipe]


@entry
def _lose_head_each(pipework: Pipework, m_kg_s: Matrix, loss_bar: Matrix) -> None:
    for time in range(len(m_kg_s)):
        lose_head(pipework, m_kg_s[time], loss_bar[time])
