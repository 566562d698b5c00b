"""The controller as a mosaik simulator: it samples each network step and plans at its own rate."""

from collections.abc import Mapping
from concurrent.futures import Future, wait
from threading import Thread
from typing import Any

import numpy as np

from controllers.plugins.user import DEFAULT, resolve
from simulators.adapters import Adapter
from simulators.engine.plant import Plant
from simulators.signals import Saved
from twin.loop.outbox import Outbox
from twin.loop.planner import IssuedPlan, Planner
from twin.loop.sensors import Sample, Sensors

# A plan, the controller's state after it, and the number of samples that went into it.
Solved = tuple[IssuedPlan, Saved, int]


class ControllerSimulator(Adapter):
    """Takes the plants' readings of the step before, and gives the `setpoints` of this one.

    `plans` lists the plans that take effect in this step; `late` is true if one is due and missing.
    """

    model = "Controller"
    inputs = ("heat", "buildings", "grid")
    outputs = ("setpoints", "plans", "late")

    def build(self, controller: Any = DEFAULT, pace: float | None = None) -> None:
        self._planner = Planner(self.scenario, resolve(controller))
        self._sensors = Sensors(self.scenario)
        self._outbox = Outbox(self.scenario, 0 if pace else self.scenario.control.delay_s)
        self._pace = pace
        self._samples: list[Sample] = []  # those that no finished plan has seen
        self._solve: Future[Solved] | None = None
        self._controller_state: Saved | None = None
        self._is_warmed_up = False

    def advance(self, time_s: int, inputs: Mapping[str, Any]) -> dict[str, Any]:
        if time_s == 0 and not self._is_warmed_up:
            self._samples.append(
                self._sensors.samples(Plant.settled(self.scenario).read()).tolist()
            )
        else:
            self._samples.append(self._sensors.sample(*(inputs[name] for name in self.inputs)))
        self._sensors.notice(time_s, self._samples)
        self._collect()
        due = time_s % self.scenario.steps.controller_s == 0
        if (due or self._has_news(time_s)) and self._solve is None:
            self._start_solve(time_s)
            self._collect()
        arrived = self._outbox.deliver(time_s)
        bids = {"bid_mw": self._outbox.bids.at(time_s)} if self.scenario.auctions else {}
        return {
            "setpoints": {**self._outbox.in_force.at(time_s), **bids},
            "plans": [plan.to_json() for plan in arrived],
            "late": due and not any(plan.issued_s == time_s for plan in arrived),
        }

    def _has_news(self, time_s: int) -> bool:
        """Whether the samples that no plan has seen end in other outages than the last plan saw."""
        planned_s = time_s - self.step_s * len(self._samples)
        is_news = self._sensors.shows_news(planned_s, np.array([time_s]))
        return self._planner.replans_on_outages and bool(is_news[0])

    def _start_solve(self, time_s: int) -> None:
        samples, bids_mw = list(self._samples), self._outbox.bids.over_horizon(time_s)
        solve = self._solve = Future()

        def work() -> None:
            try:
                measurements = self._sensors.measurements(time_s, samples)
                plan = self._planner.plan(time_s, measurements, bids_mw)
                solve.set_result((plan, self._planner.save_state(), len(samples)))
            except Exception as error:
                solve.set_exception(error)

        if not self._pace:
            work()
            return
        # A daemon, so that an interrupted run does not wait for its last solve.
        Thread(target=work, name="twin-solve", daemon=True).start()
        # Setpoints change only between steps, so a plan within half a step counts as on time.
        wait([solve], timeout=self.step_s / self._pace / 2)

    def _collect(self) -> None:
        if self._solve is not None and self._solve.done():
            plan, self._controller_state, seen = self._solve.result()
            self._outbox.pending.append(plan)
            del self._samples[:seen]
            self._solve = None

    def save_state(self) -> Saved:
        """A solve that is under way is not saved; its samples go to the next one."""
        return {
            "controller": self._controller_state,
            "samples": list(self._samples),
            "stuck_at": dict(self._sensors.stuck_at),
            **self._outbox.save_state(),
        }

    def restore_state(self, state: Saved) -> None:
        self._controller_state = state["controller"]
        if self._controller_state is not None:
            self._planner.restore_state(self._controller_state)
        # Earlier releases had fewer sensors.
        self._samples = [[*s, *[0.0] * (self._sensors.width - len(s))] for s in state["samples"]]
        self._sensors.stuck_at = dict(state.get("stuck_at", {}))
        self._is_warmed_up = self._begin_s == 0
        self._outbox.restore_state(state)
