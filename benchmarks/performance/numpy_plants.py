"""Run by `engine.py` on the packages of the last release whose plant is written in NumPy.

It prints what that release gives for each scenario file: the seconds of a step under local
control, or with `--costs` the KPIs of `heat-led`.
"""

import json
import sys
import time
from importlib import import_module

import twin


def step_s(scenario: twin.Scenario) -> float:
    heat, buildings, grid = (
        import_module(f"simulators.{part}.plant") for part in ("heat", "buildings", "grid")
    )
    rooms = buildings.BuildingPlant(scenario)
    warmth = rooms.settled()
    network = heat.HeatPlant(scenario, warmth)
    lines = grid.GridPlant(scenario, network.settled())
    power, own_s = lines.settled(), scenario.steps.network_s
    began, times_s = time.process_time(), range(0, 3600 * scenario.hours, own_s)
    for time_s in times_s:
        water = network.step(time_s, own_s, {}, warmth, power)
        warmth = rooms.step(time_s, own_s, water["building", "q_mw"])
        power = lines.step(time_s, own_s, {}, water)
    return (time.process_time() - began) / len(times_s)


if __name__ == "__main__":
    wants_costs = sys.argv[1] == "--costs"
    for source in sys.argv[1 + wants_costs :]:
        found = (
            twin.run(source, "heat-led").kpis
            if wants_costs
            else step_s(twin.load(source, {"hours": 24}))
        )
        print(json.dumps(found))
