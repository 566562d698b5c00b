"""Plans as the loop holds them: checked, and on the scenario's clock."""

import logging
from bisect import bisect_right
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from controllers.interface import SETPOINT_KINDS, Forecast, Plan
from scenarios.schema import CUSTOMER_KINDS, Scenario
from simulators.signals import Setpoints

log = logging.getLogger(__name__)

# A line of a plan: kind, name, variable, and a value per step.
Trace = tuple[str, str, str, list[float]]


class PlanError(ValueError):
    """A controller returned something that the plant cannot follow."""


@dataclass(frozen=True)
class Schedule:
    """Values over steps, in plain types that survive JSON."""

    times_s: list[float]
    traces: list[Trace]

    def at(self, time_s: float) -> Setpoints:
        step = bisect_right(self.times_s, time_s) - 1
        setpoints: dict[str, dict[str, float]] = {}
        for _, name, variable, values in self.traces:
            setpoints.setdefault(variable, {})[name] = values[step]
        return setpoints


def setpoint_kinds(scenario: Scenario) -> dict[str, dict[str, str]]:
    """For each setpoint, the elements that take it and their kinds."""
    return {
        variable: {name: kind for kind in kinds for name in scenario.names(kind, variable)}
        for variable, kinds in SETPOINT_KINDS.items()
    }


def forecast_schedule(forecast: Forecast, start: pd.Timestamp) -> Schedule:
    traces = [
        ("series", name, variable, values)
        for variable, table in (("value", forecast.values), ("deviation", forecast.deviation))
        for name, values in zip(table.columns, table.to_numpy().T.tolist(), strict=True)
    ]
    return Schedule(_seconds(pd.DatetimeIndex(forecast.values.index), start), traces)


class PlanReader:
    """Checks what a controller returns against the system."""

    def __init__(self, scenario: Scenario) -> None:
        self._start = pd.Timestamp(scenario.start)
        self._kinds = setpoint_kinds(scenario)
        self._self_acting = {
            (kind, name)
            for kind in CUSTOMER_KINDS
            for name in filter(scenario.is_self_acting, scenario.names(kind))
        }
        self._has_warned = False

    def read(self, plan: Any, now: pd.Timestamp) -> tuple[Schedule, Schedule]:
        """The plan's setpoints, and what it expects."""
        if not isinstance(plan, Plan):
            raise PlanError(f"plan() must return a twin.Plan, not {type(plan).__name__}")
        times_s = _seconds(_checked_times(plan.time, now), self._start)
        setpoints = []
        for variable, kinds in self._kinds.items():
            for name, given in _by_name(getattr(plan, variable), variable).items():
                place = f"{variable}[{name!r}]"
                if name not in kinds:
                    raise PlanError(f"{place}: {_unknown_name(name, variable, kinds)}")
                values = _checked_values(given, len(times_s), place)
                if not np.isfinite(values).all():
                    step = int(np.argmin(np.isfinite(values)))
                    raise PlanError(f"{place} is {values[step]} at step {step}; it must be finite")
                if variable == "on" and not np.isin(values, (0, 1)).all():
                    raise PlanError(f"{place} must be 1 or 0, or True or False, in every step")
                setpoints.append((kinds[name], name, variable, values.tolist()))
        return Schedule(times_s, setpoints), Schedule(times_s, _expected(plan, len(times_s)))

    def within_reach(self, setpoints: Schedule) -> Schedule:
        """Without those for self-acting substations. The first of these gives a warning."""
        ignored = [trace for trace in setpoints.traces if trace[:2] in self._self_acting]
        if ignored and not self._has_warned:
            self._has_warned = True
            log.warning(
                "warning: the %s %r is self-acting, so its %s setpoint is ignored, as is any "
                "other like it. Set control.substations to commanded if valves can be set.",
                *ignored[0][:3],
            )
        kept = [trace for trace in setpoints.traces if trace[:2] not in self._self_acting]
        return Schedule(setpoints.times_s, kept)


def _expected(plan: Plan, steps: int) -> list[Trace]:
    traces = []
    for key, table in plan.expected.items():
        if not isinstance(key, tuple) or len(key) != 2:
            raise PlanError(f"expected[{key!r}]: a key must be a pair of kind and variable")
        for name, given in _by_name(table, f"expected[{key!r}]").items():
            values = _checked_values(given, steps, f"expected[{key!r}][{name!r}]")
            traces.append((str(key[0]), str(name), str(key[1]), values.tolist()))
    return traces


def _seconds(times: pd.DatetimeIndex, start: pd.Timestamp) -> list[float]:
    return (times - start).total_seconds().tolist()


def _checked_times(given: Any, now: pd.Timestamp) -> pd.DatetimeIndex:
    mend = "use forecast.values.index, or [measurements.time] for a single step"
    try:
        times = pd.DatetimeIndex(given)
    except (TypeError, ValueError):
        raise PlanError(f"time must be a sequence of times with one zone; {mend}") from None
    if times.empty or times.tz is None:
        raise PlanError(f"time must hold at least one time, with a time zone; {mend}")
    if times[0] != now:
        raise PlanError(f"time starts at {times[0]}, not at the measurements' {now}; {mend}")
    if not (times.is_monotonic_increasing and times.is_unique):
        raise PlanError("time must rise from each step to the next")
    return times


def _by_name(given: Any, place: str) -> Mapping[str, Any]:
    if not isinstance(given, Mapping | pd.DataFrame | pd.Series):
        raise PlanError(f"{place} must map element names to values, not be {type(given).__name__}")
    return dict(given.items())


def _checked_values(given: Any, steps: int, place: str) -> np.ndarray:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise PlanError(f"{place} must be numbers, not {given!r:.40}") from None
    if values.shape not in ((), (steps,)):
        found = f"{len(values)} values" if values.ndim == 1 else f"the shape {values.shape}"
        raise PlanError(f"{place} has {found}; give one number, or one for each of {steps} times")
    return np.broadcast_to(values, steps)


def _unknown_name(name: Any, variable: str, known: Collection[str]) -> str:
    takers = "unit with `commitment`" if variable == "on" else " or ".join(SETPOINT_KINDS[variable])
    problem = f"no {takers} has this name"
    if close := get_close_matches(str(name), known, n=1):
        return f"{problem}; did you mean {close[0]!r}?"
    listed = ", ".join(list(known)[:8]) + (", ..." if len(known) > 8 else "")
    return f"{problem}; there are: {listed or 'none'}"
