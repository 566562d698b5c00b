import json

import highspy
import numpy as np
import pytest

from scenarios.loading import load
from scenarios.schema import Scenario
from simulators.engine import saving
from simulators.engine.plant import Plant
from simulators.engine.step import GRID, SETTLING

START = "2025-01-01T00:00Z"
PRODUCERS = ("chp", "generator", "renewable", "market")
CONSUMERS = ("load", "pump", "electric_boiler", "heat_pump", "surplus")
PLAN = {"p_mw": {"cheap": 50, "dear": 30}, "curtail_mw": {"farm": 20}}


def series(**hourly):
    return {name: {"start": START, "values": values} for name, values in hourly.items()}


def town(load_mw, wind_mw=40, **changes):
    """Its plan balances at 100 MW of load and 40 MW of wind."""
    keys = {
        "start": START,
        "series": series(load=[100, load_mw], wind=[40, wind_mw], price=[-50]),
        "grid": {"loads": {"town": {"series": "load"}}, "reserve_up_mw": 80},
        "generators": {
            "cheap": {"p_min_mw": 20, "p_max_mw": 100, "cost_per_mwh": 20},
            "dear": {"p_min_mw": 10, "p_max_mw": 60, "cost_per_mwh": 60},
        },
        "renewables": {"farm": {"series": "wind", "p_max_mw": 50, "curtailment_cost_per_mwh": 5}},
    }
    return Scenario(**keys | changes)


def heat_side(scenario, chp_mw=0.0, power_mw=0.0):
    readings = {
        (kind, "p_mw"): np.full(len(scenario.names(kind)), power_mw)
        for kind in ("pump", "electric_boiler", "heat_pump")
    }
    return readings | {("chp", "q_mw"): np.full(len(scenario.chps), chp_mw)}


class GridPlant:
    """The engine's grid alone, beside a heat side that the test makes up."""

    def __init__(self, scenario, heat):
        self.plant = plant = Plant(scenario)
        self.parts = plant.engine, plant.state
        plant.engine.write(plant.state, "heat", heat)
        plant.stay(GRID | SETTLING)
        self.settled = plant.read("grid")

    def step(self, time_s, setpoints, heat):
        self.plant.time_s, engine = time_s, self.plant.engine
        engine.write(self.plant.state, "heat", heat)
        self.plant.advance(1, engine.controls(1, setpoints), stages=GRID)
        return self.plant.read("grid")


def second_hour(scenario, setpoints, **heat):
    plant = GridPlant(scenario, heat_side(scenario, **heat))
    readings = plant.step(3600, setpoints, heat_side(scenario, **heat))
    assert abs(imbalance_mw(readings)) < 1e-6
    return readings


def imbalance_mw(readings):
    made, used = (sum(readings[k, "p_mw"].sum() for k in kinds) for kinds in (PRODUCERS, CONSUMERS))
    return made - used


@pytest.mark.parametrize(
    ("load_mw", "cheap", "dear", "wind", "shed", "dumped"),
    [
        (100, 50, 30, 20, 0, 0),
        (115, 50, 30, 35, 0, 0),
        (130, 60, 30, 40, 0, 0),
        (180, 100, 40, 40, 0, 0),
        (210, 100, 60, 40, 10, 0),
        (90, 50, 20, 20, 0, 0),
        (60, 30, 10, 20, 0, 0),
        (35, 20, 10, 5, 0, 0),
        (25, 20, 10, 0, 0, 5),
    ],
)
def test_imbalance_is_met_in_order(load_mw, cheap, dear, wind, shed, dumped):
    readings = second_hour(town(load_mw), PLAN)
    assert readings["generator", "p_mw"] == pytest.approx([cheap, dear])
    assert readings["renewable", "p_mw"] == pytest.approx([wind])
    assert readings["load", "unserved_mw"] == pytest.approx([shed])
    assert readings["surplus", "p_mw"] == pytest.approx([dumped])


def test_without_setpoints_it_follows_the_merit_order_and_reports_reserve():
    readings = second_hour(town(160), {})
    assert readings["generator", "p_mw"] == pytest.approx([100, 20])
    assert readings["grid", "reserve_up_mw"] == pytest.approx([40])
    assert readings["grid", "reserve_down_mw"] == pytest.approx([90])
    assert readings["grid", "reserve_shortfall_mw"] == pytest.approx([40])


def test_ramps_bound_output_and_reserve():
    generators = {"slow": {"p_max_mw": 500, "p_ramp_mw_per_h": 120}}
    readings = second_hour(town(200, generators=generators), {"p_mw": {"slow": 160}})
    assert readings["generator", "p_mw"] == pytest.approx([60 + 10])
    assert readings["grid", "unserved_mw"] == pytest.approx([90])
    assert readings["grid", "reserve_up_mw"] == pytest.approx([20])


def test_a_generator_trips_at_once_and_ramps_back_from_zero():
    scenario = town(
        100,
        generators={"unit": {"p_min_mw": 25, "p_max_mw": 100, "p_ramp_mw_per_h": 120}},
        outages={"trip": {"element": "unit", "start": START, "hours": 1 / 12}},
    )
    plant = GridPlant(scenario, heat_side(scenario))
    saving.restore_grid(*plant.parts, {"generator": [60], "chp": []})
    steps = [plant.step(300 * k, {}, heat_side(scenario)) for k in range(4)]
    assert [step["generator", "p_mw"][0] for step in steps] == pytest.approx([0, 10, 20, 30])
    assert steps[0]["grid", "reserve_up_mw"] == 0


def test_a_negative_price_is_bought_before_wind_and_never_sold_into():
    markets = {"spot": {"series": "price", "import_max_mw": 60, "export_max_mw": 60}}
    readings = second_hour(town(100, markets=markets), {})
    assert readings["market", "p_mw"] == pytest.approx([60])
    assert readings["renewable", "p_mw"] == pytest.approx([10])


def test_load_is_not_shed_to_sell_at_a_price_spike():
    markets = {"spot": {"series": "price", "import_max_mw": 0, "export_max_mw": 500}}
    spike = series(load=[100], wind=[40], price=[9000])
    readings = second_hour(town(100, markets=markets, series=spike), {"p_mw": {"spot": -500}})
    assert readings["market", "p_mw"] == pytest.approx([-100])
    assert readings["grid", "unserved_mw"] == pytest.approx([0])


@pytest.mark.parametrize(
    ("corners", "setpoint", "expected"),
    [
        ([(6, 10), (60, 100)], 60, 30),
        ([(10, 0), (80, 0), (60, 100), (50, 100)], 45, 45),
        ([(10, 0), (80, 0), (60, 100), (50, 100)], 80, 70),
    ],
)
def test_chp_power_follows_its_real_heat(corners, setpoint, expected):
    chps = {"unit": {"node": "N", "region": [{"p_mw": p, "q_mw": q} for p, q in corners]}}
    readings = second_hour(town(250, chps=chps), {"p_mw": {"unit": setpoint}}, chp_mw=50)
    assert readings["chp", "p_mw"] == pytest.approx([expected])


def test_a_heat_pump_with_no_supply_counts_as_unserved():
    scenario = Scenario(start=START, heat_pumps={"sea": {"node": "N", "cop": 3, "q_max_mw": 9}})
    readings = second_hour(scenario, {}, power_mw=2.0)
    assert readings["heat_pump", "p_mw"] == pytest.approx([0])
    assert readings["grid", "unserved_mw"] == pytest.approx([4])


def triangle(load_mw, **changes):
    """Two thirds of the cheap unit's power and a third of the dear one's cross line AC."""
    lines = {a + b: {"from_bus": a, "to_bus": b, "x_pu": 0.1} for a, b in ("AB", "BC", "AC")}
    lines["AC"]["p_max_mw"] = 50
    return Scenario(
        start=START,
        grid={"lines": lines, "loads": {"town": {"bus": "C", "p_mw": load_mw}}},
        generators={
            "cheap": {"bus": "A", "p_max_mw": 200, "cost_per_mwh": 20},
            "dear": {"bus": "B", "p_max_mw": 200, "cost_per_mwh": 60},
        },
        **changes,
    )


@pytest.mark.parametrize(
    ("load_mw", "planned", "expected", "shed"),
    [
        (90, {}, [60, 30], 0),
        (90, {"cheap": 90, "dear": 0}, [60, 30], 0),
        (120, {"cheap": 10, "dear": 80}, [30, 90], 0),
        (180, {}, [0, 150], 30),
    ],
)
def test_line_limits_hold(load_mw, planned, expected, shed):
    readings = second_hour(triangle(load_mw), {"p_mw": planned})
    assert readings["generator", "p_mw"] == pytest.approx(expected)
    assert readings["load", "unserved_mw"] == pytest.approx([shed])
    assert readings["line", "flow_mw"][2] == pytest.approx(50)


def test_a_failed_redispatch_leaves_a_balanced_grid_and_reports_the_overload(monkeypatch):
    monkeypatch.setattr(
        highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kUnknown
    )
    readings = second_hour(triangle(90), {})
    assert readings["line", "overload_mw"] == pytest.approx([0, 0, 10])


def test_each_island_balances_on_its_own():
    outages = {line: {"element": line, "start": START, "hours": 2} for line in ("AB", "AC")}
    readings = second_hour(triangle(250, outages=outages), {})
    assert readings["generator", "p_mw"] == pytest.approx([0, 200])
    assert readings["line", "flow_mw"] == pytest.approx([0, 200, 0])
    assert readings["load", "unserved_mw"] == pytest.approx([50])


def test_a_loop_flow_that_no_dispatch_can_relieve_is_reported():
    line = {"from_bus": "A", "to_bus": "B", "x_pu": 0.1, "p_max_mw": 10}
    scenario = Scenario(start=START, grid={"lines": {"x": line, "y": line | {"shift_deg": 5}}})
    loop_mw = 100 * np.radians(5) / 0.2
    assert second_hour(scenario, {})["line", "overload_mw"] == pytest.approx([loop_mw - 10] * 2)


def test_wild_setpoints_on_a_congested_grid_keep_every_limit_and_resume_exactly():
    limits = {f"grid.lines.{line}.p_max_mw": 70 for line in ("L36", "L56", "L14")}
    scenario = load("small", limits)
    plant, twin = (GridPlant(scenario, heat_side(scenario, 60, 1)) for _ in range(2))
    rng = np.random.default_rng(0)
    previous = plant.settled
    congested = 0
    for step in range(150):
        chosen = {name: rng.uniform(-50, 250) for name in ("G1", "G2") if rng.random() < 0.7}
        setpoints = {"p_mw": chosen, "curtail_mw": {"W1": rng.uniform(-20, 100)}}
        heat = heat_side(scenario, rng.uniform(0, 160), 1)
        saving.restore_grid(*twin.parts, json.loads(json.dumps(saving.saved_grid(*plant.parts))))
        readings = plant.step(1800 * step, setpoints, heat)
        resumed = twin.step(1800 * step, setpoints, heat)

        assert all(np.array_equal(resumed[key], readings[key]) for key in readings)
        assert abs(imbalance_mw(readings)) < 1e-6
        assert not readings["line", "overload_mw"].any()
        change_mw = np.abs(readings["generator", "p_mw"] - previous["generator", "p_mw"])
        assert (change_mw <= np.array([20, 45]) + 1e-9).all()
        congested += np.isclose(np.abs(readings["line", "flow_mw"]), 70).any()
        previous = readings
    assert congested > 50


@pytest.mark.parametrize(
    ("case", "optimum"), [("5_pjm", 17480), ("14_ieee", 2051.5), ("24_ieee_rts", 61001)]
)
def test_left_to_itself_it_reaches_the_published_dc_optimum(shared_data, case, optimum):
    file = shared_data / "grids" / f"pglib_opf_case{case}.m"
    scenario = load({"start": START, "grid": {"file": str(file)}})
    outputs_mw = GridPlant(scenario, heat_side(scenario)).settled["generator", "p_mw"]
    units = zip(scenario.generators.values(), outputs_mw, strict=True)
    assert sum(unit.hourly_cost(p_mw) for unit, p_mw in units) == pytest.approx(optimum, rel=2e-5)
