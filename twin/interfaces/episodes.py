"""What the copies of an environment share: its actions, its observations and its days."""

import math
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any

import numpy as np

from scenarios.arrays import Array
from scenarios.errors import InputError
from scenarios.forecasts import Forecaster
from scenarios.loading import load
from scenarios.schema import Scenario
from scenarios.timeline import DAY_S, covered_s
from simulators.engine.engine import Engine
from twin.loop.plans import Label
from twin.loop.setpoint_rules import SetpointRules
from twin.loop.stepper import Stepper

HOUR_S = 3600
KEPT_BYTES = 200e6  # of the days that are kept settled, roughly


class Episodes:
    def __init__(
        self, scenario: Scenario, actions: Any, starts: Iterable[str | datetime] | None
    ) -> None:
        self.scenario, self.engine, rules = scenario, Engine(scenario), SetpointRules(scenario)
        self.actions = _labels(rules, actions)
        self.low, self.high = np.transpose([rules.limits(v, name) for _, name, v in self.actions])
        starts = [starts] if isinstance(starts, str | datetime) else starts
        self.starts = self._days() if starts is None else [*map(self.checked_start, starts)]
        if not self.starts:
            raise InputError("starts must be a list of one or more times")
        kept = max(int(KEPT_BYTES / (1e3 * self.engine.shape.size)), 2)
        self._settled = lru_cache(maxsize=kept)(self._settle)
        self.leads_s = HOUR_S * np.arange(scenario.control.horizon_hours + 1.0)
        self.observation_names = [
            *("sine of the hour", "cosine of the hour"),
            *map(" ".join, self._settled(self.starts[0]).sensors.labels),
            *(f"forecast {n} {h}" for n in scenario.series for h in range(len(self.leads_s) - 1)),
        ]

    def checked_start(self, start: str | datetime) -> datetime:
        """Raises InputError if it is no time, or the series do not cover an episode from it."""
        return load(self.scenario, {"start": start}).start.astimezone(UTC)

    def begin(self, start: datetime, seed: int) -> "Episode":
        return Episode(self, self._settled(start).fork(seed))

    def setpoints(self, action: Any) -> dict[Label, float]:
        """Brought within the box. A switch is on from one half."""
        try:
            values = np.asarray(action, dtype=float)
        except (TypeError, ValueError):
            values = np.array(np.nan)
        if values.shape != self.low.shape or not np.isfinite(values).all():
            raise InputError(f"an action is {len(self.low)} finite number(s), not {action!r:.60}")
        pairs = zip(
            self.actions, np.minimum(np.maximum(values, self.low), self.high).tolist(), strict=True
        )
        return {label: float(value >= 0.5) if label[2] == "on" else value for label, value in pairs}

    def _days(self) -> list[datetime]:
        first_s, end_s = covered_s(self.scenario)
        last_s = end_s - HOUR_S * self.scenario.hours
        days = (
            range(math.ceil(first_s / DAY_S), int(last_s // DAY_S) + 1) if end_s < np.inf else [0]
        )
        return [self.scenario.start.astimezone(UTC) + timedelta(days=day) for day in days]

    def _settle(self, start: datetime) -> Stepper:
        stepper = Stepper(self.scenario.model_copy(update={"start": start}), self.engine)
        stepper.plant.conditions(stepper.end_s // stepper.plant.step_s)  # for its forks to share
        return stepper


class Episode:
    def __init__(self, episodes: Episodes, stepper: Stepper) -> None:
        self._leads_s, self.stepper = episodes.leads_s, stepper
        self._forecaster = Forecaster(stepper.scenario)
        self._read = np.zeros(len(stepper.sensors.labels))

    def observed(self, samples: Array) -> Any:
        """The last sample that each sensor gave, and the forecasts by the hour."""
        scenario, time_s = self.stepper.scenario, self.stepper.plant.time_s
        read = self.stepper.sensors.read(time_s, samples[-1:])[0]
        self._read = np.where(np.isnan(read), self._read, read)
        angle = 2 * math.pi * (scenario.start.timestamp() + time_s) / DAY_S
        edges_s = time_s + self._leads_s
        ahead = (self._forecaster.of_series(name, edges_s)[0] for name in scenario.series)
        parts = [np.array([math.sin(angle), math.cos(angle)]), self._read, *ahead]
        return np.concatenate(parts, dtype=np.float32)


def _labels(rules: SetpointRules, actions: Any) -> list[Label]:
    is_table = isinstance(actions, Mapping) and all(
        isinstance(names, Iterable) for names in actions.values()
    )
    pairs = [
        (variable, name)
        for variable, names in (actions.items() if is_table else ())
        for name in ([names] if isinstance(names, str) else names)
    ]
    if not pairs:
        raise InputError(
            'actions must name setpoints and their elements, as in {"t_supply_c": ["plant"]}'
        )
    with_heat = {name for variable, name in pairs if variable == "q_mw"}
    problems = [
        f"actions: {variable}[{name!r}]: {problem}"
        for at, (variable, name) in enumerate(pairs)
        if (
            problem := rules.unknown(variable, name)
            or rules.without_effect(variable, name, with_heat)
            or "it is named twice" * ((variable, name) in pairs[:at])
        )
    ]
    if problems:
        raise InputError(*problems)
    return [(rules.kinds[variable][name], name, variable) for variable, name in pairs]
