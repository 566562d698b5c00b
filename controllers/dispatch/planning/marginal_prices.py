"""What one more MWh would cost a plan: of heat at each source, and of power at each bus."""

import numpy as np

from controllers.dispatch.compile.problem import Problem, Solution
from controllers.dispatch.solvers.highs import SolveError
from controllers.dispatch.solvers.linearisation import plan_at
from scenarios.arrays import Array

MARGINAL_PRICE = "marginal_price"


def marginal_prices(
    problem: Problem, solution: Solution
) -> dict[tuple[str, str], dict[str, Array]]:
    """From the duals, with the units' switches held. If none were kept, it solves again."""
    program, point, grid = problem.program, solution.point, problem.setup.grid
    try:
        found = solution.duals
        if found is None:
            found = plan_at(problem, problem.flows(point), solution.vertex).duals
    except SolveError:  # as when the time is up; the plan itself stands
        return {}
    assert found is not None
    duals = np.pad(found, (0, len(program.rows.lower) - len(found)))  # lines may have joined since
    by_data = -duals @ program.rows.jacobian(point)
    by_flow, states = program.read("base_flow_mw", by_data), program.read("grid_state", point)
    power = program.read("net_load_mw", by_data)[grid.part]
    power = power - sum(
        own * (f.ptdf.T @ by_flow) for own, f in zip(states, grid.factors, strict=True)
    )
    sources, hours = problem.network.layout.sources, np.array(problem.setup.hours)
    heat = -duals[program.rows.families == "source_heat"]
    return {
        ("source", MARGINAL_PRICE): dict(
            zip(sources, heat.reshape(-1, len(hours)) / hours, strict=True)
        ),
        ("bus", MARGINAL_PRICE): dict(zip(grid.bus_index, power / hours, strict=True)),
    }
