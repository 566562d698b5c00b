"""Memory and time of a long run of `small` against a short one, each as a whole command."""

import argparse
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Usage:
    cpu_seconds: float
    peak_mb: float


def measure(days: int, controller: str) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        options = ["--hours", str(24 * days), "--controller", controller, "--out", folder]
        command = [Path(sys.executable).with_name("twin"), "run", "small", *options]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return Usage(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * bytes_per_unit / 1e6)


def main(short_days: int = 3, long_days: int = 30, controller: str = "gbd") -> None:
    short, long = measure(short_days, controller), measure(long_days, controller)
    print("| Days | CPU time, s | Peak memory, MB |\n|---|---|---|")
    for days, usage in ((short_days, short), (long_days, long)):
        print(f"| {days} | {usage.cpu_seconds:.1f} | {usage.peak_mb:.0f} |")
    ratios = long_days / short_days, long.cpu_seconds / short.cpu_seconds
    print(f"| {ratios[0]:.1f}× | {ratios[1]:.1f}× | {long.peak_mb / short.peak_mb:.2f}× |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short-days", type=int, default=3)
    parser.add_argument("--long-days", type=int, default=30)
    parser.add_argument("--controller", default="gbd")
    main(**vars(parser.parse_args()))
