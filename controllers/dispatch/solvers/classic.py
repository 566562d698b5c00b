"""Generalized Benders decomposition with one cut per iteration: stabilised, or as printed."""

from collections.abc import Callable

import numpy as np

from controllers.dispatch.compile.problem import Problem, Solution, Vertex
from controllers.dispatch.solvers.cuts import Cut, Master, Subproblem
from controllers.dispatch.solvers.highs import InfeasibleError, TimeLimitError
from controllers.dispatch.solvers.linearisation import plan_at
from controllers.dispatch.solvers.trust_region import rated_flows_kg_s
from scenarios.arrays import Array

MAX_ITERATIONS = 200
KEPT_CUTS = 60
GAP = 1e-4  # between the bounds, as printed
# Parts of the turnover: the gain that the cuts still promise within the step limit.
COLD_TOLERANCE, WARM_TOLERANCE = 2e-5, 2e-4
# Step limits are parts of a branch's rated flow.
COLD_STEP, WARM_STEP, LEAST_STEP, MOST_STEP = 0.1, 0.05, 0.002, 0.5
GROWTH, DECAY = 1.5, 0.95

Watcher = Callable[[Array], None]  # is shown the best plan after each iteration that has one


def solve(
    problem: Problem,
    flows_kg_s: Array,
    earlier: Vertex | None = None,
    watch: Watcher = lambda _: None,
) -> Solution:
    if problem.setup.system.control.benders == "as-printed":
        return _as_printed(problem, flows_kg_s, watch)
    return _stabilised(problem, flows_kg_s, earlier, watch)


def _stabilised(
    problem: Problem, flows_kg_s: Array, earlier: Vertex | None, watch: Watcher
) -> Solution:
    """The master may move only a step from the best flows, which are always among its choices.

    Until some flows keep the limits, these have prices: feasibility cuts alone could not tell
    which of two infeasible points is the better centre, nor cope with a limit that none can keep.
    """
    subproblem, master = Subproblem(problem, flows_kg_s, earlier), Master(problem, KEPT_CUTS)
    budget = problem.setup.system.control.max_iterations if earlier else MAX_ITERATIONS
    step, tolerance = (WARM_STEP, WARM_TOLERANCE) if earlier else (COLD_STEP, COLD_TOLERANCE)
    rated_kg_s, status, iteration = rated_flows_kg_s(problem), "iteration-limit", 1
    best = trial = subproblem.priced_cut(flows_kg_s)
    vertex = subproblem.vertex(best.point)
    try:
        while iteration < budget:
            watch(best.point)
            master.add(trial)
            if iteration % KEPT_CUTS == 0:
                master.add(best)
            master.lower_cuts_under(best)
            centre_kg_s, reach_kg_s = problem.flows(best.point), step * rated_kg_s
            wanted_kg_s, promised = master.solve(
                best.point,
                np.clip(problem.least_kg_s, centre_kg_s - reach_kg_s, centre_kg_s),
                np.clip(problem.most_kg_s, centre_kg_s, centre_kg_s + reach_kg_s),
            )
            if best.value - promised <= tolerance * problem.turnover(best.point):
                status = "converged"
                break
            iteration += 1
            cut_at = subproblem.cut if subproblem.keeps_limits(best) else subproblem.priced_cut
            trial = cut_at(problem.allowed(wanted_kg_s, centre_kg_s))
            if not (trial.is_optimality and trial.value < best.value):
                step = max(DECAY * step, LEAST_STEP)
                continue
            if best.value - trial.value > (best.value - promised) / 2:
                step = min(GROWTH * step, MOST_STEP)
            best, vertex, subproblem.around = trial, subproblem.vertex(trial.point), trial.point
    except TimeLimitError:
        status = "time-limit"
    return Solution(best.point, status, iteration, vertex)


def _as_printed(problem: Problem, flows_kg_s: Array, watch: Watcher) -> Solution:
    """The problem is not convex, so the bounds may cross, and their gap proves nothing."""
    subproblem, master = Subproblem(problem, flows_kg_s), Master(problem, MAX_ITERATIONS)
    best: Cut | None = None
    nearest_kg_s, least_slack_mw = flows_kg_s, np.inf
    lower_bound, status, iteration = -np.inf, "not-converged", 0
    try:
        while iteration < MAX_ITERATIONS:
            iteration += 1
            trial = subproblem.cut(flows_kg_s)
            if trial.is_optimality and (best is None or trial.value < best.value):
                best = trial
            elif not trial.is_optimality and trial.value < least_slack_mw:
                nearest_kg_s, least_slack_mw = flows_kg_s, trial.value
            if best:
                watch(best.point)
            if best and best.value - lower_bound < GAP * abs(best.value):
                crossed = lower_bound - best.value > GAP * abs(best.value)
                status = "bounds-crossed" if crossed else "converged"
                break
            master.add(trial)
            wanted_kg_s, lower_bound = master.solve(
                trial.point, problem.least_kg_s, problem.most_kg_s
            )
            flows_kg_s = problem.allowed(wanted_kg_s, flows_kg_s)
    except InfeasibleError:
        status = "not-converged"  # the linearised feasibility cuts have excluded every flow
    except TimeLimitError:
        status = "time-limit"
    if best is None:
        # No flows met the hard limits. Say so, with the plan that breaks them least dearly.
        return Solution(plan_at(problem, nearest_kg_s).point, "no-feasible-flow", iteration)
    return Solution(best.point, status, iteration)
