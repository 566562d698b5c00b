"""Failed sensors, shut pipes and a wrong volume."""

import numpy as np
import pandas as pd
import pytest

import twin
from benchmarks.performance.against_the_rule import driven
from benchmarks.robustness.faults import SORTS, with_faults
from scenarios.schema.sensors import SAMPLED
from simulators.heat.friction import resistance
from simulators.heat.layout import heat_layout
from tests.controllers.towns import outage, pipe, town

TANK = {"node": "plant", "capacity_mwh": 40, "charge_max_mw": 8, "discharge_max_mw": 8}
RING = {"heat.pipes.out": pipe("plant", "hill"), "heat.pipes.back": pipe("hill", "town", 900, 0.2)}


def fault(kind, element, variable, at="01:00", hours=2, **sort):
    period = {"start": f"2025-01-13T{at}Z", "hours": hours}
    return {"kind": kind, "element": element, "variable": variable, **period, **sort}


class Filling(twin.Controller):
    def __init__(self, system):
        super().__init__(system)
        self.levels_mwh = []

    def plan(self, measurements, forecast):
        self.levels_mwh += measurements.history("tank", "stored_mwh")["tank"].tolist()
        return twin.Plan(time=[measurements.time], charge_mw={"tank": 3})


@pytest.mark.parametrize("sort", SORTS.values(), ids=SORTS)
def test_a_fault_shows_in_the_measurements_through_a_resume_and_not_in_the_results(sort, tmp_path):
    faults = {"faults.it": fault("tank", "tank", "stored_mwh", **sort)}
    scenario = town(5, {"tanks.tank": TANK | {"loss_per_h": 0}} | faults)
    first, second = Filling(scenario.system()), Filling(scenario.system())
    twin.run(scenario, first, hours=2, out=tmp_path)
    result = twin.run(scenario, second, hours=5, out=tmp_path, resume=True)

    expected_mwh = 20 + 3 * np.arange(49) / 12
    assert result.series("tank", "stored_mwh")["tank"].diff().iloc[1:].to_numpy() == pytest.approx(
        0.25
    )
    during = expected_mwh[13:37]
    during[:] = during[0] if "stuck" in sort else during + sort.get("bias", np.nan)
    assert first.levels_mwh + second.levels_mwh == pytest.approx(expected_mwh, nan_ok=True)


def test_a_sensor_sticks_at_its_first_sample_even_if_nobody_read_that():
    sim = twin.Simulation(
        town(4, {"tanks.tank": TANK, "faults.it": fault("tank", "tank", "stored_mwh", stuck=True)})
    )
    saved = sim.snapshot()
    for charge_mw in (6, -6):
        sim.restore(saved)
        for hours in (2, 0.5):
            sim.advance(twin.Plan(time=[sim.time], charge_mw={"tank": charge_mw}), hours=hours)
        read_mwh = sim.measurements().history("tank", "stored_mwh")["tank"]
        assert read_mwh.to_numpy() == pytest.approx(20 + charge_mw * 13 / 12, abs=0.1)


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ({"element": "twon"}, "Did you mean 'town'"),
        ({"variable": "t_supply"}, "Did you mean 't_supply_c'"),
        ({"kind": "node"}, "no kind 'node'"),
        ({"stuck": True}, "exactly one of"),
    ],
)
def test_a_wrong_fault_is_named(keys, text):
    with pytest.raises(twin.InputError, match=rf"faults\.it.*{text}"):
        town(1, {"faults.it": fault("heat_node", "town", "t_supply_c", bias=5) | keys})


@pytest.fixture(scope="module")
def small():
    scenario = twin.load("small", {"hours": 8, "control.horizon_hours": 8})
    return scenario, driven(scenario, "gbd")[0]


@pytest.mark.parametrize("sort", SORTS.values(), ids=SORTS)
def test_failed_thermometers_cost_gbd_next_to_nothing(small, sort):
    scenario, sound = small
    room = fault("building", "H5", "t_room_c", hours=99, **sort) | {"start": scenario.start}
    kpis, _ = driven(twin.load(with_faults(scenario, sort, 1), {"faults.room": room}), "gbd")
    assert (sound["samples_replaced"], kpis["fallbacks"]) == (0, 0) and kpis["samples_replaced"]
    assert kpis["cost_overall"] == pytest.approx(sound["cost_overall"], rel=0.01)


@pytest.mark.parametrize("controller", ["gbd", "heat-led", "steady", "robust"])
def test_no_missing_sample_ends_a_run_or_makes_it_fall_back(controller):
    scenario = twin.load(
        "utility", {"hours": 3, "control.horizon_hours": 4, "chps.chp.commitment": {}}
    )
    sensors = [
        (k, n, v) for k, v in (*SAMPLED, ("series", "value")) for n in scenario.sensor_names(k, v)
    ]

    def kpis_with(minutes):
        starts = scenario.start + pd.to_timedelta(minutes, "min")
        faults = {
            str(at): fault(*sensor, missing=True, hours=0.2) | {"start": start}
            for at, (sensor, start) in enumerate(zip(sensors, starts, strict=False))
        }
        return driven(twin.load(scenario, {"faults": faults}), controller)[0]

    blind, later = kpis_with([0] * len(sensors)), kpis_with([55, 110] * len(sensors))
    for kpis in (blind, later):
        assert kpis["fallbacks"] == 0 and kpis["samples_replaced"] >= len(sensors)
    assert later["cost_overall"] < kpis_with([])["cost_overall"] + 500


def test_a_controller_reads_the_reserve_that_is_missing():
    sim = twin.Simulation("small", hours=1, overrides={"grid.reserve_up_mw": 500})
    sim.advance()
    read_mw = sim.measurements().history("grid", "reserve_shortfall_mw")["total"].iloc[1:]
    assert 300 < read_mw.mean() == pytest.approx(sim.kpis["reserve_shortfall_mwh"])


@pytest.mark.parametrize("head_bar", [None, 2.5], ids=["with head", "short of head"])
@pytest.mark.parametrize("shut", ["main", "back"])
def test_a_ring_with_a_shut_pipe_runs_as_the_network_without_it(shut, head_bar):
    keys = RING | ({"heat.pump_head_max_bar": head_bar, "heat.dp_min_bar": 2.3} if head_bar else {})
    dug = town(1, keys | {"outages.dig": outage(shut, "00:00", 9)})
    without = twin.load(town(1, keys), {f"heat.pipes.{shut}": None})
    ours, theirs = (twin.run(each, "heat-led") for each in (dug, without))
    assert not ours.series("pipe", "m_kg_s")[shut].any()
    assert (ours.kpis["unserved_heat_mwh"] > 0.1) == bool(head_bar)
    for key in (("consumer", "q_mw"), ("source", "m_kg_s"), ("pump", "p_mw")):
        assert ours.series(*key).to_numpy() == pytest.approx(
            theirs.series(*key).to_numpy(), rel=1e-3
        )


@pytest.mark.parametrize("controller", ["heat-led", "gbd"])
def test_all_stops_beyond_a_shut_spur_until_it_opens_again(controller):
    changes = {
        "heat.pipes.spur": pipe("town", "far", 500),
        "consumers.far": {"node": "far", "q_mw": 3, "t_return_c": 45},
        "boilers.waste": {"node": "far", "q_max_mw": 1, "heat_cost_per_mwh": 5},
        "outages.dig": outage("spur", "01:00", 1),
    }
    result = twin.run(town(3, changes), controller)
    for key, name, usual_mw in (("consumer", "far", 3), ("boiler", "waste", 1)):
        hourly_mw = result.series(key, "q_mw")[name].resample("h").mean()
        assert hourly_mw.tolist() == pytest.approx([usual_mw, 0, usual_mw], abs=0.15)
    assert result.kpis["unserved_heat_mwh"] == pytest.approx(3, abs=0.1)
    assert result.kpis["fallbacks"] == 0 and abs(result.kpis["heat_balance_residual_mwh"]) < 1e-8


def test_an_outage_that_names_a_unit_leaves_a_pipe_of_that_name_open():
    changes = {
        "boilers.main": {"node": "plant", "q_max_mw": 1},
        "outages.it": outage("main", "00:00", 9),
    }
    assert driven(town(1, changes), "heat-led")[0]["unserved_heat_mwh"] < 1e-6


def test_a_wrong_volume_changes_neither_loss_nor_friction():
    sim = twin.Simulation("utility", overrides={"model_error.pipe_volume": 1.2})
    true, believed = heat_layout(sim.scenario), heat_layout(sim.system)
    assert believed.thermal_kg == pytest.approx(1.2 * true.thermal_kg)
    assert believed.loss_w_k == pytest.approx(true.loss_w_k)
    assert resistance(believed, np.array(100)) == pytest.approx(
        resistance(true, np.array(100)), rel=0.005
    )
