"""The twin for a user's own loop: advance it, read it, and go back."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from controllers.interface import Forecast, Measurements, Plan
from scenarios.arrays import Array
from scenarios.errors import InputError
from scenarios.forecasts import Forecaster, believed_system
from scenarios.schema import Scenario
from twin.checks.physics import warnings
from twin.loop.plan_values import PlanError
from twin.loop.planner import forecast_at, issued
from twin.loop.plans import NO_SCHEDULE, PlanReader
from twin.loop.request import NOW, changed_keys, requested
from twin.loop.stepper import Moment, Stepper

log = logging.getLogger(__name__)

KEPT_HOURS = 168  # of samples that nobody asks for


@dataclass(frozen=True)
class Snapshot:
    """All that a simulation needs to go on from one time. It can be restored again and again."""

    moment: Moment
    scenario: Scenario = field(repr=False)
    samples: tuple[Array, ...] = field(repr=False)
    is_measured: bool = field(repr=False)


class Simulation:
    """A scenario that moves when it is told to. The options are those of `twin.run`.

    It stores nothing and never sees a controller, so its KPIs of clock time are 0.
    """

    def __init__(
        self,
        scenario: str | Path | Scenario,
        *,
        hours: int | None = None,
        start: str | datetime | None = None,
        forecast: str | None = None,
        error_scale: float | None = None,
        seed: int | None = None,
        overrides: Mapping[str, Any] | None = None,
    ) -> None:
        changes = changed_keys(overrides, hours, start, forecast, error_scale, seed)
        self.scenario = scenario = requested(scenario, changes, at_present=start == NOW)
        """The truth, which a controller must not be shown."""
        self.system = believed_system(scenario)
        """The description for a controller."""
        for warning in warnings(scenario):
            log.warning("warning: %s", warning)
        self._forecaster, self._reader = Forecaster(scenario), PlanReader(scenario)
        self._stepper = Stepper(scenario)
        self._plant = self._stepper.plant
        self._samples, self._is_measured = [self._stepper.first_samples], False

    @property
    def time(self) -> pd.Timestamp:
        return self._stepper.time

    @property
    def done(self) -> bool:
        return self._stepper.done

    @property
    def kpis(self) -> dict[str, float]:
        """Those of a run, so far."""
        return self._stepper.kpis()

    def measurements(self) -> Measurements:
        """Every step since the last advance that followed a plan or a call of this."""
        self._is_measured = True
        return self._stepper.sensors.measurements(self._plant.time_s, np.vstack(self._samples))

    def forecast(self) -> Forecast:
        time_s = self._plant.time_s
        return forecast_at(self._forecaster, time_s, self._stepper.outbox.bids.over_horizon(time_s))

    def advance(self, plan: Plan | None = None, *, hours: float | None = None) -> None:
        """Follows the plan until the next one is due, or for `hours`. It stops at the end.

        With no plan, the plant is under local control from now on.
        Raises InputError for a bad plan, and then nothing has changed.
        """
        stepper, now_s, until_s = self._stepper, self._plant.time_s, self._until_s(hours)
        if self.done:
            return
        if plan is None:
            stepper.let_go()
        else:
            self._send(plan)
            if plan.replan_on_outages and hours is None:
                times_s = np.arange(now_s, until_s, self._plant.step_s)
                news_s = times_s[stepper.sensors.shows_news(now_s, times_s)]
                until_s = int(news_s.min(initial=until_s))
        if plan is not None or self._is_measured:
            self._samples, self._is_measured = [], False
        while self._plant.time_s < until_s:
            self._samples.append(stepper.follow(until_s))
            while self._plant.step_s * sum(map(len, self._samples[1:])) >= 3600 * KEPT_HOURS:
                del self._samples[0]

    def snapshot(self) -> Snapshot:
        sampled = tuple(self._samples), self._is_measured
        return Snapshot(self._stepper.moment(), self.scenario, *sampled)

    def restore(self, snapshot: Snapshot) -> None:
        """A controller keeps a state of its own; see its `save_state` and `restore_state`."""
        if not isinstance(snapshot, Snapshot):
            raise InputError(f"restore takes what snapshot() returned, not {snapshot!r:.40}")
        if snapshot.scenario is not self.scenario and snapshot.scenario != self.scenario:
            raise InputError("this snapshot is of another scenario, or of one with other options")
        self._stepper.restore(snapshot.moment)
        self._samples, self._is_measured = list(snapshot.samples), snapshot.is_measured

    def _until_s(self, hours: float | None) -> int:
        if hours is None:
            return self._stepper.next_plan_s()
        step_s = self._plant.step_s
        steps = 3600 * hours / step_s if isinstance(hours, int | float | np.number) else np.nan
        if not (0.5 < steps < np.inf and abs(steps - round(steps)) < 1e-6):
            raise InputError(
                f"advance: hours must be one or more whole steps of {step_s} s, not {hours!r:.40}"
            )
        return min(self._plant.time_s + step_s * round(steps), self._stepper.end_s)

    def _send(self, plan: Plan) -> None:
        if not isinstance(plan, Plan):
            raise InputError(f"advance takes a twin.Plan, or a keyword hours=, not {plan!r:.40}")
        try:
            sent = issued(self._reader, plan, self._plant.time_s, self.time, NO_SCHEDULE, 0.0)
        except PlanError as error:
            raise InputError(f"bad plan at {self.time:%Y-%m-%d %H:%M} UTC: {error}") from error
        self._stepper.send(sent)
