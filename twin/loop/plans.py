"""Plans as the loop holds them: checked, and on the scenario's clock."""

import logging
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from controllers.interface import Forecast, Plan
from scenarios.arrays import Array
from scenarios.schema import Scenario
from simulators.signals import Setpoints
from twin.loop.plan_values import PlanError, Staircase, checked_times_s, seconds, staircase
from twin.loop.setpoint_rules import SetpointRules

log = logging.getLogger(__name__)

# Kind, name and variable.
Label = tuple[str, str, str]
# A line of a plan: its label, and a value per step.
Trace = tuple[str, str, str, list[float]]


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

    def over(self, times_s: np.ndarray) -> dict[str, dict[str, Array]]:
        """The same at many times."""
        steps = np.searchsorted(self.times_s, times_s, side="right") - 1
        setpoints: dict[str, dict[str, Array]] = {}
        for _, name, variable, values in self.traces:
            setpoints.setdefault(variable, {})[name] = np.array(values)[steps]
        return setpoints


NO_SCHEDULE = Schedule([0.0], [])


def forecast_schedule(forecast: Forecast, start: pd.Timestamp) -> Schedule:
    traces = [
        ("series", name, variable, values)
        for variable, table in (("value", forecast.values), ("deviation", forecast.deviation))
        for name, values in zip(table.columns, table.to_numpy().T.tolist(), strict=True)
    ]
    return Schedule(seconds(pd.DatetimeIndex(forecast.values.index), start).tolist(), traces)


class PlanReader:
    """Checks what a controller returns against the system.

    What is wrong raises PlanError. What is ignored or doubtful is warned of once for each sort of
    fault and field, and its labels are in `ignored` and `doubtful` until the next plan is read.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._start = pd.Timestamp(scenario.start)
        self._step_s = scenario.steps.network_s
        self._rules = SetpointRules(scenario)
        self._warned_of: set[tuple[str, str]] = set()
        self.ignored: set[Label] = set()
        self.doubtful: set[Label] = set()

    def read(self, plan: Any, now: pd.Timestamp) -> tuple[Schedule, Schedule]:
        """The plan's setpoints, and what it expects."""
        if not isinstance(plan, Plan):
            raise PlanError(f"plan() must return a twin.Plan, not {type(plan).__name__}")
        self.ignored, self.doubtful = set(), set()
        times_s, now_s = checked_times_s(plan.time, now), (now - self._start).total_seconds()
        setpoints = self._setpoints(plan, times_s, now)
        # A time within a step sets that step apart from those before and after it.
        steps = _all_times_s(times_s, setpoints) / self._step_s
        starts_s = self._step_s * np.union1d(np.floor(steps), np.ceil(steps))
        traces = [
            (*key, self._by_step(key, item, starts_s, now)) for key, item in setpoints.items()
        ]
        expected = self._expected(plan, times_s, now)
        expected_s = _all_times_s(times_s, expected)
        foreseen = [(*key, item.at(expected_s).tolist()) for key, item in expected.items()]
        return (
            Schedule((now_s + starts_s).tolist(), traces),
            Schedule((now_s + expected_s).tolist(), foreseen),
        )

    def _setpoints(self, plan: Plan, times_s: Array, now: pd.Timestamp) -> dict[Label, Staircase]:
        rules, found = self._rules, {}
        with_heat = _by_name(plan.q_mw, "q_mw")
        for variable, kinds in rules.kinds.items():
            for name, given in _by_name(getattr(plan, variable), variable).items():
                place = f"{variable}[{name!r}]"
                if problem := rules.unknown(variable, name):
                    raise PlanError(f"{place}: {problem}")
                label = kinds[name], name, variable
                stairs = staircase(given, times_s, now, place, partial(self._doubt, "index", label))
                _check_values(stairs.values, variable, place)
                if reason := rules.without_effect(variable, name, with_heat):
                    self.ignored.add(label)
                    self._warn_once("ignored", "" if "self-acting" in reason else variable, reason)
                    continue
                if reason := rules.far_outside(variable, name, stairs.values):
                    self._doubt("range", label, reason)
                found[label] = stairs
        return found

    def _by_step(
        self, label: Label, stairs: Staircase, starts_s: Array, now: pd.Timestamp
    ) -> list[float]:
        if (change_s := stairs.change_within_a_step_s(self._step_s)) is None:
            return stairs.at(starts_s).tolist()
        _, name, variable = label
        is_switch = variable == "on"
        self._doubt(
            "time",
            label,
            f"{variable}[{name!r}] changes at {now + pd.Timedelta(seconds=change_s):%H:%M:%S} UTC, "
            f"between the network's steps of {self._step_s} s. Each step takes "
            f"{'its first value' if is_switch else 'the mean'}. "
            "Plan on whole steps, or shorten steps.network_s.",
        )
        if is_switch:
            return stairs.at(starts_s).tolist()
        return stairs.means(starts_s, starts_s + self._step_s).tolist()

    def _expected(self, plan: Plan, times_s: Array, now: pd.Timestamp) -> dict[Label, Staircase]:
        found = {}
        for key, table in plan.expected.items():
            if not isinstance(key, tuple) or len(key) != 2:
                raise PlanError(f"expected[{key!r}]: a key must be a pair of kind and variable")
            for name, given in _by_name(table, f"expected[{key!r}]").items():
                place = f"expected[{key!r}][{name!r}]"
                doubt = partial(self._warn_once, "index", "expected")
                found[str(key[0]), str(name), str(key[1])] = staircase(
                    given, times_s, now, place, doubt
                )
        return found

    def _doubt(self, fault: str, label: Label, text: str) -> None:
        self.doubtful.add(label)
        self._warn_once(fault, label[2], f"{text} The KPI doubtful_setpoints counts all like it.")

    def _warn_once(self, fault: str, variable: str, text: str) -> None:
        if (fault, variable) not in self._warned_of:
            self._warned_of.add((fault, variable))
            log.warning("warning: %s", text)


def _all_times_s(times_s: Array, stairs: Mapping[Label, Staircase]) -> Array:
    own_s = (item.times_s for item in stairs.values() if item.times_s is not times_s)
    return np.unique(np.concatenate([times_s, *own_s]))


def _by_name(given: Any, place: str) -> Mapping[str, Any]:
    if not isinstance(given, Mapping | pd.DataFrame | pd.Series):
        raise PlanError(f"{place} must map element names to values, not be {type(given).__name__}")
    return dict(given.items())


def _check_values(values: Array, variable: str, place: str) -> None:
    if not np.isfinite(values).all():
        step = int(np.argmin(np.isfinite(values)))
        raise PlanError(f"{place} is {values[step]} at step {step}; it must be finite")
    if variable == "on" and not np.isin(values, (0, 1)).all():
        raise PlanError(f"{place} must be 1 or 0, or True or False, in every step")
