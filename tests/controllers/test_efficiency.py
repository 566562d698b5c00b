"""Units whose efficiency follows the water, and coolers: in the plant and in plans."""

import numpy as np
import pytest
from pytest import approx

import twin
from benchmarks.performance.against_the_rule import driven
from scenarios.checks import warnings
from tests.controllers.towns import GAS, assert_sound, chp, outage, pipe, town

PUMP = {"node": "plant", "q_max_mw": 20, "cop": 3.4}
RATED = {"rated_at": {"t_source_c": 4, "t_supply_c": 80, "t_return_c": 40}}
HOT = [{"t_c": 80, "factor": 1.0}, {"t_c": 100, "factor": 0.8}]  # 0.95 on the town's curve
FUEL = {"efficiency": 0.8, "fuel_co2_t_per_mwh": 0.2}
WASTE = {"boilers.waste": {"node": "plant", "q_max_mw": 8, "q_min_mw": 5, "heat_cost_per_mwh": 5}}
FANS = {"coolers.fans": {"node": "plant", "q_max_mw": 4, "cost_per_mwh": 2}}


def test_a_heat_pump_draws_by_its_source_and_the_water():
    changes = {"heat_pumps.air": PUMP | RATED | {"t_source_c": "air"}}
    result = twin.run(town(2, changes, air=[-10, 10]), "heat-led")
    q_mw, p_mw = (result.series("heat_pump", v)["air"].to_numpy() for v in ("q_mw", "p_mw"))

    def lorenz(t_source_c, t_supply_c, t_return_c):
        sink_k = (t_supply_c - t_return_c) / np.log((t_supply_c + 273.15) / (t_return_c + 273.15))
        return sink_k / (sink_k - t_source_c - 273.15)

    t_return_c = result.series("source", "t_return_c")["plant"].to_numpy()
    expected = 3.4 * lorenz(np.repeat([-10, 10], 12), 85, t_return_c) / lorenz(4, 80, 40)
    assert q_mw / p_mw == approx(expected)


def test_a_warm_return_costs_a_boiler_fuel_and_co2():
    table = [{"t_c": 35, "factor": 1.0}, {"t_c": 55, "factor": 0.8}]
    changes = {"boilers.gas.by_return": table, "prices.co2_per_t": 80}
    kpis = twin.run(
        town(1, changes | {f"boilers.gas.{k}": v for k, v in FUEL.items()}), "heat-led"
    ).kpis
    rated_mwh = kpis["heat_produced_mwh"] / 0.9
    assert kpis["cost_generation"] == approx(GAS * rated_mwh, rel=2e-3)
    assert kpis["cost_co2"] == approx(80 * rated_mwh / 0.8 * 0.2, rel=2e-3)
    parts = ("cost_generation", "cost_market", "cost_co2")
    assert kpis["cost_total"] == approx(sum(kpis[part] for part in parts))


@pytest.mark.parametrize("controller", ["heat-led", "price-led"])
def test_a_hot_supply_costs_a_turbine_power_at_the_same_fuel(controller):
    result = twin.run(town(1, {"chps.wood": chp(8, 8, by_supply=HOT, **FUEL)}), controller)
    assert result.series("chp", "p_mw")["wood"].to_numpy() == approx(4 * 0.95)
    assert result.kpis["co2_t"] == approx((4 + 8) / 0.8 * 0.2)
    gas_mwh = result.kpis["heat_produced_mwh"] - 8
    assert result.kpis["cost_generation"] == approx(34 * (4 + 8) + GAS * gas_mwh)
    planned_mw = result.series("market", "set_p_mw")["spot"].to_numpy()
    assert planned_mw == approx(result.series("market", "p_mw")["spot"].to_numpy(), abs=0.01)


@pytest.mark.parametrize("substations", ["self-acting", "commanded"])
def test_gbd_settles_at_the_supply_that_a_search_on_the_plant_finds(substations):
    """In a narrow pipe, pumping stops the gain of a cooler supply well inside the limits."""
    changes = {
        "heat_pumps.lake": PUMP | RATED,
        "heat.pipes.main": pipe("plant", "town", 1500, 0.15),
        "heat.pump_head_max_bar": 40,
        "heat.p_max_bar": 60,
        "heat.p_static_bar": 25,
        "consumers.town.m_max_kg_s": 130,
        "control": {"substations": substations},
        "prices.stored_heat_per_mwh": 15,
    }

    def settled_cost(t_supply_c):
        curve = {"heat.weather_curve": [{"t_outdoor_c": 0, "t_supply_c": t_supply_c}]}
        sim = twin.Simulation(town(1, changes | curve))
        sim.advance(hours=1)
        return sim.kpis["cost_overall"]

    best_c = min(np.arange(75.0, 90.0, 0.5), key=settled_cost)
    assert 77 < best_c < 87
    curve = {"heat.weather_curve": [{"t_outdoor_c": 0, "t_supply_c": 100}]}
    result = twin.run(town(12, changes | curve), "gbd")
    assert_sound(result.kpis)
    assert result.series("source", "t_supply_c")["plant"].tail(24).mean() == approx(best_c, abs=1)


def test_a_plan_foresees_the_power_that_the_plant_then_draws():
    changes = {"heat_pumps.lake": PUMP | RATED, "chps.wood": chp(2, 4, by_supply=HOT)}
    result = twin.run(town(4, changes, price=[20, 20, 90, 90, 40]), "gbd")
    assert_sound(result.kpis)
    assert np.ptp(result.series("heat_pump", "efficiency_factor")["lake"]) > 0.03
    planned_mw, bought_mw = (result.series("market", v)["spot"] for v in ("set_p_mw", "p_mw"))
    assert planned_mw.to_numpy() == approx(bought_mw.to_numpy(), abs=0.15)


@pytest.mark.parametrize("controller", ["heat-led", "price-led", "gbd"])
def test_a_cooler_takes_what_a_unit_cannot_hold_back(controller):
    kpis = twin.run(town(4, WASTE | FANS, heat=3), controller).kpis
    assert_sound(kpis)
    surplus_mwh = 4 * (5 - 3) - kpis["heat_loss_mwh"] - kpis["network_heat_change_mwh"]
    assert kpis["heat_dumped_mwh"] == approx(surplus_mwh)
    assert kpis["cost_generation"] == approx(4 * 5 * 5 + 2 * surplus_mwh)
    assert (kpis["heat_peak_mw"], kpis["heat_balance_residual_mwh"]) == approx((5, 0), abs=1e-6)


def test_a_tank_fills_before_a_cooler_dumps():
    tank = {"node": "plant", "capacity_mwh": 20, "charge_max_mw": 5, "discharge_max_mw": 5}
    kpis = driven(town(2, WASTE | FANS | {"tanks.tank": tank}, heat=3), "heat-led")[0]
    assert (kpis["heat_dumped_mwh"], kpis["temperature_excursion_kh"]) == (0, 0)


@pytest.mark.parametrize(
    ("controller", "changes", "dumps"),
    [
        ("heat-led", {}, False),
        ("price-led", {}, True),
        ("gbd", {}, True),
        ("gbd", {"outages.service": outage("fans", "00:00", 24, announced=True)}, False),
    ],
)
def test_dear_power_is_worth_dumping_heat_for(controller, changes, dumps):
    kpis = driven(town(2, {"chps.engine": chp(0, 20)} | FANS | changes, price=300), controller)[0]
    assert_sound(kpis)
    assert kpis["heat_dumped_mwh"] == approx(2 * 4 * dumps, abs=0.01)


@pytest.mark.parametrize(
    ("mend", "is_named"),
    [
        ({}, True),
        (FANS, False),
        ({"boilers.waste.commitment": {}}, False),
        ({"series.heat": 6}, False),
    ],
)
def test_a_least_output_beyond_the_demand_is_named(mend, is_named):
    found = [text for text in warnings(town(12, WASTE | mend, heat=3)) if "surplus" in text]
    assert [("'waste'" in text, "`coolers`" in text) for text in found] == [(True, True)] * is_named


@pytest.mark.parametrize(
    ("changes", "text"),
    [
        ({"heat_pumps.a": PUMP | {"t_source_c": 4}}, "needs `rated_at`"),
        ({"heat_pumps.a": PUMP | RATED | {"t_source_c": 277}}, "Is it in kelvin"),
        ({"heat_pumps.a": PUMP | RATED, "heat_pumps.a.rated_at.t_supply_c": 30}, "must be above"),
        ({"boilers.gas.by_supply": HOT[:1] * 2}, "two points are at 80 °C"),
        ({"boilers.gas.by_supply": [{"t_c": 80, "factor": 93}]}, "factor"),
        ({"coolers.fans": {"node": "town", "q_max_mw": 4}}, "no heat unit is at the node 'town'"),
    ],
)
def test_what_cannot_be_meant_is_refused(changes, text):
    with pytest.raises(twin.InputError, match=text):
        town(1, changes)
