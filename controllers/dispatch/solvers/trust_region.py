"""How far each flow may move in one master problem, and each temperature under a tangent."""

import numpy as np

from controllers.dispatch.compile.problem import Problem
from controllers.dispatch.solvers.groups import Groups
from scenarios.arrays import Array

# Radii are parts of a branch's rated flow. The floor keeps a collapse from passing as convergence.
LEAST_RADIUS, MOST_RADIUS = 0.004, 0.25
# A start has the commanded valves about right, while sources may have to start or stop.
FIRST_RADIUS, COLD_VALVE_RADIUS, WARM_VALVE_RADIUS = 0.2, 0.1, 0.04
USUAL_LOAD = 0.6  # of the rated flows. Under it the floor falls too, or summer solves would circle.
# A radius grows while its flow keeps running into it, and shrinks most when the flow turns back.
GROWTH, DECAY, CUT = 2.0, 0.7, 0.4
# Where two sources cost about the same, flows wander for no gain. So the largest radius decays too.
FREE_ITERATIONS = 10
RATED_K = 40.0  # moves a self-acting valve by about its rated flow


def rated_flows_kg_s(problem: Problem) -> Array:
    """[branch, step]: the scale of a move. It is infinite for flows that follow from the others."""
    circuit = problem.network.circuit
    rated_kg_s = np.full(problem.least_kg_s.shape, np.inf)
    rated_kg_s[circuit.substations] = circuit.layout.substation_max_kg_s[:, None]
    rated_kg_s[circuit.sources] = np.maximum(circuit.source_rated_kg_s, 1e-9)[:, None]
    rated_kg_s[problem.following] = np.inf
    return rated_kg_s


class TrustRegion:
    """A radius for each flow and step."""

    def __init__(self, problem: Problem, groups: Groups | None, *, is_warm: bool) -> None:
        self._groups, program = groups, problem.program
        circuit, rated_kg_s = problem.network.circuit, rated_flows_kg_s(problem)
        has_tangents = problem.setup.self_acting or problem.setup.system.temperature_followers
        t_source = program.positions("t_source_c")[: None if has_tangents else 0]
        self.positions = np.vstack([program.positions("m_kg_s"), t_source])
        self._rated = np.vstack([rated_kg_s, np.full(t_source.shape, RATED_K)])
        self._least, self._most = problem.lower[self.positions], problem.upper[self.positions]
        self._radius = np.full(self.positions.shape, FIRST_RADIUS)
        is_set = circuit.is_customer & ~circuit.valves.is_self_acting
        self._radius[np.flatnonzero(is_set)] = WARM_VALVE_RADIUS if is_warm else COLD_VALVE_RADIUS
        load = problem.nominal_kg_s[circuit.substations].sum(axis=0) / max(circuit.total_kg_s, 1e-9)
        self._floor = LEAST_RADIUS * np.clip(load / USUAL_LOAD, 0.1, 1.0)
        self._last_move = np.zeros_like(self._radius)
        self._flows, self._moves = len(rated_kg_s), 0

    @property
    def is_least(self) -> bool:
        return bool((self._radius <= LEAST_RADIUS).all())

    def around(self, point: Array) -> tuple[Array, Array]:
        """The bounds of the variables at `positions`."""
        now, reach = point[self.positions], self._radius * self._rated
        is_flow = np.arange(len(now))[:, None] < self._flows
        now = np.where(is_flow, now, np.clip(now, self._least, self._most))
        return np.clip(self._least, now - reach, now), np.clip(self._most, now, now + reach)

    def adapt(self, before: Array, after: Array) -> None:
        move = (after - before)[self.positions] / (self._radius * self._rated)
        move = self._groups.farthest(move) if self._groups else move
        agreement, self._last_move = move * self._last_move, move
        factor = np.select([agreement > 0.98, agreement < 0], [GROWTH, CUT], DECAY)
        self._moves += 1
        most = MOST_RADIUS * DECAY ** max(self._moves - FREE_ITERATIONS, 0)
        # A flow that still swings from bound to bound sits on a kink, and has not collapsed.
        swings = (agreement < -0.5) & (self._moves > FREE_ITERATIONS)
        self._floor = np.where(swings, np.minimum(self._floor, CUT * self._radius), self._floor)
        self._radius = np.maximum(np.minimum(factor * self._radius, most), self._floor)
