"""The heat plant's time and memory by network size: python -m benchmarks.validation.scaling"""

import time
import tracemalloc
from itertools import pairwise
from statistics import median

from benchmarks.references.networks import simulate, town
from scenarios.loading import load
from scenarios.schema import Scenario
from simulators.engine.plant import Plant
from simulators.engine.step import HEAT, ROOMS
from simulators.signals import Setpoints

STEPS, SIZES = 144, (40, 400, 4000)


def step_cpu_s(scenario: Scenario, setpoints: list[Setpoints]) -> float:
    """The median step of the heat network and its rooms, each in a call of its own."""
    plant, cpu_s = Plant.settled(scenario), []
    for now in setpoints:
        started_s = time.process_time()
        plant.advance(1, plant.engine.controls(1, now), stages=HEAT | ROOMS)
        cpu_s.append(time.process_time() - started_s)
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
    cases |= {f"{nodes} nodes": town(nodes, loops=3, wall_thickness_m=0.004) for nodes in SIZES}
    turns = [
        {name: step_cpu_s(case, [{}] * STEPS) for name, case in cases.items()} for _ in range(5)
    ]
    step_ms = {name: 1e3 * min(turn[name] for turn in turns) for name in cases}
    memory_mb = {name: peak_mb(scenario) for name, scenario in cases.items()}
    for name in cases:
        print(f"{name}: {step_ms[name]:.3f} ms a step, {memory_mb[name]:.2f} MB")
    for few, many in pairwise(f"{nodes} nodes" for nodes in SIZES):
        slower, larger = (figure[many] / figure[few] for figure in (step_ms, memory_mb))
        print(f"from {few} to {many}: {slower:.1f}× the time, {larger:.1f}× the memory")


if __name__ == "__main__":
    main()
