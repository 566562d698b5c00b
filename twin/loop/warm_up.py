"""The hours before a run's start, in which the plant leaves its settled state."""

import logging
from collections.abc import Mapping
from datetime import UTC, timedelta
from typing import Any

from controllers.interface import Controller, Forecast, Measurements, Plan
from controllers.user import Recipe
from scenarios.auction import without_auctions
from scenarios.readers.spelling import listed
from scenarios.schema import Scenario
from simulators.adapters import Message
from simulators.signals import State
from twin.loop.recorder import PLANTS
from twin.loop.world import simulate

log = logging.getLogger(__name__)


def warmed_up(scenario: Scenario) -> dict[str, Any]:
    """A checkpoint for the run's time 0. It holds the samples that the first plan gets."""
    hours = scenario.warm_up_hours
    start = scenario.start.astimezone(UTC) - timedelta(hours=hours)
    series = scenario.series.items()
    if late := [name for name, item in series if len(item.values) > 1 and item.start > start]:
        log.warning(
            "warning: warm_up_hours reaches back before the first value of %s, which is held "
            "until then. For a true warm-up, give longer series or a later `start`.",
            listed(late),
        )
    # With a single plan, the samples of all later steps stay with the controller's simulator.
    steps = scenario.steps.model_copy(update={"controller_s": 3600 * hours})
    changes = {"start": start, "hours": hours, "steps": steps, "warm_up_hours": 0}
    end = _LastStep(scenario.steps.network_s, 3600 * hours)
    local = Recipe("local control", _LocalControl)
    before = without_auctions(scenario).model_copy(update=changes)
    simulate(before, local, end, pace=None, processes=False)
    end.states["controller"] |= {"controller": None, "pending": []}
    return {"time_s": 0, "readings": end.readings, "states": end.states}


class _LocalControl(Controller):
    def plan(self, measurements: Measurements, forecast: Forecast) -> Plan:
        return Plan(time=forecast.values.index[:1])


class _LastStep:
    """A recorder that stores nothing."""

    def __init__(self, step_s: int, end_s: int) -> None:
        self._step_s, self.save_every_s, self.time_s = step_s, end_s, 0
        self.readings: dict[str, Message] = {plant: {} for plant in PLANTS}
        self.states: dict[str, State] = {}

    def record(self, inputs: Mapping[str, Mapping[str, Any]]) -> None:
        self.time_s += self._step_s
        self.readings, self.states = dict(inputs["readings"]), dict(inputs["state"])

    def start_clock(self) -> None:
        """It is never paced."""

    def seconds_ahead(self) -> float:
        return 0.0
