"""Pumps and electric heat units run only on the power that the grid can give them."""

import numpy as np
import pytest
from pytest import approx

HEAT_PUMP = {"node": "west", "q_max_mw": 12, "cop": 3}
GAS = {"node": "west", "q_max_mw": 20, "heat_cost_per_mwh": 90}
BACK_PRESSURE = {"node": "west", "region": [{"p_mw": 0, "q_mw": 0}, {"p_mw": 8, "q_mw": 16}]}
LINE = {"from_bus": "a", "to_bus": "b", "x_pu": 0.1}


def market(import_mw, **keys):
    return {"spot": {"series": "price", "import_max_mw": import_mw, "export_max_mw": 0, **keys}}


def never_shed(run):
    return run["grid", "shed_mw"].max() < 1e-6


def test_an_import_limit_caps_a_heat_pump_from_the_first_step_and_gas_takes_over(town, coupled):
    scenario = town(
        {"limit": [2, 9]},
        heat_pumps={"hp": HEAT_PUMP},
        boilers={"gas": GAS},
        markets=market("limit"),
    )
    run = coupled(scenario, 14)
    capped_mw = 3 * (2 - run["pump", "p_mw"][:12, 0])
    assert run["heat_pump", "q_mw"][:, 0] == approx([*capped_mw, 10, 10], rel=1e-3)
    assert run["boiler", "q_mw"][:12, 0] == approx(10 - capped_mw, rel=1e-3)
    assert never_shed(run)


def test_the_dearest_heat_loses_its_power_first_and_an_idle_unit_holds_none(town, coupled):
    electric = {"node": "west", "q_max_mw": 50, "efficiency": 1}
    scenario = town(
        heat_pumps={"hp": HEAT_PUMP | {"q_max_mw": 6}},
        electric_boilers={"used": electric, "idle": electric | {"heat_cost_per_mwh": 99}},
        boilers={"gas": GAS},
        markets=market(3),
    )
    run = coupled(scenario, 1)
    assert run["heat_pump", "q_mw"][0] == approx([6])
    assert run["electric_boiler", "q_mw"][0] == approx([1 - run["pump", "p_mw"][0, 0], 0], abs=1e-3)


def test_a_setpoint_that_has_no_power_falls_to_the_other_units(town, coupled):
    scenario = town(heat_pumps={"hp": HEAT_PUMP}, boilers={"gas": GAS}, markets=market(1))
    run = coupled(scenario, 1, {"q_mw": {"hp": 8, "gas": 2}})
    assert run["heat_pump", "q_mw"][0, 0] < 3
    assert run["heat_pump", "q_mw"] + run["boiler", "q_mw"] == approx(10)


def test_a_blackout_stops_the_flow_for_just_as_long(town, coupled):
    run = coupled(town(boilers={"gas": GAS}, markets=market(5), out={"spot": (1, 2)}), 4)
    assert run["consumer", "q_mw"][:, 0] == approx([10, 0, 0, 10])
    assert not run["pipe", "m_kg_s"][1:3].any() and not run["boiler", "q_mw"][1:3].any()
    assert never_shed(run)


def test_a_pump_gives_the_flow_that_it_has_power_for_before_any_unit_runs(town, coupled):
    wide = {"from_node": "west", "to_node": "town", "length_m": 1, "diameter_m": 1, "loss_w_mk": 0}
    water = {"density_kg_m3": 1000}
    scenario = town(
        heat={"pipes": {"p": wide}, "dp_min_bar": 1, "pump_efficiency": 0.8, "water": water},
        heat_pumps={"hp": HEAT_PUMP},
        boilers={"gas": GAS},
        markets=market(0.005),
    )
    run = coupled(scenario, 1)
    assert run["source", "m_kg_s"] == approx(5000 * 0.8 * 1000 / 1e5, rel=1e-3)  # m = P·η·ρ/dp
    assert run["heat_pump", "q_mw"] == 0
    assert never_shed(run)


@pytest.mark.parametrize("main", ["west", "east"])
def test_a_source_with_power_takes_over_from_one_on_a_dark_island(town, coupled, main):
    scenario = town(
        heat={"pump_bus": "a", "main_source": main},
        grid={"lines": {"tie": LINE}},
        heat_pumps={"hp": HEAT_PUMP | {"bus": "b"}},
        boilers={"gas": GAS | {"node": "east"}},
        markets=market(9, bus="a"),
        out={"tie": (1, 2)},
    )
    run = coupled(scenario, 4)
    east_kg_s, west_kg_s = run["source", "m_kg_s"].T
    assert list(west_kg_s > 0) == [True, False, False, True]
    assert east_kg_s[1:3] == approx(run["consumer", "m_kg_s"][1:3, 0]) and east_kg_s[1:3].all()
    assert never_shed(run)


def test_a_generator_that_ramps_back_brings_the_heat_pump_with_it(town, coupled):
    generators = {"g": {"p_max_mw": 9, "p_ramp_mw_per_h": 12}}
    scenario = town(
        heat_pumps={"hp": HEAT_PUMP}, boilers={"gas": GAS}, generators=generators, out={"g": (1, 1)}
    )
    run = coupled(scenario, 6)
    assert run["generator", "p_mw"][1:5, 0] == approx([0, 1, 2, 3], abs=1e-3)
    assert run["heat_pump", "q_mw"][-1] == approx(10, rel=1e-3)
    assert never_shed(run)


def test_a_lone_back_pressure_unit_restarts_its_own_pump(town, coupled):
    run = coupled(town(chps={"chp": BACK_PRESSURE}, out={"chp": (1, 2)}), 5)
    assert list(run["source", "m_kg_s"][:, 0] > 0) == [True, False, False, True, True]
    assert run["chp", "q_mw"][-1] == approx(10, rel=1e-3)
    assert never_shed(run)


def test_a_heat_pump_on_a_cogenerators_power_finds_the_balance(town, coupled):
    dear = BACK_PRESSURE | {"heat_cost_per_mwh": 50}
    run = coupled(town(chps={"chp": dear}, heat_pumps={"hp": HEAT_PUMP}), 3)
    # q + 3·(q/2 − pump) = 10
    assert run["chp", "q_mw"] == approx((10 + 3 * run["pump", "p_mw"]) / 2.5, rel=1e-3)
    assert never_shed(run)


def congested(town, p_max_mw, series=None, out=None, **lines):
    """A cheap heat pump at bus b, and a dear, idle electric boiler at c beyond it."""
    lines |= {"tie": LINE | {"p_max_mw": p_max_mw}, "spur": LINE | {"from_bus": "c"}}
    return town(
        series,
        out=out,
        grid={"lines": lines},
        consumers={
            "town": {"node": "town", "series": "demand", "t_return_c": 45, "m_max_kg_s": 90}
        },
        heat_pumps={"hp": HEAT_PUMP | {"bus": "b"}},
        electric_boilers={
            "eb": {"node": "west", "bus": "c", "q_max_mw": 9, "heat_cost_per_mwh": 99}
        },
        boilers={"gas": GAS},
        markets=market(50, bus="a"),
    )


def test_a_full_line_caps_the_units_behind_it_and_an_idle_one_leaves_its_share(town, coupled):
    scenario = congested(town, 2, {"demand": [3, 10, 3]})
    run = coupled(scenario, 25)
    assert run["heat_pump", "q_mw"][[0, 24], 0] == approx(3, rel=1e-3)
    assert run["line", "flow_mw"][20:24, 0] == approx(2, rel=0.03)
    assert never_shed(run)
    resumed = coupled(scenario, 16, resume_at=[13])
    assert all(np.array_equal(resumed[key], run[key][:16]) for key in run)


def test_congestion_that_an_outage_brings_is_foreseen_and_ends_with_it(town, coupled):
    scenario = congested(
        town, 2, {"demand": [10]}, {"second": (2, 2)}, second=LINE | {"x_pu": 0.01}
    )
    run = coupled(scenario, 5)
    assert list(run["boiler", "q_mw"][:, 0] > 3) == [False, False, True, True, False]
    assert never_shed(run)


def test_congestion_that_comes_by_itself_is_met_one_step_late(town, coupled):
    """When the wind behind the line drops."""
    scenario = town(
        {"wind": [20, 0, 20]},
        grid={"lines": {"tie": LINE | {"p_max_mw": 2}}},
        renewables={"farm": {"bus": "b", "series": "wind", "p_max_mw": 20}},
        heat_pumps={"hp": HEAT_PUMP | {"bus": "b"}},
        boilers={"gas": GAS},
        markets=market(50, bus="a"),
    )
    run = coupled(scenario, 25)
    assert list(np.flatnonzero(run["grid", "shed_mw"] > 1e-6)) == [12]
    assert list(np.flatnonzero(run["boiler", "q_mw"] > 3)) == list(range(13, 24))


def test_with_no_supply_described_the_heat_network_runs_on(town, coupled):
    run = coupled(town(heat_pumps={"hp": HEAT_PUMP}), 2)
    assert run["heat_pump", "q_mw"] == approx(10, rel=1e-3)
    assert (run["grid", "shed_mw"] > 10 / 3).all()
