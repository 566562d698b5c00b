"""`gbd-classic` against `gbd`: python -m benchmarks.performance.benders

Each figure is the per cent above `gbd` on the same problem. The step limit was tuned on the days
of `small` up to 12 January.
"""

from collections.abc import Iterator

import twin
from benchmarks.pictures import INPUT, OTHER, OURS, picture
from benchmarks.tables import print_table
from controllers.dispatch.solvers import classic, gbd
from controllers.predictive import Gbd, GbdClassic
from twin.day_ahead import day_ahead

UNSEEN = [
    f"2025-01-{day}T{hour:02}:00Z"
    for day, hour in zip(range(14, 30, 2), range(0, 24, 3), strict=True)
]
SHOWN_ITERATIONS = (20, 50, 100)
STYLES = {"stabilised": OURS, "as-printed": OTHER}


def gaps(name: str, **changes: object) -> tuple[list[float], str]:
    """Of the best plan after each iteration, and how the solve ended."""
    day = day_ahead(twin.load(name, changes))
    problem, flows_kg_s = day.pose(Gbd.formulation)
    best = problem.objective(gbd.solve(problem, flows_kg_s).point)
    pose = day.pose_from_steady if day.system.control.benders == "as-printed" else day.pose
    problem, flows_kg_s = pose(GbdClassic.formulation)
    objectives: list[float] = []
    found = classic.solve(
        problem, flows_kg_s, watch=lambda point: objectives.append(problem.objective(point))
    )
    objectives.append(problem.objective(found.point))
    ending = f"{found.status} after {found.iterations}"
    return [100 * (objective / best - 1) for objective in objectives], ending


def day_rows() -> Iterator[list[str]]:
    for name, start in [*(("small", start) for start in UNSEEN), ("large", "2025-01-06T00:00Z")]:
        above, ending = gaps(name, start=start)
        shown = [above[min(at, len(above)) - 1] for at in (1, *SHOWN_ITERATIONS, len(above))]
        yield [f"`{name}`", start, *(f"{gap:.3f}" for gap in shown), ending]


def loop_rows() -> Iterator[list[object]]:
    for controller in ("gbd", "gbd-classic"):
        kpis = twin.run("small", controller).kpis
        counts = (kpis[key] for key in ("fallbacks", "iteration_limits"))
        mean_s = f"{kpis['solve_seconds_mean']:.2f}"
        yield [f"`{controller}`", f"{kpis['cost_adjusted']:,.0f}", *counts, mean_s]


def draw() -> None:
    with picture("benders", 1) as (axis,):
        for form, style in STYLES.items():
            above, _ = gaps("small", **{"control.benders": form})
            axis.plot(range(1, len(above) + 1), above, label=form.replace("-", " "), **style)
        axis.axhline(0, label="gbd", **INPUT)
        axis.set_yscale("symlog", linthresh=0.01)
        axis.set(title="gbd-classic on small", xlabel="Iteration", ylabel="Best plan above gbd, %")


def main() -> None:
    draw()
    header = ["Case", "From", "Start", *map(str, SHOWN_ITERATIONS), "End", "Status"]
    print_table("Per cent above `gbd`, by iteration", header, day_rows())
    header = ["Controller", "Adjusted cost", "Fallbacks", "Iteration limits", "Mean solve, s"]
    print_table("A day of `small` in closed loop", header, loop_rows())


if __name__ == "__main__":
    main()
