"""Marginal prices, against the units that set them and against finite differences."""

import numpy as np
import pytest

import twin
from tests.controllers.towns import GAS, town


@pytest.mark.parametrize("controller", ["gbd", "fixed-flow", "gbd-classic"])
def test_the_boiler_prices_the_heat_and_the_market_the_power(controller):
    plan = twin.dispatch(town(4, price=[50, 80, 20, 60]), controller)
    assert plan.series("source", "marginal_price")["plant"].to_numpy() == pytest.approx(GAS)
    assert plan.series("bus", "marginal_price").iloc[:, 0].tolist() == pytest.approx(
        [50, 80, 20, 60]
    )


def test_a_runs_plans_hold_them_per_mwh_at_any_step_length():
    plans = twin.run(town(1), "gbd").plans("expected", variable="marginal_price")
    assert plans["duration_s"].nunique() > 1
    assert plans[plans["kind"] == "source"]["value"].to_numpy() == pytest.approx(GAS)
    assert plans[plans["kind"] == "bus"]["value"].to_numpy() == pytest.approx(50)


@pytest.mark.parametrize(("kind", "name"), [("bus", "B1"), ("bus", "B4"), ("source", "N1")])
@pytest.mark.parametrize("hour", [2, 7])
def test_they_agree_with_finite_differences_behind_a_full_line(kind, name, hour):
    def planned(extra_mw):
        in_its_hour = 1.0 * (np.arange(40) == hour)
        keys = {
            "hours": 9,
            "grid.lines.L12.p_max_mw": 40,
            "series.extra": (abs(extra_mw) * in_its_hour).tolist(),
        }
        if kind == "bus":
            return twin.dispatch(
                "small", overrides=keys | {"grid.loads.extra": {"bus": name, "series": "extra"}}
            )
        gift = {"node": name, "q_max_mw": "extra", "q_min_mw": "extra"}
        return twin.dispatch("small", overrides=keys | {"boilers.gift": gift})

    less, more = planned(0.01), planned(2.01)
    slope = (more.summary["objective"] - less.summary["objective"]) / (2 if kind == "bus" else -2)
    prices = [plan.series(kind, "marginal_price")[name].iloc[hour] for plan in (less, more)]
    assert np.ptp(less.series("bus", "marginal_price").to_numpy(), axis=1).max() > 2
    assert slope == pytest.approx(np.mean(prices), rel=0.05, abs=0.5)
