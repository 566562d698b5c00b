import json

import numpy as np
import pytest

from scenarios.loading import load
from scenarios.schema import Scenario
from simulators.adapters import BuildingSimulator
from simulators.buildings.room import room_model
from simulators.engine.plant import Plant
from simulators.signals import decode

SMALL = load("small")


def started(scenario=SMALL, state=None):
    simulator = BuildingSimulator()
    simulator.init("", scenario=scenario, state=state)
    return simulator


def step(simulator, time_s, q_mw):
    return decode(simulator.advance(time_s, {"heat": {"building": {"q_mw": q_mw}}})["readings"])


def test_the_settled_heat_holds_the_settled_state():
    settled = Plant.settled(SMALL).read()
    after = step(started(), 0, settled["building", "steady_q_mw"])
    assert after["building", "t_room_c"] == pytest.approx([20, 20, 20])
    assert after["building", "stored_mwh"] == pytest.approx(settled["building", "stored_mwh"])


def test_extra_heat_is_stored_in_the_building_that_got_it():
    settled = Plant.settled(SMALL).read()
    after = step(started(), 0, settled["building", "steady_q_mw"] + [0, 12, 0])
    stored_mwh = after["building", "stored_mwh"] - settled["building", "stored_mwh"]
    assert stored_mwh == pytest.approx([0, 1, 0], abs=0.01)


def test_a_slower_step_is_the_rooms_own_response_to_the_mean_heat():
    scenario = load("small", {"steps.buildings_s": 900, "series.outdoor": -5})
    simulator, building = started(scenario), scenario.buildings["H4"]
    t_room_c = [
        step(simulator, 300 * at, [q_mw] * 3)["building", "t_room_c"][0]
        for at, q_mw in enumerate([0, 10, 50])
    ]
    model = room_model(scenario.rooms[building.room])
    start, exact = model.steady_state(-5, model.steady_heating_w(-5, 20)), model.exact_step(900)
    mean = exact.mean_decay * start + exact.mean_gain @ [-5, 20e6 / building.count, 1]
    assert t_room_c == pytest.approx([20, 20, mean @ model.air], abs=1e-9)


def test_summer_needs_no_heat():
    settled = Plant.settled(load("small", {"series.outdoor": {"value": 21}})).read()
    assert not settled["building", "steady_q_mw"].any()
    assert settled["building", "t_room_c"] == pytest.approx([21 + 120 / 51.5] * 3, abs=0.01)


def test_a_restored_plant_goes_on_exactly():
    plant = started()
    for at in range(3):
        step(plant, 300 * at, np.zeros(3))
    resumed = started(state=json.loads(json.dumps(plant.save_state())))
    first, second = (step(each, 900, np.ones(3)) for each in (plant, resumed))
    assert all(np.array_equal(first[key], second[key]) for key in first)
    assert (first["building", "discomfort_k"] > 0.5).all()


def test_no_buildings_give_empty_readings():
    readings = step(started(Scenario(start="2025-01-01T00:00Z")), 0, [])
    assert [len(values) for values in readings.values()] == [0] * 6
