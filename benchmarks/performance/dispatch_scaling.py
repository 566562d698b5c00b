"""Time and memory of a cold dispatch at 6, 40 and 400 heat nodes.

python -m benchmarks.performance.dispatch_scaling [NODES...]

Each size is `small` with another street plan, so that the heat network alone grows. A size that
is solved in groups is solved again without them, which takes minutes.
"""

import resource
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import twin
from benchmarks.references.street_plan import node_name, street_plan
from benchmarks.tables import print_table

COLUMNS = {
    "grouped": ("Groups", ""),
    "status": ("Status", ""),
    "objective": ("Objective", ",.0f"),
    "iterations": ("Iterations", "d"),
    "build_seconds": ("Build, s", ".2f"),
    "solve_seconds": ("Solve, s", ".2f"),
    "peak_mb": ("Peak, MB", ".0f"),
    "own_mb": ("Own, MB", ".0f"),
}


def town(nodes: int) -> twin.Scenario:
    small = twin.load("small")
    rooms = sum(building.count for building in small.buildings.values())
    pipes, buildings = street_plan(nodes, rooms, route_m=7000, seed=1)
    buildings = {name: entry | {"room": "room"} for name, entry in buildings.items()}
    return twin.load(
        {
            "extends": "small",
            "control": {"time_limit_s": 3600},
            "chps": {"CHP1": {"node": node_name(0)}},
            "heat": {"pipes": dict.fromkeys(small.heat.pipes) | pipes},
            "buildings": dict.fromkeys(small.buildings) | buildings,
        }
    )


def measure(nodes: int, overrides: dict[str, int]) -> dict[str, Any]:
    """In a process of its own. Memory is the peak beyond that of the imports and a tiny solve."""
    twin.dispatch("small", overrides={"hours": 1})
    idle_kb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    summary = twin.dispatch(town(nodes), overrides=overrides).summary
    peak_kb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return summary | {"peak_mb": peak_kb / 1024, "own_mb": (peak_kb - idle_kb) / 1024}


def rows(sizes: Sequence[int]) -> Iterator[list[object]]:
    for nodes in sizes:
        for overrides in ({}, {"control.valve_groups": nodes}):
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                found = pool.submit(measure, nodes, overrides).result()
            yield [nodes, *(format(found[key], form) for key, (_, form) in COLUMNS.items())]
            if not found["grouped"]:
                break


def main(sizes: Sequence[int] = (6, 40, 400)) -> None:
    print_table("Size", ["Heat nodes", *(label for label, _ in COLUMNS.values())], rows(sizes))


if __name__ == "__main__":
    main([int(nodes) for nodes in sys.argv[1:]] or (6, 40, 400))
