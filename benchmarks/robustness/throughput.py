"""A study on two workers against one: python -m benchmarks.robustness.throughput

It needs two idle cores. Times are of the whole study, with the start of the workers.
"""

import argparse
import sys
import time
from collections.abc import Sequence

import pandas as pd

import twin


def timed_study(workers: int, seeds: int, hours: int) -> tuple[float, pd.DataFrame]:
    begun_s = time.perf_counter()
    study = twin.study("small", "gbd", seeds=seeds, hours=hours, workers=workers)
    return time.perf_counter() - begun_s, study.runs


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=39, help="one more run is the reference")
    parser.add_argument("--hours", type=int, default=24)
    options = parser.parse_args(arguments)
    # Two workers go first, so that this process's own imports count against them.
    two_s, two = timed_study(2, options.seeds, options.hours)
    one_s, one = timed_study(1, options.seeds, options.hours)
    if (one["status"] != "complete").any():
        sys.exit(f"a run failed: {one['error'].dropna().iloc[0]}")
    repeatable = [column for column in one if "seconds" not in column]
    pd.testing.assert_frame_equal(one[repeatable], two[repeatable], check_exact=True)
    print(f"One worker {one_s:.1f} s, two {two_s:.1f} s: {one_s / two_s:.2f}× with equal results")


if __name__ == "__main__":
    main(sys.argv[1:])
