"""`twin run` now and at an earlier commit: python -m benchmarks.performance.whole_commands [COMMIT]

Both run in this environment, from compiled bytecode, and take turns. Each figure is a median.
"""

import compileall
import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.commands import timed_run
from benchmarks.tables import print_table

ROOT = Path(__file__).parents[2]
FIRST_RELEASE = "97c78bf"
PACKAGES = ("twin", "controllers", "simulators", "scenarios")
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


def main(commit: str = FIRST_RELEASE) -> None:
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "code.tar")
        subprocess.run(["git", "archive", "--output", archive, commit], cwd=ROOT, check=True)
        shutil.unpack_archive(archive, folder)
        for code in (ROOT, Path(folder)):
            for package in PACKAGES:
                compileall.compile_dir(code / package, quiet=1)
        header = ["A day of", "Clock, s", "CPU, s", "Peak, MB", "Adjusted cost"]
        print_table(f"Now / at {commit}", header, rows(Path(folder)))


if __name__ == "__main__":
    main(*sys.argv[1:])
