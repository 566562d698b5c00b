"""IPOPT on the whole nonlinear problem, with the weights in closed form and exact derivatives."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from controllers.dispatch.compile.pieces import Pieces
from controllers.dispatch.compile.problem import Problem, Solution
from controllers.dispatch.solvers.highs import SolveError
from controllers.dispatch.solvers.linearisation import plan_at
from scenarios.arrays import Array
from scenarios.errors import InputError

Options = dict[str, Any]
Watcher = Callable[[float], None]  # is told the objective of each iterate that is about feasible

FEASIBLE = 1e-5
LINE_HEADROOM = 0.1  # a limit that turns up later costs IPOPT a whole solve more
# The weights have kinks, and an optimum often lies on one, where no gradient vanishes.
# So a solve also ends once it is feasible and its objective has stopped changing.
OPTIONS: Options = {
    "print_level": 0,
    "sb": "yes",
    "max_iter": 300,
    "mu_strategy": "adaptive",
    "tol": 1e-6,
    "constr_viol_tol": FEASIBLE / 10,
    "bound_relax_factor": 0.0,
    "acceptable_iter": 3,
    "acceptable_tol": 1e3,
    "acceptable_constr_viol_tol": 1e-2,
    "acceptable_compl_inf_tol": 1e-2,
    "acceptable_obj_change_tol": 1e-6,
}
# From a plan that is nearly optimal, do not first retreat to the middle of the bounds.
NEAR_OPTIMUM: Options = {"mu_strategy": "monotone", "mu_init": 1e-2} | dict.fromkeys(
    ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac"), 1e-4
)


def require_ipopt() -> Any:
    try:
        import cyipopt
    except ImportError:
        raise InputError(
            "polishing needs IPOPT. In the project's folder, install it with: "
            'pip install ".[ipopt]". Or with conda: conda install -c conda-forge cyipopt'
        ) from None
    return cyipopt


def polish(problem: Problem, solution: Solution) -> tuple[Solution, str]:
    """The better of the solution and what IPOPT makes of it, and how IPOPT ended."""
    problem.lines.add_broken(solution.point, LINE_HEADROOM)
    polished = solve(problem, solution.point, OPTIONS | NEAR_OPTIMUM)
    is_better = problem.objective(polished.point) < problem.objective(solution.point)
    if is_better and problem.residual(polished.point) <= FEASIBLE:
        solution = Solution(polished.point, solution.status, solution.iterations)
    return solution, polished.status


def solve(
    problem: Problem, start: Array, options: Options = OPTIONS, watch: Watcher = lambda _: None
) -> Solution:
    """Soft limits that the start keeps are hard here, which makes the problem much smaller."""
    iterations = 0
    while True:
        callbacks = _Callbacks(problem, start, watch)
        point, converged = callbacks.solve(options)
        iterations += callbacks.iterations
        if not problem.lines.add_broken(point):
            break
    if not np.isfinite(point).all():
        point, converged = start, False
    elif problem.residual(point) > FEASIBLE:
        try:
            flows_kg_s = problem.allowed(problem.flows(point), problem.flows(start))
            point = plan_at(problem, flows_kg_s).point
        except SolveError:
            point, converged = start, False
    return Solution(point, "converged" if converged else "not-converged", iterations)


class _Callbacks:
    """What cyipopt calls. Its unknowns are the columns that can move."""

    def __init__(self, problem: Problem, start: Array, watch: Watcher = lambda _: None) -> None:
        self._problem, self._watch, self.iterations = problem, watch, 0
        program, pieces = problem.program, Pieces(problem.program, None)
        lower, upper = pieces.bounds(problem.lower, problem.upper)
        columns = pieces.split(start, lower, upper)
        moves = lower < upper
        moves[pieces.breaches] &= np.abs(columns[pieces.breaches]) > FEASIBLE
        moves[program.flows] &= not problem.setup.formulation.fixed_flow
        self._moves, self._start = moves, columns[moves]
        self._bounds = lower[moves], upper[moves]
        self._sum = pieces.sum[:, moves]
        self._base = pieces.sum @ np.where(moves, 0.0, columns)
        self._base[program.data] = problem.at_flows(problem.flows(start), start)[program.data]
        self._costs = pieces.costs(problem.slopes)[moves]
        self._squares = np.pad(program.squares, (0, program.size - pieces.own))
        self._constant = program.true_cost(problem.data)

        # Every entry that can be non-zero at any point.
        chain = self._chain(abs(problem.setup.transport.reach()))
        anywhere = np.random.default_rng(0).uniform(1, 2, program.size)
        jacobian = (abs(program.rows.jacobian(anywhere)) @ chain).tocsr()
        self._rows = np.flatnonzero(np.diff(jacobian.indptr))
        self._jacobian = _Pattern(jacobian[self._rows])
        curvature = abs(self._curvature(np.cos(np.arange(len(program.rows.lower))), 1.0))
        self._hessian = _Pattern(sparse.tril(chain.T @ curvature @ chain))

    def solve(self, options: Options) -> tuple[Array, bool]:
        rows = self._problem.program.rows
        nlp = require_ipopt().Problem(
            len(self._start),
            len(self._rows),
            self,
            *self._bounds,
            rows.lower[self._rows],
            rows.upper[self._rows],
        )
        for name, value in options.items():
            nlp.add_option(name, value)
        unknowns, info = nlp.solve(self._start)
        return self._point(unknowns), info["status"] in (0, 1)

    def objective(self, unknowns: Array) -> float:
        squares = self._squares @ (self._base + self._sum @ unknowns) ** 2
        return float(self._constant + self._costs @ unknowns + squares)

    def gradient(self, unknowns: Array) -> Array:
        return self._costs + 2 * (self._squares * (self._base + self._sum @ unknowns)) @ self._sum

    def constraints(self, unknowns: Array) -> Array:
        return self._problem.program.rows.values(self._point(unknowns))[self._rows]

    def jacobianstructure(self) -> tuple[Array, Array]:
        return self._jacobian.where

    def jacobian(self, unknowns: Array) -> Array:
        point = self._point(unknowns)
        matrix = self._problem.program.rows.jacobian(point) @ self._chain_at(point)
        return self._jacobian.entries(matrix.tocsr()[self._rows])

    def hessianstructure(self) -> tuple[Array, Array]:
        return self._hessian.where

    def hessian(self, unknowns: Array, multipliers: Array, objective_factor: float) -> Array:
        """Water-mass weights are piecewise linear in the flows, and add no curvature themselves."""
        by_row = np.zeros(len(self._problem.program.rows.lower))
        by_row[self._rows] = multipliers
        chain = self._chain_at(self._point(unknowns))
        matrix = chain.T @ self._curvature(by_row, objective_factor) @ chain
        return self._hessian.entries(sparse.tril(matrix))

    def intermediate(self, _mode: int, iteration: int, cost: float, error: float, *_: Any) -> None:
        self.iterations = iteration
        if error <= OPTIONS["acceptable_constr_viol_tol"]:
            self._watch(cost)

    def _point(self, unknowns: Array) -> Array:
        problem, point = self._problem, self._base + self._sum @ unknowns
        weights = problem.program.weights
        point[weights] = problem.at_flows(problem.flows(point))[weights]
        return point

    def _curvature(self, multipliers: Array, objective_factor: float) -> sparse.csr_array:
        squares = sparse.diags_array(2 * objective_factor * self._squares)
        return self._problem.program.rows.hessian(multipliers) + squares

    def _chain_at(self, point: Array) -> sparse.csc_array:
        pipe_kg_s = self._problem.flows(point)[self._problem.network.legs]
        return self._chain(self._problem.setup.transport.jacobian(pipe_kg_s))

    def _chain(self, transport: sparse.csr_array) -> sparse.csc_array:
        weights = self._problem.weights_by_flows(transport, len(self._moves))
        return self._sum + weights[:, self._moves]


class _Pattern:
    """IPOPT wants each matrix as the values of one fixed list of entries."""

    def __init__(self, matrix: sparse.sparray) -> None:
        self._keys = np.sort(_keys(matrix.tocoo()))
        self.where = np.divmod(self._keys, matrix.shape[1])

    def entries(self, matrix: sparse.sparray) -> Array:
        listed = matrix.tocoo()
        slots = np.searchsorted(self._keys, _keys(listed))
        return np.bincount(slots, listed.data, len(self._keys)).astype(float)


def _keys(matrix: sparse.coo_array) -> np.ndarray:
    return matrix.row.astype(np.int64) * matrix.shape[1] + matrix.col
