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
from simulators.signals import Saved
from twin.checks.physics import warnings
from twin.errors import RunError
from twin.kpis import Tally
from twin.loop.outbox import Outbox
from twin.loop.plan_values import PlanError
from twin.loop.planner import forecast_at, issued
from twin.loop.plans import NO_SCHEDULE, PlanReader
from twin.loop.request import NOW, changed_keys, requested
from twin.loop.sensors import Sensors
from twin.loop.warm_up import at_start

log = logging.getLogger(__name__)

KEPT_HOURS = 168  # of samples that nobody asks for


@dataclass(frozen=True)
class Snapshot:
    """All that a simulation needs to go on from one time. It can be restored again and again."""

    time_s: int
    scenario: Scenario = field(repr=False)
    numbers: Array = field(repr=False)
    samples: tuple[Array, ...] = field(repr=False)
    is_measured: bool = field(repr=False)
    outbox: Saved = field(repr=False)
    counts: dict[str, float] = field(repr=False)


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
        self._start, self._end_s = (
            pd.Timestamp(scenario.start).tz_convert("UTC"),
            3600 * scenario.hours,
        )
        self._sensors, self._forecaster = Sensors(scenario), Forecaster(scenario)
        self._reader, self._outbox = (
            PlanReader(scenario),
            Outbox(scenario, scenario.control.delay_s),
        )
        self._tally, self._auctions = Tally(scenario), list(scenario.auctions)
        self._plant, samples = at_start(scenario)
        self._sensor_places = self._sensors.places(self._plant.engine)
        self._samples, self._is_measured = [samples], False

    @property
    def time(self) -> pd.Timestamp:
        return self._start + pd.Timedelta(seconds=self._plant.time_s)

    @property
    def done(self) -> bool:
        return self._plant.time_s >= self._end_s

    @property
    def kpis(self) -> dict[str, float]:
        """Those of a run, so far."""
        return Tally(self.scenario, self._tally.totals | self._plant.totals()).kpis()

    def measurements(self) -> Measurements:
        """Every step since the last advance that followed a plan or a call of this."""
        self._is_measured = True
        return self._sensors.measurements(self._plant.time_s, np.vstack(self._samples))

    def forecast(self) -> Forecast:
        time_s = self._plant.time_s
        return forecast_at(self._forecaster, time_s, self._outbox.bids.over_horizon(time_s))

    def advance(self, plan: Plan | None = None, *, hours: float | None = None) -> None:
        """Follows the plan until the next one is due, or for `hours`. It stops at the end.

        With no plan, the plant is under local control from now on.
        Raises InputError for a bad plan, and then nothing has changed.
        """
        now_s, until_s = self._plant.time_s, self._until_s(hours)
        if self.done:
            return
        if plan is None:
            self._outbox.pending, self._outbox.in_force = [], NO_SCHEDULE
        else:
            self._send(plan)
            if plan.replan_on_outages and hours is None:
                times_s = np.arange(now_s, until_s, self._plant.step_s)
                until_s = int(
                    times_s[self._sensors.shows_news(now_s, times_s)].min(initial=until_s)
                )
        if plan is not None or self._is_measured:
            self._samples, self._is_measured = [], False
        while self._plant.time_s < until_s:
            self._follow(until_s)

    def snapshot(self) -> Snapshot:
        plant, outbox, counts = self._plant, self._outbox.save_state(), dict(self._tally.totals)
        sampled = tuple(self._samples), self._is_measured
        return Snapshot(
            plant.time_s, self.scenario, plant.state.numbers.copy(), *sampled, outbox, counts
        )

    def restore(self, snapshot: Snapshot) -> None:
        """A controller keeps a state of its own; see its `save_state` and `restore_state`."""
        if not isinstance(snapshot, Snapshot):
            raise InputError(f"restore takes what snapshot() returned, not {snapshot!r:.40}")
        if snapshot.scenario is not self.scenario and snapshot.scenario != self.scenario:
            raise InputError("this snapshot is of another scenario, or of one with other options")
        self._plant.time_s, self._plant.state.numbers[:] = snapshot.time_s, snapshot.numbers
        self._samples, self._is_measured = list(snapshot.samples), snapshot.is_measured
        self._outbox.restore_state(snapshot.outbox)
        self._tally = Tally(self.scenario, snapshot.counts)

    def _until_s(self, hours: float | None) -> int:
        now_s, step_s, every_s = (
            self._plant.time_s,
            self._plant.step_s,
            self.scenario.steps.controller_s,
        )
        if hours is None:
            return min(now_s + every_s - now_s % every_s, self._end_s)
        steps = 3600 * hours / step_s if isinstance(hours, int | float | np.number) else np.nan
        if not (0.5 < steps < np.inf and abs(steps - round(steps)) < 1e-6):
            raise InputError(
                f"advance: hours must be one or more whole steps of {step_s} s, not {hours!r:.40}"
            )
        return min(now_s + step_s * round(steps), self._end_s)

    def _send(self, plan: Plan) -> None:
        now_s = self._plant.time_s
        if not isinstance(plan, Plan):
            raise InputError(f"advance takes a twin.Plan, or a keyword hours=, not {plan!r:.40}")
        try:
            sent = issued(self._reader, plan, now_s, self.time, NO_SCHEDULE, seconds=0.0)
        except PlanError as error:
            raise InputError(f"bad plan at {self.time:%Y-%m-%d %H:%M} UTC: {error}") from error
        self._outbox.pending.append(sent)
        is_due = now_s % self.scenario.steps.controller_s == 0
        self._tally.count_late(is_due and self._outbox.delay_s > 0)

    def _follow(self, until_s: int) -> None:
        """The plan in force, for as long as no other arrives."""
        plant, outbox, step_s = self._plant, self._outbox, self._plant.step_s
        for plan in outbox.deliver(plant.time_s):
            self._tally.count_solve(plan.status, plan.fallback, plan.solve_seconds)
            self._tally.count_rehearsal(plan.rehearsal)
            self._tally.count_setpoints(plan.ignored_setpoints, plan.doubtful_setpoints)
        arrivals_s = (plan.issued_s + outbox.delay_s for plan in outbox.pending)
        times_s = np.arange(
            plant.time_s, min(until_s, plant.time_s + 3600 * KEPT_HOURS, *arrivals_s), step_s
        )
        setpoints: dict[str, Any] = outbox.in_force.over(times_s)
        setpoints["bid_mw"] = self._bids_mw(times_s) if outbox.bids.at(plant.time_s) else {}
        controls = (
            plant.engine.controls(len(times_s), setpoints) if any(setpoints.values()) else None
        )
        samples = plant.advance(len(times_s), controls, self._sensor_places)
        if not np.isfinite(samples[-1]).all():
            raise RunError(f"the plant's readings are not finite at {self.time:%Y-%m-%d %H:%M} UTC")
        self._samples.append(samples)
        while (
            len(self._samples) > 1
            and step_s * sum(map(len, self._samples[1:])) >= 3600 * KEPT_HOURS
        ):
            del self._samples[0]

    def _bids_mw(self, times_s: np.ndarray) -> dict[str, list[float]]:
        """Gates close on the way."""
        bids_mw: dict[str, list[float]] = {name: [] for name in self._auctions}
        for time_s in times_s.tolist():
            self._outbox.deliver(time_s)
            for name, bid_mw in self._outbox.bids.at(time_s).items():
                bids_mw[name].append(bid_mw)
        return bids_mw
