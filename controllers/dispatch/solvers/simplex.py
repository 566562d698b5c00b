"""HiGHS's simplex method, which starts each solve from the basis of the last."""

from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from scenarios.arrays import Array, Indices, Mask

_Status = highspy.HighsBasisStatus
_STATUSES = np.array([_Status.kLower, _Status.kUpper, _Status.kBasic], dtype=object)

FROM_BASIS: dict[str, Any] = {
    "solver": "simplex",
    "simplex_dual_edge_weight_strategy": 1,  # devex: exact weights cost more than a warm solve
    "simplex_scale_strategy": 0,  # equilibration takes a third more pivots than our units
}
# With no basis to go on, the interior-point method is the quicker. It ends on a basis too.
AFRESH: dict[str, Any] = {
    "solver": "ipx",
    "simplex_scale_strategy": 2,
    "simplex_iteration_limit": 2**31 - 1,
}
# A budget of nodes rather than of time ends the search, so that runs repeat.
MIXED: dict[str, Any] = {
    "mip_rel_gap": 5e-4,
    "mip_max_nodes": 500,
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
}


class SolveError(RuntimeError):
    """A solve gave no usable result."""

    status = "failed"


class InfeasibleError(SolveError):
    status = "infeasible"


class TimeLimitError(SolveError):
    status = "time-limit"


@dataclass(frozen=True)
class LinearProgram:
    """Minimise cost·x for lower ≤ x ≤ upper and row_lower ≤ matrix·x ≤ row_upper."""

    cost: Array
    lower: Array
    upper: Array
    matrix: sparse.csc_array
    row_lower: Array
    row_upper: Array

    def scaled(self, factor: Array) -> "LinearProgram":
        """The same program in the columns factor·x."""
        matrix = self.matrix.copy()
        matrix.data /= np.repeat(factor, np.diff(matrix.indptr))
        lower, upper = self.lower * factor, self.upper * factor
        return replace(self, cost=self.cost / factor, lower=lower, upper=upper, matrix=matrix)


class Simplex:
    """Columns are multiplied by their `emphasis`. The largest infeasibility is mended first."""

    def __init__(self, emphasis: Array | None = None) -> None:
        self._emphasis = emphasis
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._basis: highspy.HighsBasis | None = None
        self._shape = (0, 0)
        self.pivots = 0

    def solve(self, program: LinearProgram, seconds: float = np.inf) -> Array:
        if self._basis is not None and program.matrix.shape != self._shape:
            self._extend(*program.matrix.shape)
        emphasis = np.ones(len(program.cost)) if self._emphasis is None else self._emphasis
        program = program.scaled(emphasis)
        deadline = perf_counter() + seconds
        status = None if self._basis is None else self._run(program, deadline, self._basis)
        if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
            # A kept basis can be nearly singular under new coefficients.
            status = self._run(program, deadline, None)
        if status != highspy.HighsModelStatus.kOptimal:
            raise _FINAL.get(status, SolveError)(self._highs.modelStatusToString(status).lower())
        self._basis, self._shape = self._highs.getBasis(), program.matrix.shape
        self._solution = self._highs.getSolution()
        values = np.array(self._solution.col_value) / emphasis
        if not np.isfinite(values).all():
            raise SolveError("the solution is not finite")
        return values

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

    def _extend(self, rows: int, columns: int) -> None:
        """Rows that were added start out slack."""
        assert self._basis is not None and columns == self._shape[1]
        added = [_Status.kBasic] * (rows - self._shape[0])
        self._basis.row_status = self._basis.row_status + added
        self._shape = rows, columns

    def _run(
        self, program: LinearProgram, deadline: float, basis: highspy.HighsBasis | None
    ) -> highspy.HighsModelStatus:
        highs, rows = self._highs, program.matrix.shape[0]
        _pass_model(highs, program, np.zeros(len(program.cost), dtype=bool))
        options = AFRESH if basis is None else FROM_BASIS | {"simplex_iteration_limit": 1000 + rows}
        # The limit applies to a clock that runs over all of this instance's solves.
        seconds = highs.getRunTime() + max(deadline - perf_counter(), 0.0)
        for name, value in (options | {"time_limit": seconds}).items():
            highs.setOptionValue(name, value)
        if basis is not None:
            highs.setBasis(basis)
        highs.run()
        self.pivots += highs.getInfo().simplex_iteration_count
        return highs.getModelStatus()


def solve_mixed(program: LinearProgram, is_integer: Mask, seconds: float) -> Array:
    """From no basis, so that the result depends on the program alone."""
    highs = highspy.Highs()
    for name, value in (MIXED | {"output_flag": False, "time_limit": max(seconds, 0.0)}).items():
        highs.setOptionValue(name, value)
    _pass_model(highs, program, is_integer)
    highs.run()
    status = highs.getModelStatus()
    is_spent = status == highspy.HighsModelStatus.kSolutionLimit and highs.getSolution().value_valid
    if status != highspy.HighsModelStatus.kOptimal and not is_spent:
        raise _FINAL.get(status, SolveError)(highs.modelStatusToString(status).lower())
    return np.array(highs.getSolution().col_value)


def _pass_model(highs: highspy.Highs, program: LinearProgram, is_integer: Mask) -> None:
    matrix = program.matrix
    accepted = highs.passModel(
        matrix.shape[1],
        matrix.shape[0],
        matrix.nnz,
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        program.cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        matrix.indptr.astype(np.int32, copy=False),
        matrix.indices.astype(np.int32, copy=False),
        matrix.data,
        is_integer.astype(np.int32),
    )
    if accepted == highspy.HighsStatus.kError:
        raise SolveError("the model holds numbers that are not finite, or far too large")


_FINAL = {
    highspy.HighsModelStatus.kInfeasible: InfeasibleError,
    highspy.HighsModelStatus.kTimeLimit: TimeLimitError,
}
