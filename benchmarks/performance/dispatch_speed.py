"""`gbd` against its rivals, side by side: python -m benchmarks.performance.dispatch_speed

Each rival gets the same problem and the same flows to start from. It is timed until it has a plan
as good as `gbd`'s to within `SAME`, and also until it ends by itself. Times are CPU seconds,
without the building of the model.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from statistics import median
from time import process_time

import numpy as np
from threadpoolctl import threadpool_limits

import twin
from benchmarks.tables import print_table
from controllers.dispatch.compile.problem import Problem, Solution, Vertex
from controllers.dispatch.solvers import classic, gbd, interior_point
from controllers.dispatch.solvers.linearisation import plan_at
from controllers.predictive import Gbd, GbdClassic
from scenarios.arrays import Array
from twin.day_ahead import day_ahead

ROUNDS, WARM_HOURS = 3, 4
SAME = 5e-4
Watch = Callable[[float], None]  # is told the objective of each feasible plan


@dataclass(frozen=True)
class Race:
    ours_s: float
    level_s: float  # until the rival is level with `gbd`
    end_s: float
    above: float  # `gbd`'s objective above the rival's last


def race(problem: Problem, ours: Callable[[], Solution], rival: Callable[[], Callable]) -> Race:
    """`rival` prepares free of charge, and returns the work that is timed."""
    began = process_time()
    objective = problem.objective(ours().point)
    ours_s, level_s, work = process_time() - began, [], rival()

    def watch(reached: float) -> None:
        if reached <= objective + SAME * abs(objective):
            level_s.append(process_time() - began)

    began = process_time()
    theirs = problem.objective(work(watch).point)
    end_s = process_time() - began
    return Race(ours_s, min(level_s, default=np.inf), end_s, objective / theirs - 1)


def ipopt(problem: Problem, flows_kg_s: Array, *options: interior_point.Options) -> Callable:
    """It is given the best plan at the first flows, and the line limits that `gbd` came near."""
    start = plan_at(problem, flows_kg_s).point
    problem.lines.add_broken(gbd.solve(problem, flows_kg_s).point, headroom=0.03)
    settings = interior_point.OPTIONS | {k: v for each in options for k, v in each.items()}
    return partial(interior_point.solve, problem, start, settings)


def cold_against_ipopt(name: str) -> Race:
    problem, flows_kg_s = day_ahead(twin.load(name)).pose(Gbd.formulation)
    ours = partial(gbd.solve, problem, flows_kg_s)
    return race(problem, ours, partial(ipopt, problem, flows_kg_s))


def cold_against_classic(name: str) -> Race:
    problem, flows_kg_s = day_ahead(twin.load(name)).pose(GbdClassic.formulation)

    def work(watch: Watch) -> Solution:
        return classic.solve(problem, flows_kg_s, watch=lambda at: watch(problem.objective(at)))

    return race(problem, partial(gbd.solve, problem, flows_kg_s), lambda: work)


def warm_against_ipopt(name: str) -> list[Race]:
    """On the problems of a run. IPOPT starts near the optimum, as it does in a polish."""
    races = []

    class Raced(Gbd):
        @classmethod
        def solve(cls, problem: Problem, flows_kg_s: Array, earlier: Vertex | None) -> Solution:
            ours = partial(gbd.solve, problem, flows_kg_s, earlier)
            solution = ours()
            if earlier:
                rival = partial(ipopt, problem, flows_kg_s, interior_point.NEAR_OPTIMUM)
                races.append(race(problem, ours, rival))
            return solution

    twin.run(name, Raced, hours=WARM_HOURS + 1)
    return races


def rows() -> Iterator[list[str]]:
    def rounds(one: Callable[[str], Race], name: str) -> Callable[[], list[Race]]:
        return lambda: [one(name) for _ in range(ROUNDS)]

    contests = {
        "`small`, cold, against `gbd-classic`": rounds(cold_against_classic, "small"),
        "`small`, cold, against IPOPT": rounds(cold_against_ipopt, "small"),
        "`large`, cold, against IPOPT": rounds(cold_against_ipopt, "large"),
        "`large`, warm, against IPOPT": partial(warm_against_ipopt, "large"),
    }
    for label, contest in contests.items():
        each = (vars(one).values() for one in contest())
        ours_s, level_s, end_s, above = map(median, zip(*each, strict=True))
        times = (f"{theirs_s:.2f} ({theirs_s / ours_s:.1f}×)" for theirs_s in (level_s, end_s))
        yield [label, f"{ours_s:.2f}", *times, f"{100 * above:.3f}"]


def main() -> None:
    header = ["Solve", "`gbd`, s", "Rival level, s", "Rival ends, s", "`gbd` above its end, %"]
    with threadpool_limits(1, "blas"):  # idle threads spin, which counts as CPU time
        print_table("Speed", header, rows())


if __name__ == "__main__":
    main()
