"""What a plan is expected to do: the plant, run from the present state on the forecasts."""

from dataclasses import dataclass

import numpy as np

from scenarios.schema import HEAT_UNIT_KINDS, Scenario
from scenarios.timeline import Timeline
from simulators.engine import saving, step
from simulators.engine.engine import joined, split
from simulators.engine.places import PLANTS
from simulators.engine.plant import Plant
from simulators.signals import Readings, Saved
from twin.advice.planning import Joined
from twin.advice.present import Present
from twin.kpis import Tally


@dataclass(frozen=True)
class Outcome:
    kpis: dict[str, float]
    hourly: Readings  # each [element, hour]


def outcome(scenario: Scenario, now: Present, controller: Joined, replans: bool) -> Outcome:
    """The scenario starts now. With `replans` the controller goes on to plan each hour."""
    plant, setpoints = _plant_now(scenario, now, controller.switches), controller.plan.setpoints
    places, means = plant.engine.places_of(*PLANTS), []
    for hour in range(1, scenario.hours + 1):
        times_s = np.arange(plant.time_s, 3600 * hour, plant.step_s)
        controls = plant.engine.controls(len(times_s), setpoints.over(times_s))
        steps = plant.advance(len(times_s), controls, joined(places))
        means.append(steps.mean(axis=0))
        if replans and hour < scenario.hours:
            setpoints = controller.next_plan(plant.time_s, split(places, steps)).setpoints
    hourly = {key: values.T for key, values in split(places, np.array(means)).items()}
    edges_s = 3600 * np.arange(scenario.hours + 1.0)
    series = [signal.means(edges_s) for signal in Timeline(scenario).signals.values()]
    hourly["series", "value"] = np.reshape(series, (-1, scenario.hours))
    return Outcome(Tally(scenario, plant.totals()).kpis(), hourly)


def _plant_now(scenario: Scenario, now: Present, switches: Saved) -> Plant:
    """Walls are taken to be in balance with the air, and the grid to be in merit order."""
    plant, last = Plant(scenario), {key: values[-1] for key, values in now.last_hour.items()}
    engine, state = plant.engine, plant.state
    plant.settle_rooms(last["building", "t_room_c"], may_cool=True)
    state.heat.rooms.steady_q_mw = state.heat.rooms.band_steady_mw
    engine.write(state, "heat", last)
    plant.stay(step.GRID | step.SETTLING)
    engine.write(state, "grid", {key: last[key] for key in last if key[1] == "stored_mwh"})
    unit_mw = np.concatenate([last[kind, "q_mw"] for kind in HEAT_UNIT_KINDS])
    known = {
        "pipes": now.pipes,
        "producers": {"unit_mw": unit_mw, "stored_mwh": last["tank", "stored_mwh"]},
        "t_node_c": [last["heat_node", "t_supply_c"], last["heat_node", "t_return_c"]],
        "t_sent_c": last["source", "t_supply_c"],
        "switches": {name: own for name, own in switches.items() if name in scenario.heat_units},
    }
    saving.restore_heat(engine, state, saving.saved_heat(engine, state) | known)
    plant.open_accounts()
    return plant
