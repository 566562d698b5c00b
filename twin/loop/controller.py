"""The controller as a mosaik simulator: it samples each network step and plans at its own rate."""

from collections.abc import Mapping
from concurrent.futures import Future, wait
from threading import Thread
from typing import Any

from controllers.user import DEFAULT, resolve
from simulators.adapters import Adapter, encode, settled_readings
from simulators.signals import State
from twin.loop.bids import BidBook
from twin.loop.planner import IssuedPlan, Planner
from twin.loop.plans import Schedule
from twin.loop.sensors import Sample, Sensors

# A plan, the controller's state after it, and the number of samples that went into it.
Solved = tuple[IssuedPlan, State, int]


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
        self._bids = BidBook(self.scenario)
        self._pace = pace
        self._samples: list[Sample] = []  # those that no finished plan has seen
        self._solve: Future[Solved] | None = None
        self._pending: list[IssuedPlan] = []
        self._in_force = Schedule([0.0], [])
        self._controller_state: State | None = None
        self._is_warmed_up = False

    def advance(self, time_s: int, inputs: Mapping[str, Any]) -> dict[str, Any]:
        if time_s == 0 and not self._is_warmed_up:
            self._samples.append(self._sensors.sample(encode(settled_readings(self.scenario))))
        else:
            self._samples.append(self._sensors.sample(*(inputs[name] for name in self.inputs)))
        self._collect()
        due = time_s % self.scenario.steps.controller_s == 0
        if (due or self._has_news(time_s)) and self._solve is None:
            self._start_solve(time_s)
            self._collect()
        delay_s = 0 if self._pace else self.scenario.control.delay_s
        arrived = [plan for plan in self._pending if plan.issued_s + delay_s <= time_s]
        if arrived:
            self._pending = self._pending[len(arrived) :]
            self._in_force = arrived[-1].setpoints
        if arrived or self._bids.at(time_s):  # the first plan opens the book
            self._bids.close_gates(time_s, self._in_force)
        bids = {"bid_mw": self._bids.at(time_s)} if self.scenario.auctions else {}
        return {
            "setpoints": {**self._in_force.at(time_s), **bids},
            "plans": [plan.to_json() for plan in arrived],
            "late": due and not any(plan.issued_s == time_s for plan in arrived),
        }

    def _has_news(self, time_s: int) -> bool:
        """Whether the samples that no plan has seen end in other outages than the last plan saw."""
        if not self._planner.replans_on_outages:
            return False
        last_seen_s = time_s - self.step_s * (len(self._samples) + 1)
        seen, latest = (
            self._sensors.out_of_service(s) for s in (last_seen_s, time_s - self.step_s)
        )
        return seen != latest

    def _start_solve(self, time_s: int) -> None:
        samples, bids_mw = list(self._samples), self._bids.over_horizon(time_s)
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
            self._pending.append(plan)
            del self._samples[:seen]
            self._solve = None

    def save_state(self) -> State:
        """A solve that is under way is not saved; its samples go to the next one."""
        return {
            "controller": self._controller_state,
            "samples": list(self._samples),
            "pending": [plan.to_json() for plan in self._pending],
            "in_force": vars(self._in_force),
            "bids": self._bids.save_state(),
        }

    def restore_state(self, state: State) -> None:
        self._controller_state = state["controller"]
        if self._controller_state is not None:
            self._planner.restore_state(self._controller_state)
        self._samples = list(state["samples"])
        self._is_warmed_up = self._begin_s == 0
        self._pending = [IssuedPlan.from_json(plan) for plan in state["pending"]]
        self._in_force = Schedule(**state["in_force"])
        self._bids.restore_state(state.get("bids", {}))
