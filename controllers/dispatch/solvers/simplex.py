"""HiGHS's simplex method, which starts each solve from the basis of the last."""

from time import perf_counter
from typing import Any

import highspy
import numpy as np

from controllers.dispatch.solvers.highs import (
    LinearProgram,
    TimeLimitError,
    failure,
    pass_model,
    run,
)
from scenarios.arrays import Array, Indices, Mask

_Status = highspy.HighsBasisStatus
_STATUSES = np.array([_Status.kLower, _Status.kUpper, _Status.kBasic], dtype=object)

FROM_BASIS: dict[str, Any] = {
    "solver": "simplex",
    "simplex_dual_edge_weight_strategy": 1,  # devex: exact weights cost more than a warm solve
    "simplex_scale_strategy": 0,  # equilibration takes a third more pivots than our units
}
# Of the time that is left. A kept basis can be nearly singular under new coefficients, and the
# simplex method then fails, or crawls until there is no time to start afresh.
WARM_SHARE = 0.25
# With no basis to go on, the interior-point method is the quicker. It ends on a basis too.
AFRESH: dict[str, Any] = {
    "solver": "ipx",
    "simplex_scale_strategy": 2,
    "simplex_iteration_limit": 2**31 - 1,
}
# A budget of nodes rather than of time ends the search, so that runs repeat.
MIXED: dict[str, Any] = {
    "mip_rel_gap": 5e-4,
    "mip_max_nodes": 200,
    "mip_allow_restart": False,
    # At a flat price many schedules tie, and these would each search among them for seconds.
    "mip_pscost_minreliable": 0,
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")
    },
}


class Simplex:
    """Columns are multiplied by their `emphasis`. The largest infeasibility is mended first."""

    def __init__(self, emphasis: Array | None = None) -> None:
        self._emphasis = emphasis
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._basis: highspy.HighsBasis | None = None
        self._first: highspy.HighsBasis | None = None
        self._shape = (0, 0)
        self.pivots = 0

    def solve(self, program: LinearProgram, seconds: float = np.inf) -> Array:
        if self._basis is not None and program.matrix.shape != self._shape:
            self._extend(*program.matrix.shape)
        emphasis = np.ones(len(program.cost)) if self._emphasis is None else self._emphasis
        program = program.scaled(emphasis)
        began = perf_counter()
        deadline, warm_deadline = began + seconds, began + WARM_SHARE * seconds
        columns = None if self._basis is None else self._run(program, warm_deadline, self._basis)
        if columns is None and self._first is not None and self._first is not self._basis:
            # In a large network, many pivots from a sound basis beat the interior-point method.
            columns = self._run(program, warm_deadline, self._first)
        if columns is None and perf_counter() < deadline:
            columns = self._run(program, deadline, None)
        if columns is None:
            is_late = perf_counter() >= deadline
            raise TimeLimitError("time limit reached") if is_late else failure(self._highs)
        self._basis, self._shape = self._highs.getBasis(), program.matrix.shape
        return columns / emphasis

    def duals(self) -> Array:
        """Of the last solve: how the objective changes with each row's bounds."""
        return np.array(self._solution.row_dual)

    def basic(self) -> tuple[Indices, Indices]:
        """The basic columns and rows of the last solve."""
        indices = self._highs.getBasicVariables()[1]  # type: ignore[attr-defined]
        return indices[indices >= 0], -1 - indices[indices < 0]

    def start_from(self, basic_columns: Mask, at_upper: Mask, basic_rows: Mask) -> None:
        """HiGHS mends a basis that is singular or of the wrong size."""
        self._basis, self._shape = highspy.HighsBasis(), (len(basic_rows), len(basic_columns))
        self._basis.col_status = _STATUSES[np.where(basic_columns, 2, at_upper)].tolist()
        self._basis.row_status = _STATUSES[2 * basic_rows].tolist()
        self._basis.valid = self._basis.alien = True
        self._first = self._basis

    def _extend(self, rows: int, columns: int) -> None:
        """Rows that were added start out slack."""
        assert self._basis is not None and columns == self._shape[1]
        added = [_Status.kBasic] * (rows - self._shape[0])
        for basis in {id(own): own for own in (self._basis, self._first) if own}.values():
            basis.row_status = basis.row_status + added
        self._shape = rows, columns

    def _run(
        self, program: LinearProgram, deadline: float, basis: highspy.HighsBasis | None
    ) -> Array | None:
        """The optimal columns, if HiGHS found any that meet the program."""
        highs, rows = self._highs, program.matrix.shape[0]
        pass_model(highs, program, np.zeros(len(program.cost), dtype=bool))
        options = AFRESH if basis is None else FROM_BASIS | {"simplex_iteration_limit": 1000 + rows}
        # The limit applies to a clock that runs over all of this instance's solves.
        seconds = highs.getRunTime() + max(deadline - perf_counter(), 0.0)
        for name, value in (options | {"time_limit": seconds}).items():
            highs.setOptionValue(name, value)
        if basis is not None:
            highs.setBasis(basis)
        run(highs)
        self.pivots += highs.getInfo().simplex_iteration_count
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        self._solution = highs.getSolution()
        columns = np.array(self._solution.col_value)
        return columns if program.is_met_by(columns) else None


def solve_mixed(program: LinearProgram, is_integer: Mask, seconds: float) -> Array:
    """From no basis, so that the result depends on the program alone."""
    highs = highspy.Highs()
    for name, value in (MIXED | {"output_flag": False, "time_limit": max(seconds, 0.0)}).items():
        highs.setOptionValue(name, value)
    pass_model(highs, program, is_integer)
    run(highs)
    ends = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kSolutionLimit
    solution = highs.getSolution()
    columns = np.array(solution.col_value)
    if not (highs.getModelStatus() in ends and solution.value_valid and program.is_met_by(columns)):
        raise failure(highs)
    return columns
