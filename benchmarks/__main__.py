"""Every benchmark, each in a process of its own: python -m benchmarks

It takes about four hours on two idle cores. The quick ones go first.
"""

import os
import subprocess
import sys

from benchmarks.references.public_data import public_data

NEED_DATA = (
    "validation.published_optima",
    "forecasts.errors",
    "forecasts.regret",
    "validation.walls",
    "validation.whole_networks",
    "performance.engine",
    "performance.closed_loop",
    "performance.real_networks",
    "performance.commitment",
    "performance.year",
    "performance.appraisal",
    "measured.public",
    "measured.verbier",
)
BENCHMARKS = (
    "performance.dispatch_plots",
    "performance.dispatch_speed",
    "performance.benders",
    "performance.whole_commands",
    "validation.node_method",
    "validation.physics",
    *NEED_DATA,
    "performance.dispatch_methods",
    "performance.dispatch_scaling",
    "validation.scaling",
    "validation.against_pandapipes",
    "live.streaming",
    "measured.towns",
    "measured.faults",
    "performance.wide_tables",
    "report.watching",
    "report.size",
    "performance.run_length",
    "robustness.throughput",
    "robustness.cheats",
    "robustness.faults",
    "performance.interfaces",
    "robustness.figures",
    "performance.dispatch_wind",
    "performance.against_the_rule",
)


def main() -> None:
    failed = []
    for name in BENCHMARKS:
        print(f"\n## python -m benchmarks.{name}", flush=True)
        if name in NEED_DATA and not public_data().is_dir():
            print(f"Left out: {public_data()} is missing. Set TWIN_DATA to the public data.")
            continue
        command = [sys.executable, "-m", f"benchmarks.{name}"]
        if subprocess.run(command, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}).returncode:
            failed.append(name)
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
