"""A day with a fifth of the thermometers failed: python -m benchmarks.robustness.faults [DRAWS]

Each draw takes other thermometers, which fail at one of the first six hours and stay so.
"""

import sys
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import numpy as np

import twin
from benchmarks.performance.against_the_rule import driven
from benchmarks.tables import print_table
from scenarios.schema.sensors import SAMPLED

SORTS: dict[str, dict[str, Any]] = {
    "5 K high": {"bias": 5},
    "5 K low": {"bias": -5},
    "Stuck": {"stuck": True},
    "Missing": {"missing": True},
}


def with_faults(scenario: twin.Scenario, sort: dict[str, Any], seed: int) -> twin.Scenario:
    rng = np.random.default_rng(seed)
    sensors = [(k, n, v) for k, v in SAMPLED if v.endswith("_c") for n in scenario.names(k)]
    sensors.append(("series", "outdoor", "value"))
    faults = {
        f"fault {at}": dict(zip(("kind", "element", "variable"), sensors[at], strict=True))
        | {"start": scenario.start + timedelta(hours=int(rng.integers(6))), "hours": 1000, **sort}
        for at in rng.choice(len(sensors), round(len(sensors) / 5), replace=False)
    }
    return twin.load(scenario, {"faults": faults})


def rows(draws: int) -> Iterator[list[str]]:
    for case in ("small", "utility"):
        sound = twin.load(case, {"hours": 24})
        for at, (label, sort) in enumerate({"None": {}, **SORTS}.items()):
            days = (
                [with_faults(sound, sort, 100 * at + n) for n in range(draws)] if sort else [sound]
            )
            ours, rule = ([driven(day, name)[0] for day in days] for name in ("gbd", "heat-led"))
            least = min(
                r["cost_overall"] - o["cost_overall"] for o, r in zip(ours, rule, strict=True)
            )
            figures = (
                least,
                sum(o["fallbacks"] for o in ours),
                np.mean([o["samples_replaced"] for o in ours]),
            )
            yield [case, label, *(f"{figure:,.0f}" for figure in figures)]


def main(draws: int = 2) -> None:
    header = ["Case", "Fault", "Least saving against `heat-led`", "Fallbacks", "Samples replaced"]
    print_table("`gbd`", header, rows(draws))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
