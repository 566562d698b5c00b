"""How far each flow may move in one master problem."""

import numpy as np

from controllers.dispatch.compile.problem import Problem
from controllers.dispatch.solvers.groups import Groups
from scenarios.arrays import Array

# Radii are parts of a branch's rated flow. The floor keeps a collapse from passing as convergence.
LEAST_RADIUS, MOST_RADIUS = 0.004, 0.25
# A radius grows while its flow keeps running into it, and shrinks most when the flow turns back.
GROWTH, DECAY, CUT = 2.0, 0.7, 0.4


class TrustRegion:
    """A radius for each flow and step. Flows that follow from the others need none."""

    def __init__(self, problem: Problem, radius: float, groups: Groups | None) -> None:
        self._groups = groups
        self._least_kg_s, self._most_kg_s = problem.least_kg_s, problem.most_kg_s
        circuit, layout = problem.network.circuit, problem.network.layout
        self._rated_kg_s = np.full(problem.least_kg_s.shape, np.inf)
        self._rated_kg_s[circuit.substations] = layout.substation_max_kg_s[:, None]
        self._rated_kg_s[circuit.sources] = np.maximum(circuit.source_rated_kg_s, 1e-9)[:, None]
        self._rated_kg_s[problem.following] = np.inf
        self._radius = np.full(problem.least_kg_s.shape, radius)
        self._last_move = np.zeros_like(self._radius)

    def around(self, flows_kg_s: Array) -> tuple[Array, Array]:
        reach_kg_s = self._radius * self._rated_kg_s
        return (
            np.clip(self._least_kg_s, flows_kg_s - reach_kg_s, flows_kg_s),
            np.clip(self._most_kg_s, flows_kg_s, flows_kg_s + reach_kg_s),
        )

    def adapt(self, step_kg_s: Array) -> None:
        move = step_kg_s / (self._radius * self._rated_kg_s)
        move = self._groups.farthest(move) if self._groups else move
        agreement, self._last_move = move * self._last_move, move
        factor = np.select([agreement > 0.98, agreement < 0], [GROWTH, CUT], DECAY)
        self._radius = np.clip(factor * self._radius, LEAST_RADIUS, MOST_RADIUS)
