"""The problem as a linear program around a point: the master, or at fixed flows the subproblem."""

import numpy as np

from controllers.dispatch.compile.pieces import Pieces
from controllers.dispatch.compile.problem import Problem, Solution, Vertex
from controllers.dispatch.solvers.groups import Groups
from controllers.dispatch.solvers.highs import LinearProgram
from controllers.dispatch.solvers.simplex import Simplex
from scenarios.arrays import Array, Indices


def plain_vertex(problem: Problem, flows_kg_s: Array, groups: Groups | None = None) -> Vertex:
    """A guess at the basis, which saves two thirds of a cold solve's pivots."""
    program = problem.program
    basic = program.hinted("follows") > 0
    problem.flows(basic)[problem.following] = True
    problem.flows(basic)[problem.setup.self_acting] = True
    if groups:
        groups.follow(basic)
    point = problem.at_flows(flows_kg_s)
    point[problem.tangents.inlets[problem.setup.self_acting]] = problem.nominal_supply_c[
        problem.setup.self_acting
    ]
    point[: len(basic)] = np.clip(point[: len(basic)], problem.lower, problem.upper)
    return Vertex(point, basic, program.rows.lower < program.rows.upper, bool(groups))


def plan_at(problem: Problem, flows_kg_s: Array, earlier: Vertex | None = None) -> Solution:
    """The subproblem alone."""
    subproblem = Linearisation(problem, problem.fine)
    start = earlier or plain_vertex(problem, flows_kg_s)
    subproblem.start_from(start)
    point = subproblem.subproblem(problem.at_flows(flows_kg_s, start.point))
    if problem.setup.system.temperature_followers:  # a first point has no outputs, and so no slopes
        point = subproblem.subproblem(point)
    return Solution(point, "converged", 1, subproblem.vertex(point), subproblem.solver.duals())


class Linearisation:
    """Keeps its basis from one solve to the next."""

    def __init__(self, problem: Problem, pieces: Pieces, groups: Groups | None = None) -> None:
        self._problem, self._pieces, self._groups = problem, pieces, groups
        self.solver = Simplex(problem.program.hinted("emphasis")[pieces.variable])
        self._offset = problem.program.true_cost(problem.data) + pieces.offset

    def start_from(self, vertex: Vertex) -> None:
        lower, upper = self._bounds(vertex.point)
        columns = self._pieces.split(vertex.point, lower, upper)
        basic = np.zeros(len(columns), dtype=bool)
        basic[self._pieces.marginal(columns)] = vertex.basic_variables
        self.solver.start_from(basic, columns >= upper - 1e-9, vertex.basic_rows)

    def at_fixed_flows(self, around: Array) -> LinearProgram:
        positions = self._problem.program.positions("m_kg_s")
        return self.program(around, positions, around[positions], around[positions])

    def program(
        self, around: Array, positions: Indices, least: Array, most: Array
    ) -> LinearProgram:
        """Under the data of `around`, with other bounds for the variables at `positions`."""
        program, own = self._problem.program, self._pieces.own
        matrix = self._problem.linearised(around, self._pieces)
        constant = program.rows.values(around) - matrix[:, :own] @ around[:own]
        lower, upper = self._bounds(around)
        lower[positions], upper[positions] = least, most
        row_bounds = program.rows.lower - constant, program.rows.upper - constant
        costs = self._pieces.costs(program.cost.jacobian(around).toarray()[0])
        return LinearProgram(costs, lower, upper, matrix, *row_bounds)

    def solve(self, program: LinearProgram, around: Array) -> tuple[Array, float]:
        """The decisions and flows of the solution, and its objective with segments for squares."""
        if self._groups:
            tied, ties, offset = self._groups.tied(program, around)
            columns = ties @ self.solver.solve(tied, self._problem.seconds_left) + offset
        else:
            columns = self.solver.solve(program, self._problem.seconds_left)
        return self._pieces.sum @ columns, float(program.cost @ columns) + self._offset

    def subproblem(self, around: Array) -> Array:
        """The best plan at the flows of `around`. At fixed flows only the tangents are not exact.

        Those of the efficiencies become so in a second solve, at the first one's temperatures.
        """
        point = self._best(around, "m_kg_s")
        if self._problem.setup.system.temperature_followers:
            point = self._best(point, "m_kg_s", "t_source_c")
        return point

    def _best(self, around: Array, *fixed: str) -> Array:
        problem = self._problem
        flows_kg_s, is_redrawn = problem.flows(around), False
        held = np.vstack([*map(problem.program.positions, fixed)])
        while True:
            decided, _ = self.solve(self.program(around, held, around[held], around[held]), around)
            point = problem.at_flows(flows_kg_s, decided)
            if problem.lines.add_broken(point):
                continue
            # Only the solve shows in which steps power is unwanted, and the head must be held down.
            if is_redrawn or not problem.tangents.marks_more_steps(point, around):
                return point
            around, is_redrawn = point, True

    def vertex(self, point: Array) -> Vertex:
        """The point with the last solve's basis."""
        columns, rows = self.solver.basic()
        basic_variables = np.zeros(self._pieces.own, dtype=bool)
        basic_variables[self._pieces.variable[columns]] = True
        basic_rows = np.arange(len(self._problem.program.rows.lower)) >= len(columns) + len(rows)
        basic_rows[rows] = True
        return Vertex(point, basic_variables, basic_rows, bool(self._groups))

    def _bounds(self, point: Array) -> tuple[Array, Array]:
        return self._pieces.bounds(*self._problem.program.bounds(point))
