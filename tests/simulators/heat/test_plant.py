"""The heat network as a whole."""

import json

import numpy as np
import pytest

from benchmarks.references.networks import (
    balance_residual_mw,
    hard_days,
    scenario_of,
    simulate,
    town,
    village,
)
from scenarios.loading import load
from scenarios.schema import Scenario
from simulators.adapters import HeatSimulator
from simulators.compiling.entries import interpreted
from simulators.engine.places import UNSETTLED
from simulators.heat import circuit
from simulators.heat.friction import resistance
from simulators.heat.layout import heat_layout


@pytest.fixture(scope="module")
def small():
    return load("small")


def assert_physical(scenario, run):
    heat = scenario.heat
    assert all(np.isfinite(values).all() for values in run.values())
    assert np.abs(balance_residual_mw(run, scenario.steps.network_s)).max() < 1e-7
    for side in ("t_supply_c", "t_return_c"):
        assert run["heat_node", side].min() >= heat.t_ground_c - 1e-6
        assert run["heat_node", side].max() <= heat.t_supply_max_c + heat.trip_margin_k + 0.5
    assert run["heat_node", "p_supply_bar"].max() <= heat.p_max_bar + 1e-9
    assert run["heat_node", "p_return_bar"].min() >= heat.p_min_bar - 1e-9
    assert (run["heat_node", "p_supply_bar"] >= run["heat_node", "p_return_bar"] - 1e-9).all()
    assert run["consumer", "unserved_mw"].min(initial=0) >= 0
    drawn_kg_s = run["building", "m_kg_s"].sum(axis=1) + run["consumer", "m_kg_s"].sum(axis=1)
    assert run["source", "m_kg_s"].sum(axis=1) == pytest.approx(drawn_kg_s)
    for kind in ("chp", "boiler", "heat_pump"):
        most_mw = np.array([unit.q_max_mw for unit in scenario.elements(kind).values()])
        assert ((run[kind, "q_mw"] >= 0) & (run[kind, "q_mw"] <= most_mw + 1e-9)).all()


def mesh(seed):
    """Loops, three sources, a tank, an outage, and pipes from 1 m to several km."""
    random = np.random.default_rng(seed)
    data = town(9, loops=2, wall_thickness_m=0.004 * (seed % 2), seed=seed).model_dump()
    scale = 10 ** random.uniform(-2.5, 0.7)
    for pipe in data["heat"]["pipes"].values():
        pipe["length_m"] *= scale
        pipe["diameter_m"] *= random.uniform(0.4, 1.2)
    region = [{"p_mw": 1, "q_mw": 2}, {"p_mw": 3, "q_mw": 6}]
    data["chps"] = {"chp": {"node": "N5", "region": region, "p_ramp_mw_per_h": 6}}
    data["heat_pumps"] = {"pump": {"node": "N8", "q_max_mw": 3, "cop": 3}}
    rates = {"charge_max_mw": 3, "discharge_max_mw": 3}
    data["tanks"] = {"tank": {"node": "N5", "capacity_mwh": 1, **rates}}
    start = data["start"].replace(minute=30)
    data["outages"] = {
        "fault": {"element": ["chp", "boiler"][seed % 2], "start": start, "hours": 1}
    }
    return Scenario.model_validate(data)


def wild_setpoints(scenario, seed):
    ranges = {
        "q_mw": (scenario.heat_units, -1, 9),
        "charge_mw": (scenario.tanks, -4, 4),
        "t_supply_c": (scenario.names("source"), 30, 150),
        "source_m_kg_s": (scenario.names("source"), -10, 40),
        "m_kg_s": (scenario.consumers, -5, 15),
    }

    def at(step):
        random = np.random.default_rng([seed, step // 2])
        chance = random.choice([0.3, 0.7, 1.0], len(ranges))
        return {
            key: {name: random.uniform(low, high) for name in names if random.random() < given}
            for given, (key, (names, low, high)) in zip(chance, ranges.items(), strict=True)
        }

    return at


def test_local_control_keeps_rooms_and_water_within_their_limits(small):
    run = simulate(small, 288)
    assert_physical(small, run)
    assert run["building", "discomfort_k"].max() < 1e-6
    assert run["building", "t_room_c"].max() < 20.7
    assert 70 < run["heat_node", "t_supply_c"].min() < run["heat_node", "t_supply_c"].max() < 120
    assert 30 < run["heat_node", "t_return_c"].min() < run["heat_node", "t_return_c"].max() < 70


def test_local_control_rides_through_a_night_setback_of_the_whole_town():
    night = [{"from_hour": 1, "to_hour": 7, "t_min_c": 17}]
    scenario = load("small", {f"buildings.H{n}.setbacks": night for n in (4, 5, 6)})
    run = simulate(scenario, 120)
    assert run["building", "t_room_c"].min() < 19
    assert run["building", "discomfort_k"].sum(axis=0).max() / 12 < 0.1
    assert 70 < run["heat_node", "t_supply_c"].min() < run["heat_node", "t_supply_c"].max() < 120


def test_in_mild_weather_rooms_take_the_heat_that_the_unit_must_make():
    run = simulate(load("small", {"series.outdoor": 9}), 48)
    assert run["building", "steady_q_mw"].sum(axis=1).max() < 25
    assert run["chp", "q_mw"][1:].min() == pytest.approx(30, abs=1)
    assert run["heat_node", "t_supply_c"].max() < 85
    assert run["building", "t_room_c"][-1].min() > 20.4


def test_a_thermostat_reaches_its_setting():
    steps = {"network_s": 900, "buildings_s": 900}
    scenario = load("small", {"series.outdoor": -10, "steps": steps})
    run = simulate(scenario, 96, {"t_room_c": {"H5": 22}})
    assert run["building", "t_room_c"][-1] == pytest.approx([20.3, 22, 20.3], abs=0.2)


def test_a_building_follows_its_setpoints_until_its_substation_saturates(small):
    heat, flow = {"H4": 20, "H5": 99, "H6": 200}, {"H4": 150, "H5": 5, "H6": 999}
    run = simulate(small, 1, {"q_mw": heat, "m_kg_s": flow})
    t_room_c, t_return_c = run["building", "t_room_c"][0], run["building", "t_return_c"][1]
    q_mw, t_supply_c = run["building", "q_mw"][1], run["heat_node", "t_supply_c"][1, 3:]
    assert run["building", "m_kg_s"][1] == pytest.approx([150, 5, 264])
    assert q_mw[0] == pytest.approx(20)
    assert t_return_c[1] == pytest.approx(t_room_c[1])
    radiator_mean_c = (t_supply_c[2] + t_return_c[2]) / 2
    assert q_mw[2] == pytest.approx(22_000 * 55e-6 * (radiator_mean_c - t_room_c[2]))


def test_a_consumers_valve_opens_beyond_its_setpoint_for_its_demand():
    run = simulate(village([4.0], [0.5]), 1, {"m_kg_s": {"near": 40, "far": 0.1}})
    assert run["consumer", "m_kg_s"][1, 0] == 40
    assert run["consumer", "t_return_c"][1, 1] == pytest.approx(40, abs=0.02)
    assert not run["consumer", "unserved_mw"].any()


def test_demand_is_met_in_full_while_the_supply_temperature_falls():
    run = simulate(town(10), 24, lambda step: {"t_supply_c": {"N0": 95 - step}})
    assert not run["consumer", "unserved_mw"].any()
    assert run["consumer", "t_return_c"] == pytest.approx(40, abs=0.03)


def test_the_settled_start_lasts():
    run = simulate(village([4.0], [0.5]), 36)
    for key, values in run.items():
        assert values[-1] == pytest.approx(values[0], rel=1e-3), key


def test_pressures_and_pump_power():
    scenario = village([4.0], [0.5])
    run, layout = simulate(scenario, 0), heat_layout(scenario)
    m_kg_s = run["pipe", "m_kg_s"][0, ::-1]
    head_bar = 0.5 + 2 * (resistance(layout, m_kg_s) * m_kg_s**2).sum()
    assert run["heat_node", "p_supply_bar"][0, [0, 2]] == pytest.approx([9.25, 9 + head_bar / 2])
    assert run["heat_node", "p_return_bar"][0, [0, 2]] == pytest.approx([8.75, 9 - head_bar / 2])
    assert run["pump", "p_mw"][0] == pytest.approx([m_kg_s[1] / 975 * head_bar / 10 / 0.75])


def test_a_summer_day_cools_the_pipes_and_reports_the_wait_for_hot_water():
    scenario = hard_days()["summer"]
    run = simulate(scenario, 288)
    assert_physical(scenario, run)
    assert run["pipe", "loss_mw"].sum() > run["consumer", "q_mw"].sum()
    assert 0 < run["consumer", "unserved_mw"].sum() < 0.1 * run["consumer", "demand_mw"].sum()


def test_a_branch_cools_while_its_consumer_is_off_and_recovers():
    scenario = hard_days()["off and on"]
    run = simulate(scenario, 216)
    assert_physical(scenario, run)
    far_c, unserved_mw = run["heat_node", "t_supply_c"][:, 0], run["consumer", "unserved_mw"][:, 1]
    assert not run["pipe", "m_kg_s"][49:193, 1].any()
    assert (np.diff(far_c[49:193]) < 0).all()
    assert unserved_mw[193] > 0
    assert not unserved_mw[200:].any()


def test_too_narrow_a_branch_starves_only_its_own_consumer():
    scenario = hard_days()["overload"]
    run = simulate(scenario, 288)
    assert_physical(scenario, run)
    assert run["heat_node", "p_supply_bar"][150].max() == pytest.approx(16, abs=1e-3)
    assert run["consumer", "unserved_mw"][150, 1] > 3
    assert run["consumer", "unserved_mw"][:, 0].max() < 1e-6
    assert not run["consumer", "unserved_mw"][-1].any()


def test_a_dear_boiler_behind_a_bottleneck_gives_just_what_cannot_pass():
    data = village([4.0], [5.0]).model_dump()
    passed_mw = simulate(Scenario.model_validate(data), 0)["consumer", "q_mw"][0, 1]
    data["boilers"]["peak"] = {"node": "far", "q_max_mw": 9, "heat_cost_per_mwh": 90}
    scenario = Scenario.model_validate(data)
    run = simulate(scenario, 3)
    assert_physical(scenario, run)
    assert not run["consumer", "unserved_mw"].any()
    assert run["boiler", "q_mw"][:, 1] == pytest.approx(5 - passed_mw, abs=0.05)


def test_too_small_a_boiler_leaves_the_rest_unserved():
    scenario = village([4.0], [0.5], boiler_mw=3)
    run = simulate(scenario, 12)
    assert_physical(scenario, run)
    expected_mw = 1.5 + run["pipe", "loss_mw"][-1].sum()
    assert run["consumer", "unserved_mw"][-1].sum() == pytest.approx(expected_mw, abs=1e-3)


@pytest.mark.parametrize(("set_mw", "expected_mw"), [(None, 5), (3, 3), (5, 5), (8, 5)])
def test_without_pipes_the_boiler_gives_what_is_taken(set_mw, expected_mw):
    scenario = scenario_of(
        boilers={"B": {"node": "a", "q_max_mw": 9}},
        consumers={"C": {"node": "a", "q_mw": 5, "m_max_kg_s": 40}},
    )
    run = simulate(scenario, 3, {"q_mw": {"B": set_mw}} if set_mw else {})
    assert_physical(scenario, run)
    assert run["boiler", "q_mw"][-1] == pytest.approx([expected_mw])


@pytest.mark.parametrize("tables", [{}, {"boilers": {"B": {"node": "a", "q_max_mw": 9}}}])
def test_every_reading_is_present_with_no_heat_side_or_no_substation(tables):
    scenario = scenario_of(**tables)
    run = simulate(scenario, 1)
    for key in simulate(town(3), 0).keys() - {UNSETTLED}:
        assert run[key].shape == (2, len(scenario.names(*key)))


@pytest.mark.parametrize("seed", range(6))
def test_random_meshes_stay_physical_under_wild_setpoints(seed):
    scenario = mesh(seed)
    run = simulate(scenario, 16, wild_setpoints(scenario, seed))
    assert_physical(scenario, run)
    m_kg_s = run["pipe", "m_kg_s"]
    assert ((m_kg_s.min(axis=0) < 0) & (m_kg_s.max(axis=0) > 0)).any()


def test_the_order_and_direction_of_pipes_change_nothing():
    scenario = mesh(0)
    data = scenario.model_dump()
    data["heat"]["pipes"] = {
        name: pipe | {"from_node": pipe["to_node"], "to_node": pipe["from_node"]}
        for name, pipe in reversed(data["heat"]["pipes"].items())
    }
    setpoints = wild_setpoints(scenario, 0)
    turned = simulate(Scenario.model_validate(data), 10, setpoints)
    for (kind, variable), values in simulate(scenario, 10, setpoints).items():
        other = turned[kind, variable]
        if kind == "pipe":
            other = other[:, ::-1] * (-1 if variable == "m_kg_s" else 1)
        assert (values == other).all()


def test_a_restored_plant_goes_on_exactly(small):
    for scenario in (small, mesh(1)):
        first, second, setpoints = HeatSimulator(), HeatSimulator(), wild_setpoints(scenario, 1)
        first.init("", scenario=scenario)
        for step in range(7):
            first.advance(300 * step, {"setpoints": setpoints(step)})
        second.init("", scenario=scenario, state=json.loads(json.dumps(first.save_state())))
        for step in range(7, 10):
            inputs = 300 * step, {"setpoints": setpoints(step)}
            assert first.advance(*inputs) == second.advance(*inputs)


def test_a_valve_search_that_runs_out_of_rounds_is_flagged_and_conserves_energy(monkeypatch):
    scenario = town(9, loops=2)
    warmer = {"t_supply_c": dict.fromkeys(scenario.names("source"), 115.0)}
    assert not simulate(scenario, 6, warmer)[UNSETTLED].any()
    monkeypatch.setattr(circuit, "_STEP_ROUNDS", 1)
    with interpreted():
        run = simulate(scenario, 6, warmer)
    assert run[UNSETTLED].any()
    assert_physical(scenario, run)
