"""Hourly steps of `utility` a second: python -m benchmarks.performance.interfaces

Resets are counted. The interfaces take turns, and each figure is the median of five rounds.
"""

from collections.abc import Callable
from statistics import median
from time import perf_counter
from typing import Any

import twin
from benchmarks.references.served import Client, served
from benchmarks.tables import print_table

ACTIONS = {"t_supply_c": ["plant"], "charge_mw": ["tank"]}
DAYS, COPIES = 20, 16


def one_env(env: Any) -> int:
    for _ in range(DAYS):
        env.reset()
        for _ in range(24):
            env.step([85, 0])
    return 24 * DAYS


def vector(envs: Any) -> int:
    for _ in range(DAYS // 4):
        envs.reset()
        for _ in range(24):
            envs.step([[85, 0]] * COPIES)
    return 24 * COPIES * (DAYS // 4)


def rest(client: Client) -> int:
    client("PUT", "initialize", start_time=5 * 86_400, warmup_period=0)
    for _ in range(24 * DAYS):
        client("POST", "advance", source_plant_t_supply_u=358.15, source_plant_t_supply_activate=1)
    return 24 * DAYS


def main() -> None:
    def rate(work: Callable[[Any], int], on: Any) -> float:
        began = perf_counter()
        return work(on) / (perf_counter() - began)

    with served("utility") as url:
        ways = {
            "One environment": (one_env, twin.env("utility", ACTIONS, hours=24)),
            f"A vector of {COPIES}": (
                vector,
                twin.env("utility", ACTIONS, hours=24, copies=COPIES),
            ),
            "REST, one client": (rest, Client(url, "utility")),
        }
        rounds = [[rate(*way) for way in ways.values()] for _ in range(5)]
    rows = zip(ways, (f"{median(own):,.0f}" for own in zip(*rounds, strict=True)), strict=True)
    print_table("Steps a second", ["Interface", "Rate"], map(list, rows))


if __name__ == "__main__":
    main()
