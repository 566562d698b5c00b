"""The compiled engine against the NumPy plants: python -m benchmarks.performance.engine"""

import json
import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import twin
from benchmarks.commands import LAST_RELEASE, checked_out
from benchmarks.performance.year import utility_year
from benchmarks.references.public_data import public_data
from benchmarks.references.utilities import utility
from benchmarks.tables import print_table
from simulators.engine.plant import Plant
from simulators.engine.rollout import advance, rollout

TURNS, STATES = 5, 16
SEEDS = range(5000, 5040)


def then(earlier: Path, *arguments: str) -> list[Any]:
    command = [sys.executable, Path(__file__).with_name("numpy_plants.py"), *arguments]
    variables = os.environ | {"PYTHONPATH": str(earlier)}
    printed = subprocess.run(command, env=variables, capture_output=True, text=True, check=True)
    return [json.loads(line) for line in printed.stdout.splitlines()]


def step_s(source: str) -> float:
    """Of a day in calls of an hour, with the sensors' samples and the running costs."""
    sim, began = twin.Simulation(source, hours=24), time.process_time()
    while not sim.done:
        sim.advance(hours=1)
    return (time.process_time() - began) / (24 * 3600 / sim.scenario.steps.network_s)


def steps(earlier: Path, cases: dict[str, str]) -> Iterator[list[str]]:
    for name, source in cases.items():
        turns = [(step_s(source), *then(earlier, source)) for _ in range(TURNS)]
        now_s, then_s = map(median, zip(*turns, strict=True))
        yield [name, f"{1e6 * now_s:,.0f}", f"{1e6 * then_s:,.0f}", f"{then_s / now_s:.1f}×"]


def costs(earlier: Path, cases: dict[str, list[str]]) -> Iterator[list[str]]:
    for name, sources in cases.items():
        now = [twin.run(source, "heat-led").kpis for source in sources]
        pairs = zip(now, then(earlier, "--costs", *sources), strict=True)
        moved = max(abs(a["cost_overall"] / b["cost_overall"] - 1) for a, b in pairs)
        keys = "heat_balance_residual_mwh", "power_balance_residual_mw"
        yield [
            name,
            f"{100 * moved:.1g}",
            *(f"{max(abs(k[key]) for k in now):.0e}" for key in keys),
        ]


def other_figures() -> dict[str, str]:
    began = time.perf_counter()
    sim = twin.Simulation(utility_year(public_data()))
    sim.advance(hours=sim.scenario.hours)
    year_s = time.perf_counter() - began

    plant = Plant.settled(twin.load("utility"))
    engine, day, copy = plant.engine, plant.conditions(288), plant.state.numbers.copy
    control = engine.local_control

    def in_turn() -> None:
        for _ in range(STATES):
            advance(engine, engine.shape.state(copy()), control, day)

    def together() -> None:
        states = [engine.shape.state(copy()) for _ in range(STATES)]
        rollout(engine, states, [control] * STATES, [day] * STATES)

    ratios = [
        timeit.timeit(in_turn, number=3) / timeit.timeit(together, number=3) for _ in range(9)
    ]
    return {
        "A year under local control, s": f"{year_s:.1f}",
        "A copy of the state, µs": f"{1e3 * timeit.timeit(copy, number=1000):.1f}",
        f"{STATES} states side by side, faster by": f"{median(ratios):.1f}×",
    }


def main() -> None:
    cases = {f"`{name}`": name for name in ("small", "utility", "large")}
    cases["Verbier"] = str(public_data() / "verbier")
    with checked_out(LAST_RELEASE) as earlier, tempfile.TemporaryDirectory() as folder:
        header = ["A step of", "Now, µs", f"At {LAST_RELEASE}, µs", "Faster by"]
        print_table("Under local control", header, steps(earlier, cases))
        figures = other_figures()
        print_table("`utility`", list(figures), [list(figures.values())])
        files = [Path(folder, f"{seed}.json") for seed in SEEDS]
        for seed, file in zip(SEEDS, files, strict=True):
            file.write_text(twin.load(utility(seed)).model_dump_json(), encoding="utf-8")
        runs = {name: [source] for name, source in cases.items()} | {"`logged`": ["logged"]}
        runs[f"{len(files)} made-up utilities, the worst"] = [*map(str, files)]
        header = ["Case", "Cost moved, %", "Heat balance, MWh", "Power balance, MW"]
        print_table("`heat-led`", header, costs(earlier, runs))


if __name__ == "__main__":
    main()
