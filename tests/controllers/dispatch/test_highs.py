"""What goes into HiGHS and comes out of it, and a process that ends while it runs."""

import subprocess
import sys
from dataclasses import replace

import highspy
import numpy as np
import pytest
from scipy import sparse

from controllers.dispatch.solvers import simplex
from controllers.dispatch.solvers.highs import LinearProgram, SolveError
from controllers.dispatch.solvers.simplex import Simplex, solve_mixed

# The cheaper column runs to its limit of 3, and the other gives the rest of 4.
PROGRAM = LinearProgram(
    cost=np.array([1.0, 2.0]),
    lower=np.zeros(2),
    upper=np.full(2, 3.0),
    matrix=sparse.csc_array([[1.0, 1.0]]),
    row_lower=np.array([4.0]),
    row_upper=np.array([np.inf]),
)
SOLVERS = pytest.mark.parametrize(
    "solve", [Simplex().solve, lambda program: solve_mixed(program, np.ones(2, bool), 9)]
)


@SOLVERS
@pytest.mark.parametrize("field", ["cost", "lower", "upper", "matrix", "row_lower", "row_upper"])
def test_nan_is_refused_wherever_it_stands_even_on_a_warm_solve(solve, field):
    assert solve(PROGRAM) == pytest.approx([3, 1])
    with pytest.raises(SolveError, match="not all finite"):
        solve(replace(PROGRAM, **{field: getattr(PROGRAM, field) * np.nan}))


@SOLVERS
@pytest.mark.parametrize("columns", [[np.nan, 1.0], [3.0, 0.9], [3.5, 0.5]])
def test_an_optimum_that_breaks_the_program_is_refused(solve, columns, monkeypatch):
    wrong = highspy.HighsSolution()
    wrong.col_value, wrong.value_valid = columns, True
    monkeypatch.setattr(highspy.Highs, "getSolution", lambda _: wrong)
    with pytest.raises(SolveError, match="does not meet the model"):
        solve(PROGRAM)


def test_a_warm_solve_that_stalls_leaves_time_to_start_afresh(monkeypatch):
    solver, clock_s = Simplex(), [0.0]
    solver.solve(PROGRAM)

    def run(highs):
        if highs.getOptions().solver == "simplex":
            clock_s[0] += highs.getOptions().time_limit
        else:
            highs.run()

    monkeypatch.setattr(simplex, "run", run)
    monkeypatch.setattr(simplex, "perf_counter", lambda: clock_s[0])
    assert solver.solve(replace(PROGRAM, cost=PROGRAM.cost[::-1]), 60) == pytest.approx([1, 3])
    assert clock_s[0] > 0


def test_a_kept_basis_that_fails_gives_way_to_the_first_before_any_fresh_start(monkeypatch):
    solver, methods, (rows, columns) = Simplex(), [], PROGRAM.matrix.shape
    solver.start_from(np.zeros(columns, bool), np.zeros(columns, bool), np.ones(rows, bool))
    solver.solve(PROGRAM)

    def run(highs):
        methods.append(highs.getOptions().solver)
        if len(methods) > 1:
            highs.run()

    monkeypatch.setattr(simplex, "run", run)
    assert solver.solve(replace(PROGRAM, cost=PROGRAM.cost[::-1])) == pytest.approx([1, 3])
    assert methods == ["simplex", "simplex"]


def test_an_entry_that_is_too_small_for_highs_fails_no_solve():
    """A node with no flow may have any temperature, and a shut valve's slope is rounding."""
    bounds = np.array([0, 3e5]), np.array([1, 3e5])
    program = LinearProgram(np.ones(2), *bounds, sparse.csc_array([[1, 9e-10]]), *np.zeros((2, 1)))
    assert Simplex().solve(program) == pytest.approx([0, 3e5])


# Short solves one after another, so that one of them ends while Python is shutting down.
ENDLESS = """
import threading
import numpy as np
from scipy import sparse
from controllers.dispatch.solvers.highs import LinearProgram
from controllers.dispatch.solvers.simplex import Simplex

def solve_for_ever(began):
    matrix = sparse.csc_array(np.random.default_rng(0).random((90, 180)))
    limits = np.zeros(180), np.ones(180), matrix, np.zeros(90), np.ones(90)
    while True:
        Simplex().solve(LinearProgram(-np.ones(180), *limits))
        began.set()
"""


def test_a_script_may_end_during_a_solve():
    script = f"""{ENDLESS}
began = threading.Event()
threading.Thread(target=solve_for_ever, args=[began], daemon=True).start()
began.wait()
threading.Event().wait(0.2)
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120)
    assert (ended.returncode, ended.stderr) == (0, b"")


def test_a_paced_command_may_end_while_a_users_own_solver_runs(tmp_path):
    (tmp_path / "late.py").write_text(f"""{ENDLESS}
import highspy, twin
from controllers.dispatch.solvers import simplex
simplex.run = highspy.Highs.run  # as a user would call it

class Late(twin.Controller):
    def plan(self, measurements, forecast):
        solve_for_ever(threading.Event())
""")
    options = [
        "run",
        "small",
        "--controller",
        "late.py:Late",
        "--hours",
        "1",
        "--pace",
        "9000",
        "--json",
    ]
    command = [sys.executable, "-c", "import twin.cli; twin.cli.main()", *options]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert ended.returncode == 0
    assert '"late_plans": 1' in ended.stdout
