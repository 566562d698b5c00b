"""The plants as mosaik simulators. They move data and hold no equations.

All are called once per network step; a slower one gathers its inputs until its own step is over.
"""

from collections.abc import Mapping
from typing import Any, ClassVar, Protocol

import mosaik_api_v3
import numpy as np

from scenarios.arrays import Array
from scenarios.loading import load
from scenarios.schema import Scenario
from simulators.buildings.plant import BuildingPlant
from simulators.grid.plant import GridPlant
from simulators.heat.plant import HeatPlant
from simulators.signals import Readings, State

# Readings as JSON, the only form that mosaik carries between processes: kind → variable → values.
Message = dict[str, dict[str, list[float]]]


def encode(readings: Readings) -> Message:
    message: Message = {}
    for (kind, variable), values in readings.items():
        message.setdefault(kind, {})[variable] = values.tolist()
    return message


def decode(message: Message) -> Readings:
    return {
        (kind, variable): np.array(values, dtype=float)
        for kind, variables in message.items()
        for variable, values in variables.items()
    }


def settled_readings(scenario: Scenario) -> Readings:
    """All three plants in the steady state from which a run starts."""
    rooms = BuildingPlant(scenario).settled()
    heat = HeatPlant(scenario, rooms).settled()
    return rooms | heat | GridPlant(scenario, heat).settled()


class Adapter(mosaik_api_v3.Simulator):
    """A time-based simulator with one entity, which stands for a whole subsystem."""

    model: ClassVar[str]
    inputs: ClassVar[tuple[str, ...]]
    outputs: ClassVar[tuple[str, ...]] = ("readings",)

    def __init__(self) -> None:
        attributes = [*self.inputs, *self.outputs, "state"]
        model: Any = {"public": True, "params": [], "attrs": attributes}
        super().__init__({"type": "time-based", "models": {self.model: model}})
        self._data: dict[str, Any] = {}

    def init(  # type: ignore[override]
        self,
        sid: str,
        time_resolution: float = 1.0,
        *,
        scenario: Any,
        begin_s: int = 0,
        state: State | None = None,
        save_every_s: int | None = None,
        **options: Any,
    ) -> Any:
        """`begin_s` is the scenario's clock at mosaik's time 0, and `state` was saved then."""
        self.scenario = scenario if isinstance(scenario, Scenario) else load(scenario)
        self.step_s = self.scenario.steps.network_s
        self._ticks_per_step = round(self.step_s / time_resolution)
        if not np.isclose(self._ticks_per_step * time_resolution, self.step_s):
            raise ValueError(f"the world's time_resolution must divide the step of {self.step_s} s")
        self._begin_s = begin_s
        self._save_every_s = save_every_s
        self.build(**options)
        if state is not None:
            self.restore_state(state)
        return self.meta

    def create(self, num: int, model: str, **model_params: Any) -> Any:
        if num != 1:
            raise ValueError(f"one {model} entity stands for the whole subsystem")
        return [{"eid": model, "type": model}]

    def step(self, time: int, inputs: Any, max_advance: int) -> int:
        time_s = self._begin_s + time // self._ticks_per_step * self.step_s
        received = {name: last for name, by_source in inputs.get(self.model, {}).items()
                    for last in by_source.values()}  # fmt: skip
        self._data = self.advance(time_s, received)
        due = self._save_every_s and (time_s + self.step_s) % self._save_every_s == 0
        self._data["state"] = self.save_state() if due else None
        return time + self._ticks_per_step

    def get_data(self, outputs: Any) -> Any:
        return {eid: {name: self._data[name] for name in names} for eid, names in outputs.items()}

    def build(self) -> None:
        """Set up for `self.scenario`."""
        raise NotImplementedError

    def advance(self, time_s: int, inputs: Mapping[str, Any]) -> dict[str, Any]:
        """Simulate the network step that starts at `time_s`, and return the outputs."""
        raise NotImplementedError

    def save_state(self) -> State:
        raise NotImplementedError

    def restore_state(self, state: State) -> None:
        raise NotImplementedError


class _Plant(Protocol):
    def save_state(self) -> State: ...

    def restore_state(self, state: State) -> None: ...


class _PlantAdapter(Adapter):
    _plant: _Plant

    def save_state(self) -> State:
        return self._plant.save_state()

    def restore_state(self, state: State) -> None:
        self._plant.restore_state(state)


class HeatSimulator(_PlantAdapter):
    """The heat network. It takes `setpoints`, and the `buildings` and `grid` of the step before.

    Where `grid` is not connected, its pumps and units have all the power that they draw.
    """

    model = "HeatNetwork"
    inputs = ("setpoints", "buildings", "grid")
    _plant: HeatPlant

    def build(self) -> None:
        self._settled_rooms = BuildingPlant(self.scenario).settled()
        self._plant = HeatPlant(self.scenario, self._settled_rooms)

    def advance(self, time_s: int, inputs: Mapping[str, Any]) -> dict[str, Any]:
        rooms = self._settled_rooms | decode(inputs.get("buildings") or {})
        grid = decode(inputs.get("grid") or {})
        if "grid" in inputs and not grid:
            grid = GridPlant(self.scenario, self._plant.settled()).settled()
        readings = self._plant.step(time_s, self.step_s, inputs.get("setpoints") or {}, rooms, grid)
        return {"readings": encode(readings)}


class BuildingSimulator(_PlantAdapter):
    """The buildings. They take the `heat` readings, and report as of their last whole step."""

    model = "Buildings"
    inputs = ("heat",)
    _plant: BuildingPlant

    def build(self) -> None:
        self._plant = BuildingPlant(self.scenario)
        self._readings = encode(self._plant.settled())
        self._heat_mw: list[Array] = []

    def advance(self, time_s: int, inputs: Mapping[str, Any]) -> dict[str, Any]:
        self._heat_mw.append(inputs["heat"]["building"]["q_mw"])
        own_step_s = self.scenario.steps.buildings_s
        end_s = time_s + self.step_s
        if end_s % own_step_s == 0:
            q_mw = np.mean(self._heat_mw, axis=0)
            self._readings = encode(self._plant.step(end_s - own_step_s, own_step_s, q_mw))
            self._heat_mw = []
        return {"readings": self._readings}

    def save_state(self) -> State:
        return {"plant": self._plant.save_state(), "readings": self._readings}

    def restore_state(self, state: State) -> None:
        self._plant.restore_state(state["plant"])
        self._readings = state["readings"]


class GridSimulator(_PlantAdapter):
    """The power grid. It takes `setpoints`, and the `heat` readings of the same step."""

    model = "Grid"
    inputs = ("setpoints", "heat")
    _plant: GridPlant

    def build(self) -> None:
        heat = HeatPlant(self.scenario, BuildingPlant(self.scenario).settled()).settled()
        self._plant = GridPlant(self.scenario, heat)

    def advance(self, time_s: int, inputs: Mapping[str, Any]) -> dict[str, Any]:
        setpoints = inputs.get("setpoints") or {}
        readings = self._plant.step(time_s, self.step_s, setpoints, decode(inputs["heat"]))
        return {"readings": encode(readings)}
