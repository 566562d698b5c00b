"""`gbd` against the other solvers, side by side: python -m benchmarks.performance.dispatch_speed

Times are CPU seconds, without the building of the model.
"""

from collections.abc import Callable, Iterator
from statistics import mean, median
from time import process_time
from typing import Any

from threadpoolctl import threadpool_limits

import twin
from benchmarks.tables import print_table
from controllers.dispatch.solvers import classic, gbd, interior_point
from controllers.dispatch.solvers.linearisation import Linearisation, plain_vertex
from controllers.predictive import Gbd, GbdClassic
from twin.day_ahead import day_ahead

ROUNDS = 5


def seconds(work: Callable[..., Any], *arguments: Any) -> float:
    began = process_time()
    work(*arguments)
    return process_time() - began


def against_classic() -> tuple[float, float]:
    day = day_ahead(twin.load("small"))
    return (
        seconds(gbd.solve, *day.pose(Gbd.formulation)),
        seconds(classic.solve, *day.pose_from_steady(GbdClassic.formulation)),
    )


def against_ipopt(scenario: twin.Scenario) -> tuple[float, float]:
    """IPOPT is given, free of charge, a feasible start and the line limits that `gbd` found."""
    problem, flows_kg_s = day_ahead(scenario).pose(Gbd.formulation)
    ours_s = seconds(gbd.solve, problem, flows_kg_s)
    problem.lines.add_broken(gbd.solve(problem, flows_kg_s).point, headroom=0.03)
    start, subproblem = plain_vertex(problem, flows_kg_s), Linearisation(problem, problem.coarse)
    subproblem.start_from(start)
    return ours_s, seconds(interior_point.solve, problem, subproblem.subproblem(start.point))


def warm_plans(scenario: twin.Scenario, hours: int) -> list[float]:
    """Of each whole plan after the first, with its estimator and its forecast errors."""
    times_s = []

    class Timed(Gbd):
        def plan(self, measurements: twin.Measurements, forecast: twin.Forecast) -> twin.Plan:
            began = process_time()
            plan = super().plan(measurements, forecast)
            times_s.append(process_time() - began)
            return plan

    twin.run(scenario, Timed, hours=hours)
    return times_s[1:]


def one_round() -> list[float]:
    large = twin.load("large")
    cold_s, ipopt_s = against_ipopt(large)
    warm_s = warm_plans(large, 24)
    return [*against_classic(), cold_s, ipopt_s, median(warm_s), mean(warm_s), max(warm_s)]


def rows() -> Iterator[list[str]]:
    """Medians over the rounds, in which the solvers take turns."""
    rounds = [one_round() for _ in range(ROUNDS)]
    small_s, classic_s, cold_s, ipopt_s, *warm_s = map(median, zip(*rounds, strict=True))
    pairs_s = {
        "`small`, cold, against `gbd-classic`": (small_s, classic_s),
        "`large`, cold, against IPOPT": (cold_s, ipopt_s),
    } | {
        f"`large`, warm, {kind} of a day, against that IPOPT solve": (ours_s, ipopt_s)
        for kind, ours_s in zip(("median", "mean", "slowest"), warm_s, strict=True)
    }
    for label, (ours_s, theirs_s) in pairs_s.items():
        yield [label, f"{ours_s:.2f}", f"{theirs_s:.2f}", f"{theirs_s / ours_s:.1f}×"]


def main() -> None:
    with threadpool_limits(1, "blas"):  # idle threads spin, which counts as CPU time
        print_table("Speed", ["Solve", "`gbd`, s", "The other, s", "Ratio"], rows())


if __name__ == "__main__":
    main()
