"""What a plan is expected to do: the plants, run from the present state on the forecasts."""

from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Array
from scenarios.schema import HEAT_UNIT_KINDS, OUTDOOR, Scenario
from scenarios.timeline import Timeline
from simulators.buildings.plant import BuildingPlant
from simulators.buildings.room import room_model
from simulators.grid.plant import GridPlant
from simulators.heat.plant import HeatPlant
from simulators.signals import NEXT_STEP, Readings, State
from twin.kpis import Span, Tally
from twin.loop.recorder import STORING_KINDS
from twin.measured.planning import Joined
from twin.measured.present import Present


@dataclass(frozen=True)
class Outcome:
    kpis: dict[str, float]
    hourly: Readings  # each [element, hour]


def outcome(scenario: Scenario, now: Present, joined: Joined, replans: bool) -> Outcome:
    """The scenario starts now. With `replans` the controller goes on to plan each hour."""
    step_s, last = scenario.steps.network_s, now.steps[-1]
    buildings = BuildingPlant(scenario)
    buildings.restore_state(_settled_rooms(scenario, last["building", "t_room_c"]))
    # A step of no heat and next to no length reads the rooms as they are.
    rooms = buildings.step(0.0, 1e-3, np.zeros(len(scenario.buildings)))
    heat = HeatPlant(scenario, rooms)
    heat.restore_state(heat.save_state() | _heat_state(now, joined.switches, scenario))
    grid = GridPlant(scenario, last)

    steps: list[Readings] = []
    power, setpoints, before = Readings(), joined.plan.setpoints, last | rooms
    edges_s = np.arange(0.0, 3600 * scenario.hours + 1, step_s)
    for time_s in map(int, edges_s[:-1]):
        if replans and time_s and time_s % 3600 == 0:
            setpoints = joined.next_plan(time_s, steps[-3600 // step_s :]).setpoints
        told = setpoints.at(time_s)
        water = heat.step(time_s, step_s, told, rooms, power)
        rooms = buildings.step(time_s, step_s, water["building", "q_mw"])
        power = grid.step(time_s, step_s, told, water)
        steps.append(water | rooms | power)
    means = {
        key: np.array([step[key] for step in steps]).T for key in steps[0] if key[0] != NEXT_STEP
    }
    series = [signal.means(edges_s) for signal in Timeline(scenario).signals.values()]
    means["series", "value"] = np.reshape(series, (-1, len(steps)))
    gained_mwh = {
        kind: float(steps[-1][kind, "stored_mwh"].sum() - before[kind, "stored_mwh"].sum())
        for kind in STORING_KINDS
    }
    tally, span = Tally(scenario), Span(edges_s, means, gained_mwh)
    tally.add(span, span)
    shape = scenario.hours, 3600 // step_s
    hourly = {
        key: values.reshape(len(values), *shape).mean(axis=2) for key, values in means.items()
    }
    return Outcome(tally.kpis(), hourly)


def _settled_rooms(scenario: Scenario, t_room_c: Array) -> State:
    """With their walls in balance with the air."""
    models = {name: room_model(room) for name, room in scenario.rooms.items()}
    states: State = {}
    for building, own_c in zip(scenario.buildings.values(), t_room_c, strict=True):
        model, t_outdoor_c = models[building.room], Timeline(scenario).mean(OUTDOOR, 0, 3600)
        heating_w = model.steady_heating_w(t_outdoor_c, own_c)
        states.setdefault(building.room, []).append(model.steady_state(t_outdoor_c, heating_w))
    return states


def _heat_state(now: Present, switches: State, scenario: Scenario) -> State:
    last = now.steps[-1]
    unit_mw = np.concatenate([last[kind, "q_mw"] for kind in HEAT_UNIT_KINDS])
    return {
        "pipes": now.pipes,
        "producers": {"unit_mw": unit_mw, "stored_mwh": last["tank", "stored_mwh"]},
        "t_node_c": [last["heat_node", "t_supply_c"], last["heat_node", "t_return_c"]],
        "t_sent_c": last["source", "t_supply_c"],
        "switches": {
            name: [is_on, is_on, held_s]
            for name, (_, is_on, held_s) in switches.items()
            if name in scenario.heat_units
        },
    }
