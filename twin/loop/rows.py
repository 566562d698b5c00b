"""Turns what the loop produced into the rows of the two tables."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from scenarios.arrays import Array
from scenarios.schema import Scenario
from twin.loop.planner import IssuedPlan
from twin.loop.plans import Schedule, Trace
from twin.results import layout


def long_table(
    scenario: Scenario, edges_s: Array, labels: Sequence[tuple[str, str, str]], values: Array
) -> pa.Table:
    """A row for each of `values[label, interval]` but NaN. A label is kind, name and variable."""
    label, interval = np.nonzero(~np.isnan(values))
    columns = [
        _nanoseconds(scenario, edges_s[interval]),
        np.diff(edges_s).round().astype(np.int64)[interval],
        *(pa.array([item[k] for item in labels], pa.string()).take(label) for k in range(3)),
        values[label, interval],
    ]
    return pa.table(columns, schema=layout.TIMESERIES_SCHEMA)


def plan_table(
    scenario: Scenario, controller: str, arrivals: Iterable[tuple[int, IssuedPlan]]
) -> pa.Table:
    """The rows of plans, each given with the time when it took effect."""
    tables = [layout.PLANS_SCHEMA.empty_table()]
    for effective_s, plan in arrivals:
        solve: Trace = ("controller", controller, "solve_seconds", [plan.solve_seconds])
        roles = {
            "solve": Schedule([plan.issued_s], [solve]),
            "setpoint": plan.setpoints,
            "expected": plan.expected,
            "forecast": plan.forecast,
        }
        if plan.rehearsal:
            verdict, _, reason = plan.rehearsal.partition(": ")
            roles["rehearsal"] = Schedule([plan.issued_s], [("rehearsal", reason, verdict, [1.0])])
        issued = int(_nanoseconds(scenario, np.array(plan.issued_s)))
        delay_s = effective_s - plan.issued_s
        health = plan.status, plan.iterations, plan.solve_seconds, plan.fallback, delay_s
        for role, schedule in roles.items():
            rows = _schedule_table(scenario, schedule)
            cells = [issued, role, *rows.columns, *health]
            columns = [
                cell
                if isinstance(cell, pa.ChunkedArray)
                else pa.repeat(pa.scalar(cell, field.type), len(rows))
                for cell, field in zip(cells, layout.PLANS_SCHEMA, strict=True)
            ]
            tables.append(pa.table(columns, schema=layout.PLANS_SCHEMA))
    return pa.concat_tables(tables)


def _schedule_table(scenario: Scenario, schedule: Schedule) -> pa.Table:
    """The last step has no stated end, so it is given the length of the one before."""
    times_s = schedule.times_s
    last_s = times_s[-1] - times_s[-2] if len(times_s) > 1 else scenario.steps.controller_s
    values = np.array([trace[3] for trace in schedule.traces]).reshape(-1, len(times_s))
    labels = [(kind, name, variable) for kind, name, variable, _ in schedule.traces]
    return long_table(scenario, np.array([*times_s, times_s[-1] + last_s]), labels, values)


def _nanoseconds(scenario: Scenario, time_s: Array) -> np.ndarray:
    return pd.Timestamp(scenario.start).value + np.round(time_s * 1000).astype(np.int64) * 10**6
