"""`twin run` now and at an earlier commit: python -m benchmarks.performance.whole_commands [COMMIT]

Both run in this environment, from compiled bytecode, and take turns. Each figure is a median.
"""

import json
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from unittest.mock import patch

from benchmarks.commands import LAST_RELEASE, ROOT, checked_out, timed_run
from benchmarks.tables import print_table

ROUNDS = {"small": 5, "large": 3}


def figures(name: str, code: Path) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        used = timed_run(name, folder, code=code)
        cost = json.loads(Path(folder, "kpis.json").read_text())["cost_adjusted"]
    return [used.clock_seconds, used.cpu_seconds, used.peak_mb, cost]


def rows(earlier: Path) -> Iterator[list[str]]:
    for name, rounds in ROUNDS.items():
        turns = [[figures(name, code) for code in (ROOT, earlier)] for _ in range(rounds)]
        now, then = ([*map(median, zip(*runs, strict=True))] for runs in zip(*turns, strict=True))
        pairs = zip(now, then, (".1f", ".1f", ".0f", ",.0f"), (2, 2, 2, 5), strict=True)
        yield [name, *(f"{a:{form}} / {b:{form}} = {a / b:.{n}f}" for a, b, form, n in pairs)]


def first_and_second_run_s() -> list[str]:
    """With an empty cache, as after installing."""
    with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, NUMBA_CACHE_DIR=folder):
        return [f"{timed_run('small', Path(folder, run)).clock_seconds:.1f}" for run in "12"]


def main(commit: str = LAST_RELEASE) -> None:
    print_table("A day of `small`", ["First run, s", "Second, s"], [first_and_second_run_s()])
    with checked_out(commit) as earlier:
        header = ["A day of", "Clock, s", "CPU, s", "Peak, MB", "Adjusted cost"]
        print_table(f"Now / at {commit}", header, rows(earlier))


if __name__ == "__main__":
    main(*sys.argv[1:])
