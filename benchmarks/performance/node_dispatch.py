"""The node method's dispatch: fix its weights, solve, update the weights, and go round again."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from benchmarks.validation.node_method import delays, node_method
from controllers.dispatch.compile.problem import Problem, Solution
from controllers.dispatch.network.transport import Transport, WaterMass
from controllers.dispatch.solvers import interior_point
from controllers.dispatch.solvers.linearisation import plan_at
from scenarios.arrays import Array

MAX_ROUNDS = 10
HOUR_S = 3600.0
PAST_STEPS = 48


@dataclass(frozen=True)
class StoppingRule:
    """The most by which the delays γ and φ, and the weights K, may change in the last round."""

    steps: int
    weight: float


LOOSE, STRICT = StoppingRule(1, 0.1), StoppingRule(0, 0.02)


class FixedWeights(Transport):
    """The outflow's mixture stays as it was at earlier flows, whatever the flows now are.

    The node method's weights K equal those of the water mass method, which supplies them here.
    """

    stores_heat = True

    def __init__(self, exact: WaterMass, m_kg_s: Array) -> None:
        self.pipe, self.step, self.parcel = exact.pipe, exact.step, exact.parcel
        self.leg, self.inlet_leg, self.retained = exact.leg, exact.inlet_leg, exact.retained
        steps, weights_kg_s = m_kg_s.shape[1], exact.weights_kg_s(m_kg_s)
        leaves = np.flatnonzero(self.step < steps)
        flow = self.pipe[leaves] * steps + self.step[leaves]
        entries = (weights_kg_s[leaves] / m_kg_s.ravel()[flow], (leaves, flow))
        self._k = sparse.csr_array(entries, shape=(len(self.pipe), m_kg_s.size))
        self._remaining_kg_s = np.where(self.step < steps, 0.0, weights_kg_s)

    def weights_kg_s(self, m_kg_s: Array) -> Array:
        return self._k @ m_kg_s.ravel() + self._remaining_kg_s

    def jacobian(self, m_kg_s: Array) -> sparse.csr_array:
        return self._k

    def reach(self) -> sparse.csr_array:
        return self._k


def solve(problem: Problem, flows_kg_s: Array) -> dict[StoppingRule, Solution]:
    """For each rule, the true best plan at the flows where it stopped, or at the last ones."""
    setup, pipes = problem.setup, problem.network.legs
    exact, settled_kg_s = setup.transport, flows_kg_s[pipes, :1]
    assert isinstance(exact, WaterMass)

    def coefficients(flows_kg_s: Array) -> tuple[Array, Array]:
        past_kg_s = np.hstack([np.repeat(settled_kg_s, PAST_STEPS, axis=1), flows_kg_s[pipes]])
        history = sliding_window_view(past_kg_s, PAST_STEPS + 1, axis=1)[..., ::-1]
        mass_kg = exact.mass_kg[:, None]
        return np.array(delays(history, mass_kg, HOUR_S)), node_method(
            history, mass_kg, HOUR_S
        ).weights

    solutions: dict[StoppingRule, Solution] = {}
    for rounds in range(1, MAX_ROUNDS + 1):
        before = coefficients(flows_kg_s)
        start = plan_at(problem, flows_kg_s).point
        problem.setup = replace(setup, transport=FixedWeights(exact, flows_kg_s[pipes]))
        flows_kg_s = problem.flows(interior_point.solve(problem, start).point)
        problem.setup = setup
        flows_kg_s = problem.allowed(flows_kg_s, problem.flows(start))
        steps, weight = (
            np.abs(new - old).max()
            for new, old in zip(coefficients(flows_kg_s), before, strict=True)
        )
        for rule in {LOOSE, STRICT} - set(solutions):
            is_met = steps <= rule.steps and weight <= rule.weight
            if is_met or rounds == MAX_ROUNDS:
                status = "converged" if is_met else "not-converged"
                solutions[rule] = Solution(plan_at(problem, flows_kg_s).point, status, rounds)
        if STRICT in solutions:
            break
    return solutions
