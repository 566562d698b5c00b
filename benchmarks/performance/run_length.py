"""Memory and time of a long run of `small` against a short one, each as a whole command."""

import argparse
import tempfile

from benchmarks.commands import Usage, timed_run


def measure(days: int, controller: str) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        return timed_run("small", folder, "--hours", str(24 * days), "--controller", controller)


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
