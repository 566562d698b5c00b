"""`gbd` and its polish on 200 wind scenarios of `large`.

python -m benchmarks.performance.dispatch_wind [SCENARIOS [WORKERS]]

The wind is scaled by a normal factor of mean 1 and deviation 0.1. It takes 35 minutes of CPU.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import twin
from benchmarks.tables import print_table
from controllers.dispatch.planning.day_ahead import DayAhead
from controllers.dispatch.solvers import gbd, interior_point
from controllers.outlook import Outlook
from controllers.predictive import Gbd
from twin.day_ahead import day_ahead


@cache
def _large() -> tuple[DayAhead, Outlook]:
    day = day_ahead(twin.load("large"))
    return day, day.outlook


def solve(scale: float) -> dict[str, Any]:
    day, outlook = _large()
    day.outlook = replace(outlook, available_mw=scale * outlook.available_mw)
    with threadpool_limits(1, "blas"):
        problem, flows_kg_s = day.pose(Gbd.formulation)
        found = gbd.solve(problem, flows_kg_s)
        polished, polish_status = interior_point.polish(problem, found)
    result = {
        "status": found.status,
        "iterations": found.iterations,
        "polish_status": polish_status,
        "above_percent": 100
        * (problem.objective(found.point) / problem.objective(polished.point) - 1),
        "residual": max(problem.residual(found.point), problem.residual(polished.point)),
    }
    print(f"wind × {scale:.3f}:", *result.values(), file=sys.stderr, flush=True)
    return result


def main(scenarios: int = 200, workers: int = 2) -> None:
    scales = np.random.default_rng(0).normal(1.0, 0.1, scenarios)
    with ProcessPoolExecutor(workers, get_context("spawn")) as pool:
        found = pd.DataFrame(pool.map(solve, scales))
    above, iterations = found["above_percent"], found["iterations"]
    rows = [
        ["`gbd` converged", f"{(found['status'] == 'converged').sum()} of {scenarios}"],
        ["Iterations, median and most", f"{iterations.median():.0f}, {iterations.max()}"],
        ["IPOPT converged", f"{(found['polish_status'] == 'converged').sum()} of {scenarios}"],
        ["`gbd` above its polish, mean and most", f"{above.mean():.3f} %, {above.max():.3f} %"],
        ["Largest residual", f"{found['residual'].max():.0e}"],
    ]
    print_table("Wind scenarios", ["Figure", "Found"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
