"""What streaming adds to a day of `small`: python -m benchmarks.live.streaming

Needs Linux, and `influxd` on PATH. Each run is the whole command, from the interpreter's start.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.references.servers import Influxd

ROUNDS = 15


def clock_seconds(command: list[str]) -> float:
    began = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - began


def cpu_seconds_on_one_core(commands: list[list[str]]) -> list[float]:
    """All at once, so that a core whose speed drifts slows them alike."""
    pinned = ["taskset", "--cpu-list", str(min(os.sched_getaffinity(0)))]
    runs = [
        subprocess.Popen([*pinned, *command], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        for command in commands
    ]
    used_s = []
    for run in runs:
        _, run.returncode, used = os.wait4(run.pid, 0)
        if run.returncode:
            raise subprocess.CalledProcessError(run.returncode, run.args)
        used_s.append(used.ru_utime + used.ru_stime)
    return used_s


def print_added(label: str, pairs_s: list[list[float]]) -> None:
    added = sorted(100 * (streamed_s / plain_s - 1) for plain_s, streamed_s in pairs_s)
    print(
        f"{label}: {statistics.median(plain_s for plain_s, _ in pairs_s):.1f} s, and "
        f"{statistics.median(added):+.1f} % with streaming "
        f"(median of {ROUNDS}; from {added[0]:+.1f} to {added[-1]:+.1f})"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, Influxd(Path(scratch)) as server:
        run = [str(Path(sys.executable).with_name("twin")), "run", "small", "--overwrite", "--out"]
        pair = [[*run, f"{scratch}/plain"], [*run, f"{scratch}/streamed", "--influx", server.url]]
        print_added("CPU, at once", [cpu_seconds_on_one_core(pair) for _ in range(ROUNDS)])
        print_added("clock, in turns", [list(map(clock_seconds, pair)) for _ in range(ROUNDS)])


if __name__ == "__main__":
    main()
