"""The two halves of Benders decomposition: the subproblem that gives a cut, and the master."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from controllers.dispatch.compile.pieces import Pieces
from controllers.dispatch.compile.problem import Problem, Vertex
from controllers.dispatch.solvers.highs import LinearProgram
from controllers.dispatch.solvers.linearisation import Linearisation, plain_vertex
from controllers.dispatch.solvers.simplex import Simplex
from scenarios.arrays import Array, Mask

FEASIBLE = 1e-7  # MW of mixing slack, or a limit's own unit


@dataclass(frozen=True)
class Cut:
    """value + gradient·(m − flows) is at most the objective, or for a feasibility cut at most 0."""

    point: Array
    is_optimality: bool
    value: float  # the objective, or else the least mixing slack
    gradient: Array  # of the value by the flows


class Subproblem:
    """The best plan at given flows, or else how far they are from having one."""

    def __init__(self, problem: Problem, flows_kg_s: Array, earlier: Vertex | None = None) -> None:
        self._problem = problem
        self._optimality = Linearisation(problem, problem.fine)
        self._feasibility = Linearisation(problem, problem.coarse)
        start = earlier or plain_vertex(problem, flows_kg_s)
        for linear in (self._optimality, self._feasibility):
            linear.start_from(start)
        self.around = self._optimality.subproblem(problem.at_flows(flows_kg_s, start.point))
        """The plan at which the laws of self-acting valves and of pumps are drawn."""
        # Limits that the other solvers keep by exact penalties are hard, as the method has them.
        hard, slack = (
            problem.program.hinted(h) > 0 for h in ("is_hard_in_classic", "is_mixing_slack")
        )
        self._is_hard = hard | slack
        self._shut_for_slack = _breach_columns(problem.coarse, hard)
        self._slack = _breach_columns(problem.coarse, slack)

    def cut(self, flows_kg_s: Array) -> Cut:
        """An optimality cut if these flows can keep the limits, and else a feasibility cut."""
        problem = self._problem
        if self.keeps_limits(priced := self.priced_cut(flows_kg_s)):
            return priced
        start = problem.at_flows(flows_kg_s, self.around)  # the upper-level problem's solution
        relaxed = _shut(self._feasibility.at_fixed_flows(start), self._shut_for_slack)
        slack_cost = np.where(self._slack, np.where(relaxed.lower < 0, -1.0, 1.0), 0.0)
        columns = self._feasibility.solver.solve(
            replace(relaxed, cost=slack_cost), problem.seconds_left
        )
        if (slack_mw := float(slack_cost @ columns)) <= FEASIBLE:
            return priced  # the limits could be kept, and one is worth its price
        point = problem.at_flows(flows_kg_s, problem.coarse.sum @ columns)
        return Cut(point, False, slack_mw, self._gradient(self._feasibility, point))

    def priced_cut(self, flows_kg_s: Array) -> Cut:
        """With the limits at their prices, so that any flows have a plan."""
        problem = self._problem
        start = problem.at_flows(flows_kg_s, self.around)
        while True:
            decided, value = self._optimality.solve(self._optimality.at_fixed_flows(start), start)
            point = problem.at_flows(flows_kg_s, decided)
            if not problem.lines.add_broken(point):
                return Cut(point, True, value, self._gradient(self._optimality, point))

    def keeps_limits(self, cut: Cut) -> bool:
        breach = self._problem.breach(cut.point)[self._is_hard]
        return cut.is_optimality and bool(np.abs(breach).max(initial=0.0) <= FEASIBLE)

    def vertex(self, point: Array) -> Vertex:
        return self._optimality.vertex(point)

    def _gradient(self, solved: Linearisation, point: Array) -> Array:
        problem = self._problem
        by_flows = problem.linearised(point, problem.coarse)[:, problem.program.flows]
        return -solved.solver.duals() @ by_flows


class Master:
    """The least objective μ that the latest cuts allow, over flows that obey the hydraulics."""

    def __init__(self, problem: Problem, kept_cuts: int) -> None:
        self._problem, self._solver = problem, Simplex()
        families = problem.program.rows.families
        self._hydraulic = np.flatnonzero(np.isin(families, ("continuity", "loop_law")))
        # A new cut takes the row of the oldest, so the program keeps its shape and its basis.
        self._gradients = np.zeros((kept_cuts, problem.least_kg_s.size))
        self._intercepts = np.full(kept_cuts, -np.inf)
        self._is_optimality = np.zeros(kept_cuts, dtype=bool)
        self._added = 0

    def add(self, cut: Cut) -> None:
        row, flows_kg_s = self._added % len(self._intercepts), self._flows(cut.point)
        self._gradients[row], self._is_optimality[row] = cut.gradient, cut.is_optimality
        self._intercepts[row] = cut.value - cut.gradient @ flows_kg_s
        self._added += 1

    def lower_cuts_under(self, best: Cut) -> None:
        """The problem is not convex, so a cut from elsewhere may pass above the best plan."""
        at_best = self._intercepts + self._gradients @ self._flows(best.point)
        self._intercepts -= 2 * np.maximum(at_best - self._is_optimality * best.value, 0.0)

    def solve(self, around: Array, least_kg_s: Array, most_kg_s: Array) -> tuple[Array, float]:
        """The flows and their μ. The loop law is linearised at `around`."""
        problem, rows = self._problem, self._problem.program.rows
        hydraulic = rows.jacobian(around)[:, problem.program.flows].tocsr()[self._hydraulic]
        level = hydraulic @ self._flows(around) - rows.values(around)[self._hydraulic]
        hydraulic.resize(len(level), hydraulic.shape[1] + 1)
        cuts = sparse.csr_array(np.column_stack([self._gradients, -1.0 * self._is_optimality]))
        mu_range = np.inf if self._is_optimality.any() else 0.0
        columns = self._solver.solve(
            LinearProgram(
                cost=np.append(np.zeros(least_kg_s.size), 1.0),
                lower=np.append(least_kg_s, -mu_range),
                upper=np.append(most_kg_s, mu_range),
                matrix=sparse.vstack([hydraulic, cuts]).tocsc(),
                row_lower=np.append(level, np.full(len(self._intercepts), -np.inf)),
                row_upper=np.append(level, -self._intercepts),
            ),
            problem.seconds_left,
        )
        return columns[:-1].reshape(least_kg_s.shape), columns[-1] if mu_range else -np.inf

    def _flows(self, point: Array) -> Array:
        return point[self._problem.program.flows]


def _breach_columns(pieces: Pieces, chosen: Mask) -> Mask:
    """The columns by which these variables pass their bounds."""
    columns = np.zeros(len(pieces.variable), dtype=bool)
    columns[pieces.breaches] = chosen[pieces.variable[pieces.breaches]]
    return columns


def _shut(program: LinearProgram, columns: Mask) -> LinearProgram:
    lower, upper = np.where(columns, 0.0, [program.lower, program.upper])
    return replace(program, lower=lower, upper=upper)
