"""Generalized Benders decomposition in its classic form: one aggregated cut per iteration."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from controllers.dispatch.compile.pieces import Pieces
from controllers.dispatch.compile.problem import Problem, Solution
from controllers.dispatch.solvers.linearisation import Linearisation, plain_vertex, plan_at
from controllers.dispatch.solvers.simplex import (
    InfeasibleError,
    LinearProgram,
    Simplex,
    TimeLimitError,
)
from scenarios.arrays import Array, Mask

MAX_ITERATIONS = 200
TOLERANCE = 1e-4
FEASIBLE_MW = 1e-9


def solve(problem: Problem, flows_kg_s: Array) -> Solution:
    """The problem is not convex, so the bounds may cross, and their gap proves nothing."""
    sub, lower_level = _Subproblem(problem, flows_kg_s), _LowerLevel(problem)
    best: _Trial | None = None
    nearest_kg_s, least_slack_mw = flows_kg_s, np.inf
    lower_bound, status, iteration = -np.inf, "not-converged", 0
    try:
        while iteration < MAX_ITERATIONS:
            iteration += 1
            trial = sub.solve(flows_kg_s)
            if trial.is_feasible and (best is None or trial.value < best.value):
                best = trial
            elif not trial.is_feasible and trial.value < least_slack_mw:
                nearest_kg_s, least_slack_mw = flows_kg_s, trial.value
            if best and best.value - lower_bound < TOLERANCE * abs(best.value):
                crossed = lower_bound - best.value > TOLERANCE * abs(best.value)
                status = "bounds-crossed" if crossed else "converged"
                break
            lower_level.add_cut(trial)
            wanted_kg_s, lower_bound = lower_level.solve(trial.point)
            flows_kg_s = problem.allowed(wanted_kg_s, flows_kg_s)
    except InfeasibleError:
        status = "not-converged"  # the linearised feasibility cuts have excluded every flow
    except TimeLimitError:
        status = "time-limit"
    if best is None:
        # No flows met the hard limits. Say so, with the plan that breaks them least dearly.
        return Solution(plan_at(problem, nearest_kg_s).point, "no-feasible-flow", iteration)
    return Solution(best.point, status, iteration)


@dataclass(frozen=True)
class _Trial:
    point: Array
    is_feasible: bool
    value: float  # the objective, or else the least mixing slack
    gradient: Array  # of the value by the flows


class _Subproblem:
    """The subproblem, and the feasibility problem that stands in where it has no solution."""

    def __init__(self, problem: Problem, flows_kg_s: Array) -> None:
        self._problem = problem
        self._optimality = Linearisation(problem, problem.fine)
        self._feasibility = Linearisation(problem, problem.coarse)
        for linear in (self._optimality, self._feasibility):
            linear.start_from(plain_vertex(problem, flows_kg_s))
        self._plain = plan_at(problem, flows_kg_s).point  # it shows when power is unwanted
        # Limits that the other solvers keep by exact penalties are hard, as the method has them.
        hard, slack = (
            problem.program.hinted(h) > 0 for h in ("is_hard_in_classic", "is_mixing_slack")
        )
        self._shut_for_cost = _breach_columns(problem.fine, hard | slack)
        self._shut_for_slack = _breach_columns(problem.coarse, hard)
        self._slack = _breach_columns(problem.coarse, slack)

    def solve(self, flows_kg_s: Array) -> _Trial:
        problem = self._problem
        start = problem.at_flows(flows_kg_s, self._plain)  # the upper-level problem's solution
        # The feasibility problem goes first: simplex takes far longer to prove infeasibility.
        relaxed = _shut(self._feasibility.at_fixed_flows(start), self._shut_for_slack)
        slack_cost = np.where(self._slack, np.where(relaxed.lower < 0, -1.0, 1.0), 0.0)
        columns = self._feasibility.solver.solve(
            replace(relaxed, cost=slack_cost), problem.seconds_left
        )
        if (slack_mw := float(slack_cost @ columns)) > FEASIBLE_MW:
            point = problem.at_flows(flows_kg_s, problem.coarse.sum @ columns)
            return _Trial(point, False, slack_mw, self._gradient(self._feasibility, point))
        while True:
            program = self._optimality.at_fixed_flows(start)
            decided, value = self._optimality.solve(_shut(program, self._shut_for_cost), start)
            point = problem.at_flows(flows_kg_s, decided)
            if not problem.lines.add_broken(point):
                return _Trial(point, True, value, self._gradient(self._optimality, point))

    def _gradient(self, solved: Linearisation, point: Array) -> Array:
        problem = self._problem
        by_flows = problem.linearised(point, problem.coarse)[:, problem.program.flows]
        return -solved.solver.duals() @ by_flows


class _LowerLevel:
    """The least bound μ that the cuts allow, over the flows that obey the hydraulics."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._solver = problem, Simplex()
        families = [family for family, _, _ in problem.program.rows.labels]
        self._hydraulic = np.flatnonzero(np.isin(families, ("continuity", "loop_law")))
        self._cuts: list[Array] = []
        self._cut_limits: list[float] = []
        self._has_optimality_cut = False

    def add_cut(self, trial: _Trial) -> None:
        """value + gradient·(m − flows) is at most μ, or for a feasibility cut at most 0."""
        flows_kg_s = trial.point[self._problem.program.flows]
        self._cuts.append(np.append(trial.gradient, -1.0 if trial.is_feasible else 0.0))
        self._cut_limits.append(float(trial.gradient @ flows_kg_s) - trial.value)
        self._has_optimality_cut |= trial.is_feasible

    def solve(self, around: Array) -> tuple[Array, float]:
        problem, program = self._problem, self._problem.program
        hydraulic = program.rows.jacobian(around)[:, program.flows].tocsr()[self._hydraulic]
        level = hydraulic @ around[program.flows] - program.rows.values(around)[self._hydraulic]
        hydraulic.resize(len(level), hydraulic.shape[1] + 1)
        mu_range = np.inf if self._has_optimality_cut else 0.0
        columns = self._solver.solve(
            LinearProgram(
                cost=np.append(np.zeros(problem.least_kg_s.size), 1.0),
                lower=np.append(problem.least_kg_s, -mu_range),
                upper=np.append(problem.most_kg_s, mu_range),
                matrix=sparse.vstack([hydraulic, sparse.csr_array(np.array(self._cuts))]).tocsc(),
                row_lower=np.append(level, np.full(len(self._cuts), -np.inf)),
                row_upper=np.append(level, self._cut_limits),
            ),
            problem.seconds_left,
        )
        bound = columns[-1] if self._has_optimality_cut else -np.inf
        return columns[:-1].reshape(problem.least_kg_s.shape), bound


def _breach_columns(pieces: Pieces, chosen: Mask) -> Mask:
    """The columns by which these variables pass their bounds."""
    columns = np.zeros(len(pieces.variable), dtype=bool)
    columns[pieces.breaches] = chosen[pieces.variable[pieces.breaches]]
    return columns


def _shut(program: LinearProgram, columns: Mask) -> LinearProgram:
    lower, upper = np.where(columns, 0.0, [program.lower, program.upper])
    return replace(program, lower=lower, upper=upper)
