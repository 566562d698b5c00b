"""Batteries and shifted demand, against linear programs that are written here."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

import twin
from benchmarks.performance.against_the_rule import driven
from tests.controllers.towns import GAS, assert_sound, town

HOURS = 12
CELLS = {
    "capacity_mwh": 8,
    "charge_max_mw": 3,
    "discharge_max_mw": 4,
    "round_trip_efficiency": 0.81,
}
SHIFT = {"share": 0.3, "within_hours": 3, "cost_per_mwh": 4}


def site(price, changes, load=5.0):
    """A grid alone, planned by the hour."""
    plain = {
        "start": "2025-01-13T00:00Z",
        "hours": len(price),
        "series": {"price": [*price, *[50] * 24], "load": [*np.resize(load, len(price) + 24)]},
        "forecast": {"model": "perfect"},
        "control": {"horizon_hours": len(price), "fine_hours": 0},
        "grid": {"loads": {"works": {"series": "load"}}},
        "markets": {"spot": {"series": "price", "import_max_mw": 30, "export_max_mw": 30}},
    }
    return twin.load(plain, changes)


def followed(scenario, controller):
    """The first plan, and the KPIs of a plant that follows it to its end."""
    sim = twin.Simulation(scenario)
    plan = twin.controller(controller, sim.system).plan(sim.measurements(), sim.forecast())
    sim.advance(plan, hours=scenario.hours)
    return plan, sim.kpis


@pytest.mark.parametrize("controller", ["gbd", "price-led"])
@pytest.mark.parametrize("seed", range(3))
def test_a_batterys_plan_is_the_optimum(seed, controller):
    price = np.random.default_rng(seed).uniform(5, 150, HOURS)
    rise = np.tril(np.ones((HOURS, HOURS))) @ np.hstack([0.9 * np.eye(HOURS), -np.eye(HOURS) / 0.9])
    limits = np.vstack([rise, -rise]), [4] * (2 * HOURS - 1) + [0]
    best = linprog([*price, *-price], *limits, bounds=[(0, 3)] * HOURS + [(0, 4)] * HOURS)
    _, kpis = followed(site(price, {"batteries.cells": CELLS}), controller)
    assert best.fun < -100
    assert kpis["cost_overall"] - 5 * price.sum() == approx(best.fun, abs=0.05)


@pytest.mark.parametrize("controller", ["gbd", "price-led"])
@pytest.mark.parametrize("seed", range(3))
def test_a_shifted_loads_plan_is_the_optimum(seed, controller):
    """The program has a variable for each pair of hours between which energy may move."""
    price, load_mw = np.random.default_rng(seed).uniform([[5], [2]], [[150], [8]], (2, HOURS))
    leaves, arrives = np.nonzero(np.abs(np.subtract.outer(range(HOURS), range(HOURS))) <= 3)
    ends = np.vstack([np.arange(HOURS)[:, None] == hour for hour in (leaves, arrives)])
    program = price[arrives] - price[leaves] + 4, ends, np.tile(0.3 * load_mw, 2)
    best, net = linprog(*program), 1.0 * ends[HOURS:] - ends[:HOURS]
    plan, kpis = followed(site(price, {"grid.loads.works.shift": SHIFT}, load_mw), controller)
    assert best.fun < -100
    assert linprog(*program, net, plan.shift_mw["works"]).fun == approx(best.fun, abs=0.05)
    # The plant is told only the net shift, and pairs the hours without foresight.
    assert kpis["cost_overall"] - price @ load_mw == approx(best.fun, rel=0.005)
    assert kpis["cost_shifting"] == approx(4 * kpis["demand_shifted_mwh"])


def told(**setpoints):
    class Teller(twin.Controller):
        def plan(self, measurements, forecast):
            hour = measurements.time.hour
            own = {
                k: {n: row[hour] for n, row in v.items() if hour < len(row)}
                for k, v in setpoints.items()
            }
            return twin.Plan(time=[measurements.time], **own)

    return Teller


def hourly(result, kind, variable):
    return result.series(kind, variable).iloc[:, 0].resample("h").mean().to_list()


def test_demand_that_is_left_out_comes_back_by_itself_when_its_window_ends():
    scenario = site([50] * 6, {"grid.loads.works.shift": SHIFT})
    result = twin.run(scenario, told(shift_mw={"works": [-2.5]}))
    assert hourly(result, "load", "p_mw") == approx([3.5, 5, 5, 6.5, 5, 5])
    assert result.kpis["cost_overall"] == approx(6 * 5 * 50 + 1.5 * 4)


@pytest.mark.parametrize("seed", range(4))
def test_no_setpoints_make_or_lose_energy(seed):
    """At the price of stored electricity, all that can change the cost are losses and fees."""
    rng = np.random.default_rng(seed)
    charge_mw, shift_mw = rng.uniform(-4, 4, HOURS), rng.uniform(-2, 2, HOURS)
    scenario = site([50] * HOURS, {"batteries.cells": CELLS, "grid.loads.works.shift": SHIFT})
    result = twin.run(scenario, told(charge_mw={"cells": charge_mw}, shift_mw={"works": shift_mw}))
    taken_mw = result.series("battery", "charge_mw")["cells"]
    lost_mwh = np.where(taken_mw > 0, 0.1 * taken_mw, (1 - 1 / 0.9) * taken_mw).sum() / 12
    kpis = result.kpis
    assert kpis["cost_overall"] == approx(50 * (5 * HOURS + lost_mwh) + kpis["cost_shifting"])
    assert result.series("battery", "stored_mwh")["cells"].between(0, 8).all()
    assert result.series("load", "p_mw")["works"].between(3.5 - 1e-9, 6.5 + 1e-9).all()
    owed_mwh, moved_mw = (result.series("load", v)["works"] for v in ("owed_mwh", "moved_mw"))
    assert (owed_mwh <= moved_mw.rolling(36, 1).sum() / 12 + 1e-9).all()


def test_an_idle_battery_bridges_what_the_market_cannot_give():
    changes = {"batteries.cells": CELLS, "markets.spot.import_max_mw": 4}
    kpis = driven(site([50] * 5, changes), "heat-led")[0]
    assert kpis["unserved_electricity_mwh"] == approx(5 - 4 * 0.9)


def test_no_plan_burns_power_in_a_full_battery():
    scenario = site([-200] * 4, {"batteries.cells": CELLS | {"start_fraction": 1}})
    sim = twin.Simulation(scenario)
    plan = twin.controller("gbd", sim.system).plan(sim.measurements(), sim.forecast())
    assert plan.charge_mw["cells"] == approx(0, abs=1e-6)


@pytest.mark.parametrize("controller", ["gbd", "price-led"])
@pytest.mark.parametrize("substations", ["commanded", "self-acting"])
def test_heat_demand_steps_around_a_peak_that_the_cheap_boiler_cannot_meet(controller, substations):
    changes = {
        "boilers.gas.q_max_mw": 12,
        "boilers.oil": {"node": "plant", "q_max_mw": 20, "heat_cost_per_mwh": 200},
        "heat.pipes.main.length_m": 50,
        "consumers.town.shift": SHIFT | {"within_hours": 2},
        "control.substations": substations,
    }
    kpis = driven(town(6, changes, heat=[10, 10, 14, 10]), controller)[0]
    assert_sound(kpis)
    assert kpis["heat_delivered_mwh"] == approx(64, abs=0.01)
    assert kpis["cost_overall"] == approx(64 * GAS + 2 * 4, abs=12)


def test_a_run_with_all_of_it_resumes_exactly_and_is_drawn(tmp_path):
    changes = {
        "batteries.cells": CELLS,
        "consumers.town.shift": SHIFT,
        "grid.loads.works": {"p_mw": 3, "shift": SHIFT},
        "heat_pumps.lake": {"node": "plant", "q_max_mw": 20, "cop": 3},
        "heat_pumps.lake.by_supply": [{"t_c": 70, "factor": 1.1}, {"t_c": 90, "factor": 0.9}],
        "markets.spot.peak_fee_per_mw_month": 2000,
        "markets.spot.import_fee_per_mwh": 10,
    }
    scenario = town(4, changes, price=[120, 150, 20, 10, 60])
    whole = twin.run(scenario, "gbd")
    twin.run(scenario, "gbd", hours=2, out=tmp_path)
    resumed = twin.run(scenario, "gbd", hours=4, out=tmp_path, resume=True)
    assert all(resumed.series(*key).equals(whole.series(*key)) for key in whole.variables)
    stepped = driven(scenario, "gbd")[0]
    for key in ("cost_overall", "cost_fees", "cost_shifting", "cost_stored_electricity"):
        assert whole.kpis[key] != 0
        assert [resumed.kpis[key], stepped[key]] == approx([whole.kpis[key]] * 2)
    page = (tmp_path / "report.html").read_text()
    assert all(title in page for title in ("Batteries", "Shifted demand", "Efficiency", "Fees"))
