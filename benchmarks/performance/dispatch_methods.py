"""Every method on the same days: python -m benchmarks.performance.dispatch_methods [small|large]

Each cell is the objective above the best that any method found for that day.
"""

import sys
from collections.abc import Iterator, Sequence

import twin
from benchmarks.performance import node_dispatch
from benchmarks.tables import print_table
from controllers.dispatch.compile.problem import Problem, Solution
from controllers.dispatch.solvers import interior_point
from controllers.dispatch.solvers.linearisation import plan_at
from controllers.predictive import FixedFlow, Gbd, GbdClassic, Steady
from twin.day_ahead import day_ahead

# Factors on the wind and on the outdoor temperature in °C.
SCALINGS = [(1, 1), (1, 1.1), (1, 1.15), (1, 1.2), (1.1, 1), (1.15, 1), (1.2, 1)]
METHODS = ["`gbd`", "polished", "IPOPT", "`gbd-classic`", "`fixed-flow`", "`steady`"]
NODE_METHODS = ["node, loose", "node, strict"]


def solutions(scenario: twin.Scenario, node_method: bool) -> Iterator[tuple[Problem, Solution]]:
    """In the order of the methods' names. Each is to be read before the next is asked for."""
    day = day_ahead(scenario)
    problem, flows_kg_s = day.pose(Gbd.formulation)
    found = Gbd.solve(problem, flows_kg_s, None)
    yield problem, found
    polished, status = interior_point.polish(problem, found)
    yield problem, Solution(polished.point, status, 0)
    yield problem, interior_point.solve(problem, plan_at(problem, flows_kg_s).point)
    for method in (GbdClassic, FixedFlow, Steady):
        problem, flows_kg_s = day.pose(method.formulation)
        yield problem, method.solve(problem, flows_kg_s, None)
    if node_method:
        problem, flows_kg_s = day.pose_from_steady(Gbd.formulation)
        by_rule = node_dispatch.solve(problem, flows_kg_s)
        yield from (
            (problem, by_rule[rule]) for rule in (node_dispatch.LOOSE, node_dispatch.STRICT)
        )


def row(name: str, wind: float, outdoor: float) -> list[object]:
    scenario = twin.load(name, {"series.wind.scale": wind, "series.outdoor.scale": outdoor})
    found = [
        (problem.objective(solution.point), solution.status, problem.residual(solution.point))
        for problem, solution in solutions(scenario, node_method=name == "small")
    ]
    best = min(objective for objective, _, _ in found)
    cells = [
        f"{100 * (objective / best - 1):.3f}" + ("" if status == "converged" else " †")
        for objective, status, _ in found
    ]
    cells += ["–"] * (len(METHODS + NODE_METHODS) - len(cells))
    return [name, wind, outdoor, f"{best:,.0f}", *cells, f"{max(item[2] for item in found):.0e}"]


def main(names: Sequence[str] = ("small", "large")) -> None:
    days = [
        (name, *scaling) for name in names for scaling in SCALINGS[: 7 if name == "small" else 1]
    ]
    header = ["Case", "Wind", "Outdoor", "Best", *METHODS, *NODE_METHODS, "Residual"]
    print_table("Per cent above the best; † did not converge", header, (row(*day) for day in days))


if __name__ == "__main__":
    main(sys.argv[1:] or ("small", "large"))
