import numpy as np
import pytest
from scipy.optimize import linprog

from scenarios.units.chp import Chp
from simulators.laws.region import heat_reach_mw, outline_of, power_range_mw


def chp(*corners):
    return Chp(node="a", region=[{"p_mw": p_mw, "q_mw": q_mw} for p_mw, q_mw in corners])


def reach_mw(unit, q_mw, power_step_mw):
    return [heat_reach_mw(outline_of(unit.region), q_mw, power_step_mw, sign) for sign in (-1, 1)]


def test_a_back_pressure_unit_gives_less_power_with_less_heat():
    unit = chp((20, 30), (80, 150))
    assert power_range_mw(unit, 90) == pytest.approx((50, 50))
    assert power_range_mw(unit, 15) == pytest.approx((10, 10))
    assert reach_mw(unit, 90, power_step_mw=5) == pytest.approx((80, 100))
    assert reach_mw(unit, 145, power_step_mw=5) == pytest.approx((135, 150))


def test_an_extraction_unit_is_held_only_by_the_edges_that_close_in():
    unit = chp((40, 0), (100, 0), (85, 100), (35, 50))
    assert reach_mw(unit, 60, power_step_mw=5) == pytest.approx((0, 65))


@pytest.mark.parametrize("seed", range(8))
def test_random_regions(seed):
    random = np.random.default_rng(seed)
    corners = random.uniform(0, 100, (6, 2))
    unit, (p_mw, q_mw) = chp(*corners), corners.T
    heat_mw = random.uniform(q_mw.min(), q_mw.max())
    mix = {"A_eq": [q_mw, np.ones(6)], "b_eq": [heat_mw, 1]}
    low_mw, high_mw = power_range_mw(unit, heat_mw)
    assert (low_mw, high_mw) == pytest.approx(
        (linprog(p_mw, **mix).fun, -linprog(-p_mw, **mix).fun)
    )
    for next_mw in np.linspace(*reach_mw(unit, heat_mw, 3.0), 20):
        next_low_mw, next_high_mw = power_range_mw(unit, next_mw)
        assert max(next_low_mw - low_mw, high_mw - next_high_mw) <= 3 + 1e-9
