"""One call of the controller: what it is given, and what is made of its answer."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import pandas as pd

from controllers.interface import Forecast, Measurements
from controllers.plugins.user import Recipe, describe
from scenarios.errors import InputError
from scenarios.forecasts import Forecaster, believed_system
from scenarios.schema import Scenario
from simulators.signals import Saved
from twin.errors import RunError
from twin.kpis import Tally
from twin.loop import user_state
from twin.loop.plan_values import PlanError
from twin.loop.plans import PlanReader, Schedule, forecast_schedule

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class IssuedPlan:
    """A checked plan, with the forecast behind it and how its solve went."""

    issued_s: int
    setpoints: Schedule
    expected: Schedule
    forecast: Schedule
    status: str
    iterations: int
    solve_seconds: float
    fallback: bool
    ignored_setpoints: int = 0
    doubtful_setpoints: int = 0
    rehearsal: str = ""
    samples_replaced: int = 0

    def count_in(self, tally: Tally) -> None:
        tally.count_solve(self.status, self.fallback, self.solve_seconds)
        tally.count_rehearsal(self.rehearsal)
        for key in ("ignored_setpoints", "doubtful_setpoints", "samples_replaced"):
            tally.totals[key] += getattr(self, key)

    def to_json(self) -> dict[str, Any]:
        return {
            key: vars(value) if isinstance(value, Schedule) else value
            for key, value in vars(self).items()
        }

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "IssuedPlan":
        schedules = {key: Schedule(**content[key]) for key in ("setpoints", "expected", "forecast")}
        fields: dict[str, Any] = content | schedules
        return cls(**fields)


def forecast_at(forecaster: Forecaster, time_s: int, bids_mw: pd.DataFrame | None) -> Forecast:
    return Forecast(
        *forecaster.issue(time_s),
        outages=forecaster.outages(time_s),
        bids_mw=pd.DataFrame() if bids_mw is None else bids_mw,
    )


def issued(
    reader: PlanReader,
    plan: Any,
    time_s: int,
    now: pd.Timestamp,
    forecast: Schedule,
    seconds: float,
) -> IssuedPlan:
    """Raises PlanError."""
    setpoints, expected = reader.read(plan, now)
    health = str(plan.status), int(plan.iterations), seconds, bool(plan.fallback)
    faults = len(reader.ignored), len(reader.doubtful)
    notes = str(plan.rehearsal), int(plan.samples_replaced)
    return IssuedPlan(time_s, setpoints, expected, forecast, *health, *faults, *notes)


class Planner:
    """Holds the controller. All that reaches it is its believed system, measurements, forecasts."""

    def __init__(self, scenario: Scenario, recipe: Recipe) -> None:
        self._label = recipe.label
        self._start = pd.Timestamp(scenario.start)
        self._forecaster = Forecaster(scenario)
        self._reader = PlanReader(scenario)
        system = believed_system(scenario)
        with self._blame("could not be built"):
            self._controller = recipe.build(system)
        self.replans_on_outages = bool(getattr(self._controller, "replans_on_outages", False))
        self._is_built_in = type(self._controller).__module__.startswith("controllers.")

    def plan(
        self, time_s: int, measurements: Measurements, bids_mw: pd.DataFrame | None = None
    ) -> IssuedPlan:
        forecast = forecast_at(self._forecaster, time_s, bids_mw)
        as_issued = forecast_schedule(forecast, self._start)  # before a controller can alter it
        with self._blame(f"failed at {measurements.time:%Y-%m-%d %H:%M} UTC"):
            began = perf_counter()
            plan = self._controller.plan(measurements, forecast)
            seconds = perf_counter() - began
            return issued(self._reader, plan, time_s, measurements.time, as_issued, seconds)

    def save_state(self) -> Saved:
        """A copy, so that later plans cannot change it."""
        with self._blame("gave no state that JSON can hold from save_state()"):
            state: Any = getattr(self._controller, "save_state", dict)()
            if not self._is_built_in:
                state = user_state.saved(self._controller, state)
            return json.loads(json.dumps(state))

    def restore_state(self, state: Saved) -> None:
        if hasattr(self._controller, "restore_state"):
            with self._blame("could not restore its state"):
                self._controller.restore_state(user_state.state_in(state))
        for loss in () if self._is_built_in else user_state.losses(self._controller, state):
            log.warning(
                "warning: controller %s may not go on as in an unbroken run: %s. "
                "To start afresh, use --overwrite in place of --resume.",
                self._label,
                loss,
            )

    @contextmanager
    def _blame(self, what: str) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except PlanError as error:
            raise RunError(f"controller {self._label} {what}: bad plan: {error}") from error
        except (Exception, SystemExit) as error:
            raise RunError(f"controller {self._label} {what}: {describe(error)}") from error
