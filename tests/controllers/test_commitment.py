"""Units that stop and start, in closed loop and a day ahead."""

from itertools import groupby, product

import numpy as np
import pytest

import twin
from benchmarks.performance.commitment import COMMITTED, SUMMER_DAY
from benchmarks.performance.year import utility_year
from tests.controllers.towns import GAS, assert_sound, chp, town

PRICES = [110, -40, 90, -70, -60, 70, -90, 125, -50, -50]
DEMAND_MW, LEAST_MW = 10, 6


def committed(**rules):
    return {"chps.unit": chp(LEAST_MW, 20, commitment=rules)}


def without_pipes(scenario):
    data = scenario.model_dump()
    data["heat"]["pipes"], data["consumers"]["town"]["node"] = {}, "plant"
    return twin.load(data)


def stretches(on):
    return [(state, len(list(steps))) for state, steps in groupby(on)]


def cheapest_schedule(start_cost, min_up_hours, min_down_hours):
    """Its cost and its hours, by trying all. The unit is on beforehand, and off afterwards."""
    margin = 34 + (34 - np.array(PRICES)) / 2 - GAS
    extra = margin * np.where(margin < 0, DEMAND_MW, LEAST_MW)
    allowed = []
    for on in product((0, 1), repeat=len(PRICES)):
        between = stretches((1, *on, 0))[1:-1]
        if all(hours >= (min_up_hours if up else min_down_hours) for up, hours in between):
            cost = len(PRICES) * DEMAND_MW * GAS + extra @ on
            allowed.append((cost + start_cost * sum(up for up, _ in between), list(on)))
    return min(allowed)


@pytest.mark.parametrize(
    "rules", [(0, 0, 0), (400, 0, 0), (900, 0, 0), (20, 2, 0), (20, 0, 3), (80, 2, 2)]
)
def test_the_loop_finds_the_cheapest_of_all_schedules(rules):
    keys = dict(zip(("start_cost", "min_up_hours", "min_down_hours"), rules, strict=True))
    scenario = without_pipes(town(len(PRICES), committed(**keys), price=PRICES))
    kpis = twin.run(scenario, "gbd").kpis
    assert kpis["cost_total"] == pytest.approx(cheapest_schedule(*rules)[0], rel=0.01)
    assert_sound(kpis)


@pytest.mark.parametrize("controller", ["heat-led", "gbd", "steady", "robust"])
def test_a_unit_too_large_for_the_summer_stops(controller):
    kpis = twin.run(town(4, committed(), heat=2, price=100), controller).kpis
    assert kpis["cost_adjusted"] <= 4 * 2.12 * GAS
    assert_sound(kpis)


@pytest.mark.parametrize("controller", ["heat-led", "gbd"])
def test_a_unit_stops_rather_than_pay_to_sell_its_power(controller):
    result = twin.run(town(4, committed(), price=-50), controller)
    assert not result.series("chp", "on").to_numpy().any()
    assert result.kpis["cost_adjusted"] == pytest.approx(4 * 10.1 * GAS, rel=0.01)


@pytest.mark.parametrize("controller", ["gbd-classic", "fixed-flow"])
def test_the_other_solvers_keep_the_schedule(controller):
    plan = twin.dispatch(town(2, committed(), price=[-50, 150]), controller)
    assert plan.series("chp", "on")["unit"].tolist() == [0, 1]
    assert (plan.series("chp", "q_mw")["unit"] > 1e-6).tolist() == [False, True]


@pytest.mark.parametrize("controller", ["heat-led", "gbd"])
def test_a_down_time_longer_than_the_horizon_holds_across_plans(controller):
    changes = committed(min_down_hours=5) | {"control.horizon_hours": 2}
    scenario = without_pipes(town(8, changes, price=[-50, -50, 150]))
    result = twin.run(scenario, controller)
    on = result.series("chp", "on")["unit"].resample("h").mean()
    asked = result.plans("setpoint", "chp", "on").groupby("issued")["value"].first()
    assert on.tolist() == asked.tolist() == [0] * 5 + [1] * 3
    assert (result.kpis["starts"], result.kpis["ignored_setpoints"]) == (1, 0)
    assert_sound(result.kpis)


def test_a_generator_runs_only_while_its_reserve_or_its_power_is_worth_it():
    spare = {"p_min_mw": 2, "p_max_mw": 10, "cost_per_mwh": 80, "commitment": {"start_cost": 10}}
    changes = {"generators.spare": spare, "grid.loads.works": {"p_mw": 10}}
    for reserve_mw, hourly_on in ((0, [0, 0, 1]), (3, [1, 1, 1])):
        scenario = town(3, changes | {"grid.reserve_up_mw": reserve_mw}, price=[50, 50, 120])
        result = twin.run(scenario, "gbd")
        assert result.series("generator", "on")["spare"].resample("h").mean().tolist() == hourly_on
        assert result.kpis["reserve_shortfall_mwh"] < 0.01


def test_a_day_ahead_plan_lists_the_switches_and_pays_for_the_starts():
    changes = committed(start_cost=60) | {"control.horizon_hours": len(PRICES)}
    plan = twin.dispatch(without_pipes(town(len(PRICES), changes, price=PRICES)))
    cost, on = cheapest_schedule(60, 0, 0)
    assert len(stretches(on)) > 2
    assert plan.series("chp", "on")["unit"].tolist() == on
    assert plan.summary["cost"] == pytest.approx(cost, rel=0.002)


def test_a_resumed_run_remembers_how_long_a_unit_has_been_off(tmp_path):
    scenario = town(5, committed(min_down_hours=3), price=[-900, 150])
    whole = twin.run(scenario, "gbd")
    twin.run(scenario, "gbd", hours=2, out=tmp_path / "run")
    resumed = twin.run(scenario, "gbd", hours=5, out=tmp_path / "run", resume=True)
    assert resumed.series("chp", "on").equals(whole.series("chp", "on"))
    assert resumed.kpis["cost_total"] == pytest.approx(whole.kpis["cost_total"], rel=1e-3)
    assert whole.kpis["starts"] == 1


def test_a_real_summer_day_converges_and_keeps_the_limits(shared_data):
    """The heat pump alone meets the first demand, so the CHP's main must not start cold."""
    summer = twin.load(utility_year(shared_data, 6, SUMMER_DAY), COMMITTED)
    result = twin.run(summer)
    assert result.series("heat_node", "t_supply_c")["plant"].min() > summer.heat.t_supply_min_c
    assert_sound(result.kpis)
