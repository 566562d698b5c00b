import numpy as np
import pytest

from simulators.laws.merit_order import economic_dispatch


def test_equal_incremental_cost_of_a_textbook_case():
    # Wood and Wollenberg's three units at 850 MW.
    p_mw = economic_dispatch(
        850,
        np.array([150.0, 100, 50]),
        np.array([600.0, 400, 200]),
        np.array([7.92, 7.85, 7.97]),
        np.array([0.001562, 0.00194, 0.00482]),
    )
    assert p_mw == pytest.approx([393.2, 334.6, 122.2], abs=0.05)


def test_equal_prices_share_by_range():
    p_mw = economic_dispatch(40, np.zeros(2), np.array([20.0, 60]), np.full(2, 5.0), np.zeros(2))
    assert p_mw == pytest.approx([10, 30])


def test_no_trade_between_two_units_can_save_anything():
    rng = np.random.default_rng(1)
    for _ in range(300):
        count = rng.integers(1, 8)
        low = rng.integers(-20, 20, count).astype(float)
        high = low + rng.choice([0, 10, 50], count)
        linear = rng.choice([-30.0, 0, 20, 40], count)
        quadratic = rng.choice([0, 0, 1e-12, 0.3], count)
        demand = rng.uniform(low.sum() - 10, high.sum() + 10)

        p_mw = economic_dispatch(demand, low, high, linear, quadratic)

        assert p_mw.sum() == pytest.approx(np.clip(demand, low.sum(), high.sum()), abs=1e-9)
        assert (p_mw >= low).all() and (p_mw <= high + 1e-9).all()
        marginal = linear + 2 * quadratic * p_mw
        saved = marginal[p_mw > low + 1e-9].max(initial=-np.inf)
        paid = marginal[p_mw < high - 1e-9].min(initial=np.inf)
        assert saved <= paid + 1e-9
