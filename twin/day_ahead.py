"""`twin.dispatch`: one day-ahead plan on the true series, checked against its own equations."""

import json
import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from controllers.dispatch.compile.problem import Problem, Solution
from controllers.dispatch.planning.day_ahead import DayAhead
from controllers.dispatch.planning.marginal_prices import marginal_prices
from controllers.dispatch.planning.readout import network_series, planned_series
from controllers.dispatch.solvers import interior_point
from controllers.dispatch.solvers.highs import SolveError
from controllers.interface import Forecast
from controllers.outlook import HOUR_S
from controllers.predictive import FixedFlow, Gbd, GbdClassic, Steady
from scenarios.auction import without_auctions
from scenarios.errors import InputError
from scenarios.forecasts import Forecaster
from scenarios.loading import load
from scenarios.schema import Scenario
from scenarios.schema.uncertainty import Forecasting, SensorNoise
from twin.errors import RunError
from twin.loop.sensors import settled_measurements
from twin.results import layout
from twin.results.durable import DurableFolder, is_vacant

FORMAT_VERSION = 1
SUMMARY = "dispatch.json"
METHODS = {"gbd": Gbd, "gbd-classic": GbdClassic, "fixed-flow": FixedFlow, "steady": Steady}

log = logging.getLogger("twin")


@dataclass(frozen=True)
class Dispatch:
    """A day-ahead plan."""

    summary: dict[str, Any]
    """Objective, cost, curtailment, status, iterations, times and the largest residual."""
    _tables: Mapping[tuple[str, str], pd.DataFrame] = field(repr=False)

    def series(self, kind: str, variable: str) -> pd.DataFrame:
        """A row per hour and a column per element, named as in a run's results."""
        if (kind, variable) not in self._tables:
            known = ", ".join(" ".join(key) for key in sorted(self._tables))
            raise KeyError(f"this plan has no {kind} {variable}; there are: {known}")
        return self._tables[kind, variable].copy()


def dispatch(
    scenario: str | Path | Mapping[str, Any] | Scenario,
    controller: str = "gbd",
    *,
    polish: bool = False,
    overrides: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> Dispatch:
    """Plan the scenario's first day at hourly steps, and with `polish` refine it by IPOPT."""
    if controller not in METHODS:
        raise InputError(
            f"controller {controller!r} has no day-ahead problem; choose from {', '.join(METHODS)}"
        )
    if polish:
        interior_point.require_ipopt()
    scenario = load(scenario, overrides)
    if out is not None:
        _check_free(Path(out), overwrite)
    try:
        with threadpool_limits(1, "blas"):
            result = _solve(day_ahead(scenario), controller, polish)
    except SolveError as error:
        raise RunError(f"the dispatch found no plan: the solver ended with {error}") from error
    _warn(result.summary)
    if out is not None:
        _store(result, scenario, Path(out))
    return result


def day_ahead(scenario: Scenario) -> DayAhead:
    """From the settled state, with the series as they turn out."""
    certain = {"forecast": Forecasting(model="perfect"), "sensor_noise": SensorNoise()}
    known = without_auctions(scenario).model_copy(update=certain)
    hours = min(scenario.hours, scenario.control.horizon_hours)
    forecaster = Forecaster(known)
    forecast = Forecast(*forecaster.issue(0), forecaster.outages(0))
    return DayAhead(known.system(), settled_measurements(known), forecast, hours)


def _solve(day: DayAhead, controller: str, polish: bool) -> Dispatch:
    method, began = METHODS[controller], perf_counter()
    is_as_printed = method is GbdClassic and day.system.control.benders == "as-printed"
    pose = day.pose_from_steady if is_as_printed else day.pose
    problem, flows_kg_s = pose(method.formulation)
    solution = method.solve(problem, flows_kg_s, None)
    summary: dict[str, Any] = {"solve_seconds": perf_counter() - began - day.build_seconds}
    summary["build_seconds"] = day.build_seconds
    summary["grouped"] = bool(solution.vertex and solution.vertex.grouped)
    prices = marginal_prices(problem, solution)
    if polish:
        began, summary["unpolished_objective"] = perf_counter(), problem.objective(solution.point)
        solution, summary["polish_status"] = interior_point.polish(problem, solution)
        summary["polish_seconds"] = perf_counter() - began
    solved = day.dispatcher(method.formulation), problem, solution.point
    summary["reduced"] = solved[0].reduction.is_reduced
    series = planned_series(*solved) | network_series(*solved) | prices
    for (kind, _), by_name in prices.items():
        if by_name:
            what = "heat" if kind == "source" else "power"
            summary[f"marginal_price_{what}_mean"] = float(np.mean([*by_name.values()]))
    series["load", "p_mw"] = dict(zip(day.system.grid.loads, day.outlook.load_mw, strict=True))
    time = day.outlook.edges[:-1].rename("time")
    return Dispatch(
        {"controller": controller, **_figures(problem, solution), **summary},
        {key: pd.DataFrame(columns, index=time) for key, columns in series.items() if columns},
    )


def _figures(problem: Problem, solution: Solution) -> dict[str, Any]:
    point, program = solution.point, problem.program
    breach = np.abs(problem.breach(point))
    worst = {name: float(breach[program.where(name)].max()) for name in program.decision_names}
    return {
        "status": solution.status,
        "objective": problem.objective(point),
        "cost": program.true_cost(point),
        "renewable_curtailed_mwh": float(program.read("curtail_mw", point).sum()),
        "unserved_electricity_mwh": float(program.read("shed_mw", point).sum()),
        "iterations": solution.iterations,
        "max_residual": problem.residual(point),
        "breaches": {name: size for name, size in worst.items() if size > 1e-3},
    }


def _warn(summary: dict[str, Any]) -> None:
    if summary["status"] != "converged":
        log.warning(
            "%s has not converged (%s after %d iterations); this is the best plan it found.",
            *(summary[key] for key in ("controller", "status", "iterations")),
        )
    if breaches := summary["breaches"]:
        listed = ", ".join(f"{name} by up to {size:.3g}" for name, size in breaches.items())
        log.warning("The plan passes soft limits, and its objective pays for that: %s.", listed)


def _check_free(folder: Path, overwrite: bool) -> None:
    holds_plan = (folder / SUMMARY).exists()
    if not (is_vacant(folder) or (overwrite and holds_plan)):
        mend = "add --overwrite, or " if holds_plan else ""
        raise InputError(f"{folder} is not empty; {mend}choose another folder")


def _store(result: Dispatch, scenario: Scenario, folder: Path) -> None:
    tables = [
        table.melt(var_name="name", ignore_index=False).assign(kind=kind, variable=variable)
        for (kind, variable), table in result._tables.items()
    ]
    rows = pd.concat(tables).reset_index().assign(duration_s=HOUR_S)
    content = {
        "format_version": FORMAT_VERSION,
        "summary": result.summary,
        "scenario": scenario.model_dump(mode="json"),
    }
    try:
        with DurableFolder(folder) as store:
            store.write(layout.TIMESERIES, rows[layout.TIMESERIES_SCHEMA.names].to_parquet())
            store.write(SUMMARY, json.dumps(content, ensure_ascii=False).encode())
    except OSError as error:
        raise RunError(f"{folder}: the plan could not be stored: {error}") from error
