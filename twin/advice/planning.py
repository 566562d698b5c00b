"""A controller that joins a plant in operation, and its plan from now."""

from dataclasses import replace

import numpy as np

from controllers.estimation.switches import SwitchEstimator
from controllers.plugins.user import resolve
from controllers.predictive import Gbd
from scenarios.arrays import Array
from scenarios.auction import without_auctions
from scenarios.meter_samples import HOUR_S
from scenarios.schema import Scenario
from simulators.signals import Readings
from twin.advice.present import Present
from twin.loop.planner import IssuedPlan, Planner
from twin.loop.plans import Schedule
from twin.loop.sensors import Sensors

# A plan is a local optimum, and each starts from the last. So a controller first plans over the
# last hours, as it would have in the loop.
REHEARSED_HOURS = 6


class Thorough(Gbd):
    """In the loop a solve may stop early, since the next goes on from it. Advice starts anew."""

    formulation = replace(Gbd.formulation, tolerance=0.1)
    screens_sensors = False  # the judge of meters has


class Joined:
    """The scenario spans the hours over which the present was estimated."""

    def __init__(
        self,
        scenario: Scenario,
        now: Present,
        controller: str | type[Gbd],
        rehearsed_hours: int = 0,
    ) -> None:
        self._planner = Planner(without_auctions(scenario), resolve(controller))
        self._sensors, self.solves, self.fallbacks = Sensors(scenario), 0, 0
        self._now_s, self._per_hour = HOUR_S * scenario.hours, HOUR_S // scenario.steps.network_s
        switches = SwitchEstimator(scenario)
        switches.update(self._sensors.measurements(self._now_s, now.samples))
        self.switches = switches.save_state()
        # A plan leaves the pipes as full as its controller first saw them.
        first = max(scenario.hours - rehearsed_hours, 0)
        plan = self._plan(
            HOUR_S * first, np.vstack([now.settled, now.samples[1 : first * self._per_hour]])
        )
        for hour in range(first, scenario.hours):
            news = now.samples[hour * self._per_hour :][: self._per_hour]
            plan = self._plan(HOUR_S * (hour + 1), news)
        self.plan = plan
        """The plan from now. Like all later ones, it counts its time from now."""

    def next_plan(self, time_s: int, hour: Readings) -> IssuedPlan:
        """After a further hour, in steps that may be longer than the scenario's."""
        samples = self._sensors.samples(hour)
        held = samples[np.arange(self._per_hour) * len(samples) // self._per_hour]
        return self._plan(self._now_s + time_s, held)

    def _plan(self, time_s: int, samples: Array) -> IssuedPlan:
        plan = self._planner.plan(time_s, self._sensors.measurements(time_s, samples))
        self.solves, self.fallbacks = self.solves + 1, self.fallbacks + plan.fallback
        setpoints, expected = (
            Schedule([each_s - self._now_s for each_s in own.times_s], own.traces)
            for own in (plan.setpoints, plan.expected)
        )
        return replace(plan, setpoints=setpoints, expected=expected)
