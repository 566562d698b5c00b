"""The plant with its sensors and the plans on their way: what every interface steps."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from scenarios.arrays import Array
from scenarios.schema import Scenario
from simulators.engine.engine import Engine
from simulators.engine.step import Table
from simulators.signals import Saved
from twin.errors import RunError
from twin.kpis import Tally
from twin.loop.outbox import Outbox
from twin.loop.planner import IssuedPlan
from twin.loop.plans import NO_SCHEDULE, Label, Schedule
from twin.loop.sensors import Sensors
from twin.loop.warm_up import at_start

LONGEST_STEPS = 2016  # of one stretch, which bounds its tables


@dataclass(frozen=True)
class Moment:
    """All of a stepper that changes."""

    time_s: int
    numbers: Array = field(repr=False)
    outbox: Saved = field(repr=False)
    counts: dict[str, float] = field(repr=False)
    stuck_at: dict[str, float] = field(repr=False)


class Stepper:
    def __init__(self, scenario: Scenario, engine: Engine | None = None) -> None:
        self.scenario, self.end_s = scenario, 3600 * scenario.hours
        self.sensors, self.outbox = Sensors(scenario), Outbox(scenario, scenario.control.delay_s)
        self._tally, self._auctions = Tally(scenario), list(scenario.auctions)
        self.plant, self.first_samples = at_start(scenario, engine)
        self.sensor_places = self.sensors.places(self.plant.engine)
        self.sensors.notice(0, self.first_samples)

    @property
    def time(self) -> pd.Timestamp:
        start = pd.Timestamp(self.scenario.start).tz_convert("UTC")
        return start + pd.Timedelta(seconds=self.plant.time_s)

    @property
    def done(self) -> bool:
        return self.plant.time_s >= self.end_s

    def kpis(self) -> dict[str, float]:
        return Tally(self.scenario, self._tally.totals | self.plant.totals()).kpis()

    def next_plan_s(self) -> int:
        now_s, every_s = self.plant.time_s, self.scenario.steps.controller_s
        return min(now_s + every_s - now_s % every_s, self.end_s)

    def send(self, plan: IssuedPlan) -> None:
        self.outbox.pending.append(plan)
        is_due = plan.issued_s % self.scenario.steps.controller_s == 0
        self._tally.count_late(is_due and self.outbox.delay_s > 0)

    def send_values(self, setpoints: Mapping[Label, float]) -> None:
        """A plan of one step, whose values the caller has checked."""
        now_s = self.plant.time_s
        schedule = Schedule([now_s], [(*label, [value]) for label, value in setpoints.items()])
        self.send(IssuedPlan(now_s, schedule, NO_SCHEDULE, NO_SCHEDULE, "ok", 0, 0.0, False))

    def let_go(self) -> None:
        """Local control, from now on."""
        self.outbox.pending, self.outbox.in_force = [], NO_SCHEDULE

    def follow(self, until_s: int) -> Array:
        """Moves on by one stretch, which may end before `until_s`. Returns its samples."""
        steps, controls = self.stretch(until_s)
        return self.sampled(self.plant.advance(steps, controls, self.sensor_places))

    def stretch(self, until_s: int) -> tuple[int, Table]:
        """Its steps, and the setpoints of the plans that are in force or arrive on the way."""
        plant, outbox, parts = self.plant, self.outbox, []
        time_s, until_s = plant.time_s, min(until_s, plant.time_s + plant.step_s * LONGEST_STEPS)
        while time_s < until_s:
            for plan in outbox.deliver(time_s):
                plan.count_in(self._tally)
            arrivals_s = (plan.issued_s + outbox.delay_s for plan in outbox.pending)
            times_s = np.arange(time_s, min([until_s, *arrivals_s]), plant.step_s)
            setpoints: dict[str, Any] = outbox.in_force.over(times_s)
            setpoints["bid_mw"] = self._bids_mw(times_s) if outbox.bids.at(time_s) else {}
            parts.append(plant.engine.controls(len(times_s), setpoints).values)
            time_s += plant.step_s * len(times_s)
        values = parts[0] if len(parts) == 1 else np.vstack(parts)
        return len(values), Table(plant.engine.local_control.places, values)

    def sampled(self, samples: Array) -> Array:
        """To be called once the plant has taken a stretch."""
        if not np.isfinite(samples[-1]).all():
            raise RunError(f"the plant's readings are not finite at {self.time:%Y-%m-%d %H:%M} UTC")
        self.sensors.notice(self.plant.time_s, samples)
        return samples

    def moment(self) -> Moment:
        plant, counts, stuck_at = self.plant, dict(self._tally.totals), dict(self.sensors.stuck_at)
        return Moment(
            plant.time_s, plant.state.numbers.copy(), self.outbox.save_state(), counts, stuck_at
        )

    def restore(self, moment: Moment) -> None:
        self.plant.time_s, self.plant.state.numbers[:] = moment.time_s, moment.numbers
        self.outbox.restore_state(moment.outbox)
        self._tally, self.sensors.stuck_at = (
            Tally(self.scenario, moment.counts),
            dict(moment.stuck_at),
        )

    def fork(self, seed: int) -> "Stepper":
        """One that goes on from here on its own, with this seed's noise. They share tables."""
        other, scenario = copy(self), self.scenario.model_copy(update={"seed": seed})
        other.scenario, other.outbox = scenario, Outbox(scenario, self.outbox.delay_s)
        other.plant, other.sensors = copy(self.plant), copy(self.sensors)
        other.plant.state = self.plant.engine.shape.state(self.plant.state.numbers.copy())
        other.restore(self.moment())
        other.sensors.seed = seed
        return other

    def _bids_mw(self, times_s: np.ndarray) -> dict[str, list[float]]:
        """Gates close on the way."""
        bids_mw: dict[str, list[float]] = {name: [] for name in self._auctions}
        for time_s in times_s.tolist():
            self.outbox.deliver(time_s)
            for name, bid_mw in self.outbox.bids.at(time_s).items():
                bids_mw[name].append(bid_mw)
        return bids_mw
