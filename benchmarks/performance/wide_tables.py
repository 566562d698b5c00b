"""Loading a table with a meter in each column: python -m benchmarks.performance.wide_tables"""

import tempfile
from pathlib import Path
from statistics import median
from time import process_time
from typing import Any

import numpy as np
import pandas as pd

import twin
from benchmarks.tables import print_table

WIDTHS, ROUNDS = (1_000, 10_000), 3


def metered(columns: int, file: Path) -> dict[str, Any]:
    names = [f"C{at}" for at in range(columns)]
    times = pd.date_range("2025-01-13", periods=48, freq="h", tz="UTC", name="time")
    read_kw = np.random.default_rng(0).uniform(4, 6, (len(times), columns)).round(2)
    pd.DataFrame(read_kw, times, [f"{name} [kW]" for name in names]).to_csv(file)
    pipe = {"from_node": "plant", "to_node": "town", "length_m": 100, "diameter_m": 1}
    return {
        "start": times[0].isoformat(),
        "generators": {"grid": {"p_max_mw": 100}},
        "boilers": {"gas": {"node": "plant", "q_max_mw": 100}},
        "heat": {"pipes": {"main": pipe | {"loss_w_mk": 0.3}}},
        "consumers": {name: {"node": "town", "q_mw": 0.005} for name in names},
        "meters": {"heat": {"kind": "consumer", "variable": "q_mw", "file": file}},
    }


def seconds(keys: dict[str, Any]) -> float:
    began = process_time()
    twin.load(keys)
    return process_time() - began


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        tables = [metered(width, Path(folder, f"{width}.csv")) for width in WIDTHS]
        rounds = [[seconds(keys) for keys in tables] for _ in range(ROUNDS)]
    taken = [median(own) for own in zip(*rounds, strict=True)]
    rows = ([w, f"{s:.2f}", f"{s / taken[0]:.1f}"] for w, s in zip(WIDTHS, taken, strict=True))
    print_table("Two days of hourly rows", ["Columns", "CPU, s", "Ratio"], rows)


if __name__ == "__main__":
    main()
