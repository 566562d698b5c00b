"""The heat plant's time and memory by network size: python -m benchmarks.validation.scaling"""

import time
import tracemalloc
from statistics import median

from simulators.buildings.plant import BuildingPlant
from simulators.heat.plant import HeatPlant

from benchmarks.references.networks import simulate, town
from scenarios.loading import load
from scenarios.schema import Scenario
from simulators.signals import Setpoints

STEPS = 144


def step_cpu_s(scenario: Scenario, setpoints: list[Setpoints]) -> float:
    """The median step of the heat network alone."""
    buildings, step_s = BuildingPlant(scenario), scenario.steps.network_s
    rooms = buildings.settled()
    plant, cpu_s = HeatPlant(scenario, rooms), []
    for step, now in enumerate(setpoints):
        started_s = time.process_time()
        heat = plant.step(step * step_s, step_s, now, rooms)
        cpu_s.append(time.process_time() - started_s)
        rooms = buildings.step(step * step_s, step_s, heat["building", "q_mw"])
    return median(cpu_s)


def peak_mb(scenario: Scenario) -> float:
    """All that building the plant and a few steps allocate. Its state does not grow after that."""
    tracemalloc.start()
    simulate(scenario, 3)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    cases = {"small": load("small")}
    cases |= {f"{nodes} nodes": town(nodes, loops=3, wall_thickness_m=0.004) for nodes in (40, 400)}
    turns = [
        {name: step_cpu_s(case, [{}] * STEPS) for name, case in cases.items()} for _ in range(5)
    ]
    step_ms = {name: 1e3 * min(turn[name] for turn in turns) for name in cases}
    memory_mb = {name: peak_mb(scenario) for name, scenario in cases.items()}
    for name in cases:
        print(f"{name}: {step_ms[name]:.2f} ms a step, {memory_mb[name]:.2f} MB")
    slower, larger = (figure["400 nodes"] / figure["40 nodes"] for figure in (step_ms, memory_mb))
    print(f"from 40 to 400 nodes: {slower:.1f}× the time, {larger:.1f}× the memory")


if __name__ == "__main__":
    main()
