"""The boundary to HiGHS. It accepts NaN and may call the result optimal, so both ways are checked.

A daemon thread that is still inside HiGHS when Python exits would abort the process. So an exit
first ends the solves that are under way.
"""

import atexit
import threading
from dataclasses import dataclass, replace

import highspy
import numpy as np
from scipy import sparse

from scenarios.arrays import Array, Mask

FEASIBLE = 1e-4  # in a row's own unit, or as a part of its terms; HiGHS aims at 1e-7
LEAST_ENTRY = 1e-9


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
        """The same program in the columns factor·x, without the entries that HiGHS would drop."""
        matrix = self.matrix.copy()
        matrix.data /= np.repeat(factor, np.diff(matrix.indptr))
        matrix.data[np.abs(matrix.data) <= LEAST_ENTRY] = 0.0
        lower, upper = self.lower * factor, self.upper * factor
        return replace(self, cost=self.cost / factor, lower=lower, upper=upper, matrix=matrix)

    def is_met_by(self, columns: Array) -> bool:
        if not np.isfinite(columns).all():
            return False
        rows = self.matrix @ columns
        row_error = np.abs(rows - np.clip(rows, self.row_lower, self.row_upper))
        if row_error.max(initial=0.0) > FEASIBLE:
            row_error /= 1 + abs(self.matrix) @ np.abs(columns)
        error = np.abs(columns - np.clip(columns, self.lower, self.upper)) / (1 + np.abs(columns))
        return bool(max(row_error.max(initial=0.0), error.max(initial=0.0)) <= FEASIBLE)


def pass_model(highs: highspy.Highs, program: LinearProgram, is_integer: Mask) -> None:
    matrix = program.matrix
    lower = np.concatenate([program.lower, program.row_lower])
    upper = np.concatenate([program.upper, program.row_upper])
    is_sound = {
        "costs": np.isfinite(program.cost).all(),
        "coefficients": np.isfinite(matrix.data).all(),
        "limits": (lower < np.inf).all() and (upper > -np.inf).all(),
    }
    if unsound := [part for part, is_so in is_sound.items() if not is_so]:
        raise SolveError(f"the model's {' and '.join(unsound)} are not all finite")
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
        raise SolveError("the model holds numbers that are far too large")


def failure(highs: highspy.Highs) -> SolveError:
    """Of a solve that gave no usable result."""
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kOptimal:
        return SolveError("the solution does not meet the model")
    kinds = {
        highspy.HighsModelStatus.kInfeasible: InfeasibleError,
        highspy.HighsModelStatus.kTimeLimit: TimeLimitError,
    }
    return kinds.get(status, SolveError)(highs.modelStatusToString(status).lower())


class _Gate:
    """Knows the solves that are under way, and lets no daemon begin one once Python is exiting."""

    def __init__(self) -> None:
        self._running: list[highspy.Highs] = []
        self._changed, self._is_shut = threading.Condition(), False

    def run(self, highs: highspy.Highs) -> None:
        with self._changed:
            self._hold_daemon()
            self._running.append(highs)
        try:
            highs.run()
        finally:
            with self._changed:
                self._running.remove(highs)
                self._changed.notify_all()
                self._hold_daemon()

    def shut(self) -> None:
        with self._changed:
            self._is_shut = True
            for highs in self._running:
                highs.setOptionValue("time_limit", 0.0)
            self._changed.wait_for(lambda: not self._running)

    def _hold_daemon(self) -> None:
        self._changed.wait_for(lambda: not (self._is_shut and threading.current_thread().daemon))


_gate = _Gate()
atexit.register(_gate.shut)
run = _gate.run
