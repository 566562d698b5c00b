"""Successive linear programming in a trust region, with Benders' split into flows and the rest.

The master is the whole model, linearised in the flows; it keeps no cuts. Its duals price what the
linearisation got wrong, so the subproblem is solved only once the master has come to rest: it
confirms the gain and gives the plan. A warm plan that will be rehearsed needs no subproblem.
"""

from dataclasses import replace

import numpy as np

from controllers.dispatch.compile.problem import Problem, Solution, Vertex
from controllers.dispatch.solvers.groups import Groups
from controllers.dispatch.solvers.highs import TimeLimitError
from controllers.dispatch.solvers.linearisation import Linearisation, plain_vertex
from controllers.dispatch.solvers.trust_region import TrustRegion
from scenarios.arrays import Array

# Parts of the turnover. A warm solve may stop sooner, since the next one carries on from it.
COLD_TOLERANCE, WARM_TOLERANCE = 2e-4, 5e-4
BREACH_WEIGHT = 0.3
BALANCED_ITERATIONS = 2  # after these, a group's valves keep their proportions


def solve(problem: Problem, flows_kg_s: Array, earlier: Vertex | None = None) -> Solution:
    """`earlier` is where the last solve ended. Without it the solve is cold.

    Groups may cost a little, but never a limit: then the valves are solved again one by one.
    """
    budget, groups = problem.setup.system.control.max_iterations, Groups.of(problem)
    if groups is None or (earlier and groups.breaks_limits(earlier.point)):
        return _search(problem, flows_kg_s, earlier, None, budget)
    grouped = _search(problem, flows_kg_s, earlier, groups, budget)
    if grouped.status != "converged" or not groups.breaks_limits(grouped.point):
        return grouped
    try:
        alone = _search(
            problem, problem.flows(grouped.point), None, None, budget - grouped.iterations
        )
    except TimeLimitError:
        return replace(grouped, status="time-limit")
    best = min(alone.point, grouped.point, key=problem.objective)
    return replace(alone, point=best, iterations=grouped.iterations + alone.iterations)


def _search(
    problem: Problem, flows_kg_s: Array, earlier: Vertex | None, groups: Groups | None, budget: int
) -> Solution:
    if earlier and earlier.grouped != bool(groups):
        earlier = None  # its basis would be worse than none
    search = _Search(problem, flows_kg_s, earlier, groups)
    status = "iteration-limit"
    try:
        while search.iterations < budget:
            if search.step() and (search.accept() or search.confirm()):
                status = "converged"
                break
        else:
            search.confirm()
            search.plan_at_first_flows()
    except TimeLimitError:
        if not search.plans:
            raise
        status = "time-limit"
    best = min(search.plans, key=problem.objective)
    return Solution(best, status, search.iterations, search.vertex, search.duals)


class _Search:
    def __init__(
        self, problem: Problem, flows_kg_s: Array, earlier: Vertex | None, groups: Groups | None
    ) -> None:
        self._problem, self._groups = problem, groups
        self._is_hasty = bool(earlier) and problem.setup.formulation.is_rehearsed
        pieces = problem.fine if self._is_hasty else problem.coarse
        self._master = Linearisation(problem, pieces, groups)
        self._subproblem = Linearisation(problem, problem.fine, groups)
        self._region = TrustRegion(problem, groups, is_warm=bool(earlier))
        self._tolerance = WARM_TOLERANCE if earlier else COLD_TOLERANCE
        self._tolerance *= problem.setup.formulation.tolerance
        self.vertex = earlier or plain_vertex(problem, flows_kg_s, groups)
        self.iterations = 0
        self.duals: Array | None = None
        self.plans: list[Array] = []
        """Points that obey the nonlinear equations, or if hasty come near to it."""
        self._master.start_from(self.vertex)
        self._point = self._first = problem.at_flows(flows_kg_s, self.vertex.point)
        self._expected = np.inf
        if not earlier:
            # There are no temperatures yet to linearise around.
            self._point = self._master.subproblem(self._first)
            self.plans.append(self._point)

    def step(self) -> bool:
        """Solve the master, and tell whether it is at rest: no gain, and no error to mend."""
        problem, master, region = self._problem, self._master, self._region
        if self._groups and self.iterations < BALANCED_ITERATIONS:
            self._point = problem.at_flows(self._groups.balanced(self._point), self._point)
        flows_kg_s = problem.flows(self._point)
        program = master.program(self._point, region.positions, *region.around(self._point))
        decided, promised = master.solve(program, self._point)
        self.iterations += 1
        region.adapt(self._point, decided)
        self._point = problem.at_flows(problem.allowed(problem.flows(decided), flows_kg_s), decided)

        rows = problem.program.rows
        values = rows.values(self._point)
        self.duals = master.solver.duals()
        errors = self.duals * (np.clip(values, rows.lower, rows.upper) - values)
        # On a kink, errors shrink only with the radius. Where that cannot, the subproblem judges.
        gross_error = 0.0 if region.is_least else np.abs(errors).sum()
        remaining_error = max(abs(self._expected - promised), gross_error)
        self._expected = promised + errors.sum()
        return not problem.lines.add_broken(self._point) and remaining_error <= self._small

    def accept(self) -> bool:
        """Take the master's own point as the plan, if the engine will judge it."""
        if self._is_hasty:
            self.vertex = self._master.vertex(self._point)
            self.plans.append(self._point)
        return self._is_hasty

    def confirm(self) -> bool:
        """Solve the subproblem at the master's flows, and tell whether it keeps the promise."""
        problem = self._problem
        self.vertex = self._master.vertex(self._point)
        self._subproblem.start_from(self.vertex)
        plan = self._subproblem.subproblem(self._point)
        self.plans.append(plan)
        # Penalties are compared on their own too, since finer segments lower the rest.
        measures = (problem.objective, problem.penalty)
        return all(measure(plan) - measure(self._point) <= 2 * self._small for measure in measures)

    def plan_at_first_flows(self) -> None:
        """A search that did not come to rest may have ended somewhere worse than it began."""
        self.plans.append(self._subproblem.subproblem(self._first))

    @property
    def _small(self) -> float:
        """A plan that cannot keep its limits is judged on the scale of their prices too."""
        problem, point = self._problem, self._point
        return self._tolerance * (problem.turnover(point) + BREACH_WEIGHT * problem.penalty(point))
