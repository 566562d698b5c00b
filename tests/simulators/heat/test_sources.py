"""Units, tanks and pumps of sources, seen through the plant's readings."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.references.networks import START, level_curve, scenario_of, simulate
from scenarios.schema.heat import HeatNetwork
from simulators.laws.weather_curve import weather_curve_c

C_MJ_KGK = 4.19e-3
TANK = {"node": "a", "capacity_mwh": 4, "charge_max_mw": 3, "discharge_max_mw": 2}


def boiler(q_max_mw, cost=30, node="a", **more):
    return {"node": node, "q_max_mw": q_max_mw, "heat_cost_per_mwh": cost, **more}


def network(demand_mw=10, series=None, **tables):
    """Lossless pipes a–town–b, which hold hours of flow, at 90 and 40 °C."""
    pipe = {"to_node": "town", "length_m": 5000, "diameter_m": 0.5, "loss_w_mk": 0}
    pipes = {node: {"from_node": node, **pipe} for node in "ab"}
    return scenario_of(
        series,
        heat={"pipes": pipes, "weather_curve": level_curve(90), "main_source": "a"},
        consumers={"town": {"node": "town", "q_mw": demand_mw, "m_max_kg_s": 200}},
        **tables,
    )


def outage(element):
    """The second and third step."""
    start = pd.Timestamp(START) + pd.Timedelta(minutes=5)
    return {"fault": {"element": element, "start": start, "hours": 1 / 6}}


def near(expected):
    return pytest.approx(np.array(expected), abs=0.01)


def test_the_weather_curve_is_linear_between_its_points_and_level_beyond():
    points = [{"t_outdoor_c": 10, "t_supply_c": 70}, {"t_outdoor_c": -20, "t_supply_c": 100}]
    assert weather_curve_c(HeatNetwork(weather_curve=points), [-40, 0, 30]) == near([100, 80, 70])
    assert weather_curve_c(HeatNetwork(), 0.0) == 115


def test_local_control_fills_the_cheapest_units_of_the_whole_network_first():
    units = {"dear": boiler(20, 60), "cheap": boiler(3, 10), "remote": boiler(4, 20, "b")}
    run = simulate(network(boilers=units), 3)
    assert run["boiler", "q_mw"] == near([[3, 3, 4]] * 4)
    assert run["source", "t_supply_c"] == near([[90, 90]] * 4)


def test_the_merit_order_follows_the_spot_price():
    scenario = network(
        series={"price": [150, 30]},
        markets={"spot": {"series": "price", "import_max_mw": 50, "export_max_mw": 50}},
        boilers={"gas": boiler(20, 40)},
        heat_pumps={"sea": {"node": "a", "q_max_mw": 6, "cop": 3}},
    )
    run = simulate(scenario, 13)
    assert run["heat_pump", "q_mw"][[12, 13], 0] == near([0, 6])
    assert run["heat_pump", "p_mw"][13] == near([2])


def test_heat_setpoints_are_followed_and_the_temperature_floats():
    run = simulate(network(boilers={"B": boiler(20)}), 2, {"q_mw": {"B": 12}})
    assert run["boiler", "q_mw"][1:, 0] == pytest.approx([12, 12])
    assert run["source", "t_supply_c"][-1] == pytest.approx([100], abs=0.02)


def test_a_temperature_setpoint_moves_the_units_from_their_heat_setpoints_by_merit():
    scenario = network(boilers={"cheap": boiler(20, 10), "dear": boiler(20, 60)})
    heat = {"q_mw": {"cheap": 5, "dear": 5}}
    for t_supply_c, expected_mw in ((100, [7, 5]), (80, [5, 3])):
        run = simulate(scenario, 1, heat | {"t_supply_c": {"a": t_supply_c}})
        assert run["boiler", "q_mw"][1] == near(expected_mw)


def test_a_unit_keeps_to_its_ramp_and_its_range():
    scenario = network(boilers={"B": boiler(12.5, q_min_mw=9, q_ramp_mw_per_h=12)})
    run = simulate(scenario, 8, lambda step: {"q_mw": {"B": 99 if step < 4 else 0}})
    assert run["boiler", "q_mw"][:, 0] == near([10, 11, 12, 12.5, 12.5, 11.5, 10.5, 9.5, 9])


def test_a_back_pressure_unit_moves_its_heat_no_faster_than_its_power_ramp_allows():
    region = [{"p_mw": 1, "q_mw": 2}, {"p_mw": 10, "q_mw": 20}]
    unit = {"node": "a", "region": region, "p_ramp_mw_per_h": 6, "q_ramp_mw_per_h": 100}
    run = simulate(network(chps={"C": unit}), 2, {"q_mw": {"C": 20}})
    assert run["chp", "q_mw"][:, 0] == near([10, 11, 12])


def test_a_source_trips_back_at_its_hard_limit_even_under_its_least_output():
    run = simulate(network(boilers={"B": boiler(60, q_min_mw=30)}), 2, {"q_mw": {"B": 60}})
    assert run["source", "t_supply_c"][:, 0] == pytest.approx([90, 130, 130])
    assert run["boiler", "q_mw"][:, 0] == near([10, 18, 18])


def test_another_unit_makes_up_for_an_outage():
    scenario = network(boilers={"one": boiler(20), "two": boiler(20)}, outages=outage("one"))
    run = simulate(scenario, 4, {"q_mw": {"one": 8, "two": 2}})
    assert run["boiler", "q_mw"][1:] == near([[8, 2], [0, 10], [0, 10], [8, 2]])


def test_the_main_source_makes_up_for_a_failed_source_in_heat_and_flow():
    scenario = network(boilers={"A": boiler(20), "B": boiler(9, 50, "b")}, outages=outage("B"))
    run = simulate(scenario, 4, {"q_mw": {"A": 6, "B": 4}, "source_m_kg_s": {"b": 19}})
    assert run["boiler", "q_mw"][2:4] == near([[10, 0], [10, 0]])
    assert run["source", "m_kg_s"][1:, 1] == near([19, 0, 0, 19])


def test_local_control_turns_to_another_source_when_the_main_one_fails():
    scenario = network(boilers={"A": boiler(20), "B": boiler(9, 50, "b")}, outages=outage("A"))
    run = simulate(scenario, 2)
    assert run["boiler", "q_mw"][2] == near([0, 9])
    assert run["source", "m_kg_s"][2, 0] == pytest.approx(0, abs=1e-9)


def test_sources_cannot_pump_more_than_the_substations_take():
    scenario = network(boilers={"A": boiler(20), "B": boiler(20, 20, "b")})
    run = simulate(scenario, 1, {"source_m_kg_s": {"b": 500}})
    assert run["source", "m_kg_s"][1] == near([0, 10 / (50 * C_MJ_KGK)])


def test_a_tank_keeps_to_its_rates_and_its_size():
    scenario = network(boilers={"B": boiler(20)}, tanks={"T": TANK | {"loss_per_h": 0}})
    run = simulate(scenario, 40, lambda step: {"charge_mw": {"T": 9 if step < 10 else -9}})
    assert run["tank", "charge_mw"][1:, 0] == near([3] * 8 + [0] * 2 + [-2] * 24 + [0] * 6)
    assert run["tank", "stored_mwh"][[0, 10, 40], 0] == near([2, 4, 0])
    assert run["boiler", "q_mw"] - run["tank", "charge_mw"] == near([[10]] * 41)


def test_an_idle_tank_decays():
    scenario = network(boilers={"B": boiler(20)}, tanks={"T": TANK | {"loss_per_h": 0.1}})
    run = simulate(scenario, 12)
    assert run["tank", "stored_mwh"][-1] == pytest.approx([2 * np.exp(-0.1)])
    assert run["tank", "loss_mw"][1:].mean() == pytest.approx(2 * (1 - np.exp(-0.1)))


def test_under_local_control_a_tank_gives_what_the_units_cannot():
    run = simulate(network(boilers={"B": boiler(9)}, tanks={"T": TANK}), 1)
    assert run["tank", "charge_mw"][1, 0] < -0.9


def test_a_flow_setpoint_is_kept_and_those_of_all_sources_are_shares():
    scenario = network(boilers={"main": boiler(20), "remote": boiler(20, node="b")})
    run = simulate(scenario, 2, {"source_m_kg_s": {"b": 10}})
    assert run["source", "m_kg_s"][-1, 1] == pytest.approx(10)
    run = simulate(scenario, 2, {"source_m_kg_s": {"a": 3, "b": 1}})
    shares = run["source", "m_kg_s"][-1] / run["consumer", "m_kg_s"][-1]
    assert shares == pytest.approx([0.75, 0.25], rel=1e-3)
