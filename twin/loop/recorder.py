"""Gathers what the simulators report, and stores it span by span with a checkpoint."""

import asyncio
from collections.abc import Callable, Generator, Mapping
from time import monotonic
from typing import Any

import mosaik_api_v3
import numpy as np
import pyarrow as pa

from scenarios.arrays import Array
from scenarios.schema import Scenario
from scenarios.timeline import Timeline
from scenarios.units import kinds_that
from simulators.engine.engine import table
from simulators.engine.places import PLANTS
from simulators.engine.plant import Plant
from simulators.engine.step import ACCOUNTS
from simulators.signals import NEXT_STEP, Message, Readings, Saved, Setpoints, decode
from twin.errors import RunError
from twin.kpis import Tally
from twin.loop.planner import IssuedPlan
from twin.loop.rows import long_table, plan_table
from twin.loop.setpoint_rules import setpoint_kinds
from twin.results.writer import RunWriter

STORING_KINDS = ("pipe", "tank", "building", *kinds_that("stores_power"))

# A paced run whose hour takes longer than this on the clock is stored step by step.
_LIVE_SECONDS = 5


class Recorder:
    """Holds one span in memory: an hour, or a step of the buildings in a slow paced run."""

    def __init__(
        self,
        scenario: Scenario,
        controller: str,
        writer: RunWriter,
        checkpoint: dict[str, Any] | None,
        *,
        pace: float | None,
        on_stored: Callable[[int], None],
    ) -> None:
        self._scenario = scenario
        self._controller = controller
        self._writer = writer
        self._pace = pace
        self._on_stored = on_stored
        self._timeline = Timeline(scenario)
        self._setpoint_kinds = setpoint_kinds(scenario)
        self._known_names: dict[tuple[str, str], list[str]] = {}
        live = pace is not None and 3600 / pace > _LIVE_SECONDS
        self.save_every_s = scenario.steps.buildings_s if live else 3600

        checkpoint = checkpoint or {"time_s": 0, "readings": {plant: {} for plant in PLANTS}}
        self.time_s: int = checkpoint["time_s"]
        self.readings: dict[str, Message] = checkpoint["readings"]
        self.states: dict[str, Saved] = checkpoint.get("states", {})
        self._tally = Tally(scenario, checkpoint.get("totals"))
        is_begun = any(self.readings.values())
        self._accounts = plant = Plant(scenario) if is_begun else Plant.settled(scenario)
        for name, message in self.readings.items():
            plant.engine.write(plant.state, name, decode(message))
        plant.time_s = self.time_s
        plant.open_accounts(self._tally.totals)
        before = plant.read()
        self._stored_mwh = {kind: before[kind, "stored_mwh"] for kind in STORING_KINDS}
        self._steps: dict[str, list[Message]] = {plant: [] for plant in PLANTS}
        self._setpoints: list[Setpoints] = []
        self._arrivals: list[tuple[int, IssuedPlan]] = []
        self._clock_zero: float | None = None

    def record(self, inputs: Mapping[str, Mapping[str, Any]]) -> None:
        """Take the outputs of one network step, by attribute and simulator."""
        self._setpoints.append(inputs["setpoints"]["controller"])
        self._tally.count_late(inputs["late"]["controller"])
        for content in inputs["plans"]["controller"]:
            plan = IssuedPlan.from_json(content)
            self._arrivals.append((self.time_s, plan))
            plan.count_in(self._tally)
        self.time_s += self._scenario.steps.network_s
        self.readings = dict(inputs["readings"])
        for plant, steps in self._steps.items():
            steps.append(self.readings[plant])
        if self.time_s % self.save_every_s:
            return
        self.store({plant: _history(steps) for plant, steps in self._steps.items()})
        states, totals = dict(inputs["state"]), self._tally.totals
        self._writer.save_checkpoint(
            {"time_s": self.time_s, "readings": self.readings, "states": states, "totals": totals}
        )
        self._steps = {plant: [] for plant in PLANTS}
        self._on_stored(self.time_s)

    def start_clock(self) -> None:
        if self._pace:
            self._clock_zero = monotonic() - self.time_s / self._pace

    def seconds_ahead(self) -> float:
        """How long a paced run must wait before its next step."""
        if not self._pace or self._clock_zero is None:
            return 0.0
        ahead = self._clock_zero + self.time_s / self._pace - monotonic()
        self._tally.note_lag(-ahead)
        return max(ahead, 0.0)

    def store(self, history: Mapping[str, Readings]) -> None:
        """The next span: by plant, its readings [network step, element]."""
        accounts, steps = self._accounts, self._scenario.steps
        start_s, count = accounts.time_s, len(history["heat"]["pipe", "m_kg_s"])
        for key, values in (item for own in history.values() for item in own.items()):
            if not np.isfinite(values).all():
                raise RunError(f"{' '.join(key)} is not finite in hour {start_s // 3600 + 1}")
        places = accounts.engine.places
        given = ((at, history[p][key]) for p in PLANTS for key, at in places[p].items())
        accounts.advance(count, table(count, given), stages=ACCOUNTS)
        self._tally.totals |= accounts.totals()

        edges_s = np.arange(start_s, accounts.time_s + 1.0, steps.network_s)
        series = [signal.means(edges_s) for signal in self._timeline.signals.values()]
        network = history["heat"] | history["grid"]  # the grid has the last word on power
        network["series", "value"] = np.reshape(series, (-1, count)).T
        every = steps.buildings_s // steps.network_s
        rooms = {key: values[every - 1 :: every] for key, values in history["buildings"].items()}
        rows = [self._rows(edges_s, network), self._rows(edges_s[::every], rooms)]
        rows += [self._setpoint_rows(edges_s)] if self._setpoints else []
        plans = plan_table(self._scenario, self._controller, self._arrivals)
        span_s = start_s, accounts.time_s
        self._writer.append(span_s, pa.concat_tables(rows), plans, self._tally.kpis())
        self._setpoints, self._arrivals = [], []

    def _rows(self, edges_s: Array, means: Readings) -> pa.Table:
        for kind in (kind for kind in STORING_KINDS if (kind, "stored_mwh") in means):
            levels = np.vstack([self._stored_mwh[kind], means[kind, "stored_mwh"]])
            means[kind, "stored_mwh"] = (levels[:-1] + levels[1:]) / 2
            self._stored_mwh[kind] = levels[-1]
        labels = [(key[0], name, key[1]) for key in means for name in self._names(*key)]
        return long_table(self._scenario, edges_s, labels, np.hstack([*means.values()]).T)

    def _names(self, kind: str, variable: str) -> list[str]:
        if kind in ("surplus", "heat_network"):
            return ["total"]
        if kind == "series":
            return list(self._scenario.series)
        if (kind, variable) not in self._known_names:
            self._known_names[kind, variable] = self._scenario.names(kind, variable)
        return self._known_names[kind, variable]

    def _setpoint_rows(self, edges_s: Array) -> pa.Table:
        traces: dict[tuple[str, str, str], list[float]] = {}
        for step, setpoints in enumerate(self._setpoints):
            for variable, by_name in setpoints.items():
                for name, value in by_name.items():
                    label = (self._setpoint_kinds[variable][name], name, f"set_{variable}")
                    traces.setdefault(label, [np.nan] * len(self._setpoints))[step] = value
        values = np.reshape(list(traces.values()), (-1, len(self._setpoints)))
        return long_table(self._scenario, edges_s, list(traces), values)


def _history(steps: list[Message]) -> Readings:
    return {
        (kind, variable): np.array([step[kind][variable] for step in steps], dtype=float)
        for kind, variables in steps[0].items()
        for variable in variables
        if kind != NEXT_STEP
    }


class RecorderSimulator(mosaik_api_v3.Simulator):
    """Feeds a recorder. All others wait for it, so it also keeps the pace."""

    def __init__(self) -> None:
        attributes = ["readings", "state", "setpoints", "plans", "late"]
        model: Any = {"public": True, "params": [], "attrs": attributes}
        super().__init__({"type": "time-based", "models": {"Recorder": model}})

    def init(self, sid: str, time_resolution: float, recorder: Recorder) -> Any:  # type: ignore[override]
        self._recorder = recorder
        return self.meta

    def create(self, num: int, model: str, **model_params: Any) -> Any:
        return [{"eid": model, "type": model}]

    def setup_done(self) -> None:
        self._recorder.start_clock()

    def step(self, time: int, inputs: Any, max_advance: int) -> Generator[Any, None, int]:  # type: ignore[override]
        self._recorder.record(
            {
                attribute: {source.partition(".")[0]: value for source, value in sources.items()}
                for attribute, sources in inputs["Recorder"].items()
            }
        )
        if seconds := self._recorder.seconds_ahead():
            yield asyncio.sleep(seconds)
        return time + 1

    def get_data(self, outputs: Any) -> Any:
        return {}
