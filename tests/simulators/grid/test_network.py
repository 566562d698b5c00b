import numpy as np
import pytest

import twin
from scenarios.errors import InputError
from scenarios.schema import System
from simulators.grid import pandapower_flow
from simulators.grid.network import probe_mw, shift_factors
from twin.checks.physics import grid_errors


def grid(*lines):
    table = {
        a + b: {"from_bus": a, "to_bus": b, "x_pu": x_pu, "shift_deg": shift_deg}
        for a, b, x_pu, shift_deg in lines
    }
    return System(grid={"lines": table})


TRIANGLE = grid(("A", "B", 0.1, 0), ("B", "C", 0.1, 0), ("A", "C", 0.1, 0))


def test_power_splits_inversely_to_reactance():
    assert shift_factors(TRIANGLE).flows_mw(np.array([90, 0, -90])) == pytest.approx([30, 30, 60])


def test_a_phase_shifter_drives_a_loop_with_a_series_capacitor():
    factors = shift_factors(grid(("A", "B", 0.1, 3), ("B", "C", -0.05, 0), ("C", "A", 0.2, 0)))
    assert factors.flows_mw(np.zeros(3)) == pytest.approx([-100 * np.radians(3) / 0.25] * 3)


def test_outages_reroute_and_then_split_the_grid():
    rerouted = shift_factors(TRIANGLE, frozenset({"AC"}))
    assert rerouted.flows_mw(np.array([90, 0, -90])) == pytest.approx([90, 90, 0])
    assert shift_factors(TRIANGLE, frozenset({"AC", "BC"})).island.tolist() == [0, 0, 1]
    assert shift_factors(TRIANGLE, frozenset({"AB", "AC", "BC"})).island.tolist() == [0, 1, 2]


def test_reactances_that_cancel_are_refused():
    with pytest.raises(InputError, match="cancel"):
        shift_factors(grid(("A", "B", 0.5, 0), ("B", "A", -0.5, 0)))


def test_reactances_too_far_apart_to_solve_are_refused():
    with pytest.raises(InputError, match="orders of magnitude"):
        shift_factors(grid(("A", "B", 1e3, 0), ("B", "C", 1e-11, 0), ("C", "D", 7e2, 0)))


@pytest.mark.parametrize("seed", range(3))
def test_random_grids_with_shifters_and_outages_flow_as_in_pandapower(seed):
    rng = np.random.default_rng(seed)
    ends = {tuple(sorted(rng.choice(list("ABCDEFGH"), 2, replace=False))) for _ in range(12)}
    system = grid(*((a, b, rng.uniform(0.01, 0.5), rng.choice([0, 4])) for a, b in sorted(ends)))
    out = frozenset(rng.choice(list(system.grid.lines), 3))
    factors = shift_factors(system, out)
    expected_mw = pandapower_flow._flows_mw(system, out, probe_mw(factors))
    assert factors.flows_mw(probe_mw(factors)) == pytest.approx(expected_mw, abs=1e-8)


def test_a_check_names_any_disagreement_with_pandapower(monkeypatch):
    assert grid_errors(twin.load("small")) == []
    flows_mw = pandapower_flow._flows_mw
    monkeypatch.setattr(pandapower_flow, "_flows_mw", lambda *args: flows_mw(*args) + 1e-4)
    assert "differ by 0.0001 MW" in grid_errors(twin.load("small"))[0]
