"""The plants as mosaik simulators. Each runs its own stages of the engine's step.

All are called once per network step; a slower one gathers its inputs until its own step is over.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

import mosaik_api_v3
import numpy as np

from scenarios.loading import load
from scenarios.schema import Scenario
from simulators.engine import saving, step
from simulators.engine.plant import Plant
from simulators.signals import Message, Saved, decode, encode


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
        state: Saved | None = None,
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
        by_input = inputs.get(self.model, {}).items()
        received = {name: self.merged(name, by_sender) for name, by_sender in by_input if by_sender}
        self._data = self.advance(time_s, received)
        due = self._save_every_s and (time_s + self.step_s) % self._save_every_s == 0
        self._data["state"] = self.save_state() if due else None
        return time + self._ticks_per_step

    def get_data(self, outputs: Any) -> Any:
        return {eid: {name: self._data[name] for name in names} for eid, names in outputs.items()}

    def merged(self, name: str, by_sender: Mapping[str, Any]) -> Any:
        """One input, from what each connected entity sent."""
        return [*by_sender.values()][-1]

    def build(self) -> None:
        """Set up for `self.scenario`."""
        raise NotImplementedError

    def advance(self, time_s: int, inputs: Mapping[str, Any]) -> dict[str, Any]:
        """Simulate the network step that starts at `time_s`, and return the outputs."""
        raise NotImplementedError

    def save_state(self) -> Saved:
        raise NotImplementedError

    def restore_state(self, state: Saved) -> None:
        raise NotImplementedError


class _PlantAdapter(Adapter):
    plant: ClassVar[str]
    stages: ClassVar[int]

    def build(self) -> None:
        self._plant = Plant.settled(self.scenario)
        self._engine, self._state = self._plant.engine, self._plant.state

    def _take(self, plant: str, message: Message | None) -> None:
        self._engine.write(self._state, plant, decode(message or {}))

    def _step(self, time_s: int, inputs: Mapping[str, Any]) -> Message:
        self._plant.time_s, setpoints = time_s, inputs.get("setpoints") or {}
        self._plant.advance(1, self._engine.controls(1, setpoints), stages=self.stages)
        return encode(self._plant.read(self.plant))


class HeatSimulator(_PlantAdapter):
    """The heat network. It takes `setpoints`, and the `buildings` and `grid` of the step before.

    Where `grid` is not connected, its pumps and units have all the power that they draw.
    """

    model, plant, stages = "HeatNetwork", "heat", step.HEAT
    inputs = ("setpoints", "buildings", "grid")

    def advance(self, time_s: int, inputs: Mapping[str, Any]) -> dict[str, Any]:
        self._take("buildings", inputs.get("buildings"))
        if inputs.get("grid") or "grid" not in inputs:  # an empty one means the settled grid
            saving.take_next_step(self._engine, self._state, decode(inputs.get("grid", {})))
        return {"readings": self._step(time_s, inputs)}

    def save_state(self) -> Saved:
        return saving.saved_heat(self._engine, self._state)

    def restore_state(self, state: Saved) -> None:
        saving.restore_heat(self._engine, self._state, state)


class BuildingSimulator(_PlantAdapter):
    """The buildings. They take the `heat` readings, and report as of their last whole step."""

    model, plant, stages = "Buildings", "buildings", step.ROOMS
    inputs = ("heat",)

    def advance(self, time_s: int, inputs: Mapping[str, Any]) -> dict[str, Any]:
        self._take("heat", {"building": inputs["heat"]["building"]})
        return {"readings": self._step(time_s, inputs)}

    def save_state(self) -> Saved:
        return _saved_buildings(self._plant)

    def restore_state(self, state: Saved) -> None:
        saving.restore_rooms(self._engine, self._state, state["plant"])
        self._take("buildings", state["readings"])


class GridSimulator(_PlantAdapter):
    """The power grid. It takes `setpoints`, and the `heat` readings of the same step."""

    model, plant, stages = "Grid", "grid", step.GRID
    inputs = ("setpoints", "heat")

    def advance(self, time_s: int, inputs: Mapping[str, Any]) -> dict[str, Any]:
        self._take("heat", inputs["heat"])
        return {"readings": self._step(time_s, inputs) | _looking_ahead(self._plant)}

    def save_state(self) -> Saved:
        return saving.saved_grid(self._engine, self._state)

    def restore_state(self, state: Saved) -> None:
        saving.restore_grid(self._engine, self._state, state)


def handed_over(plant: Plant) -> tuple[dict[str, Message], dict[str, Saved]]:
    """The last readings and the states with which the three simulators go on from this plant."""
    readings = {name: encode(plant.read(name)) for name in plant.engine.places}
    readings["grid"] |= _looking_ahead(plant)
    return readings, {
        "heat": saving.saved_heat(plant.engine, plant.state),
        "buildings": _saved_buildings(plant),
        "grid": saving.saved_grid(plant.engine, plant.state),
    }


def _looking_ahead(plant: Plant) -> Message:
    plant.stay(step.LOOK_AHEAD)
    return encode(saving.next_step_readings(plant.engine, plant.state))


def _saved_buildings(plant: Plant) -> Saved:
    modes = saving.saved_rooms(plant.engine, plant.state)
    return {"plant": modes, "readings": encode(plant.read("buildings"))}
