"""All buildings of a scenario under the real weather."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios.arrays import Array, Indices
from scenarios.schema import OUTDOOR, Scenario
from scenarios.timeline import Timeline
from simulators.buildings.comfort import comfort_band, discomfort_k
from simulators.buildings.room import RoomModel, room_model
from simulators.signals import Readings, State

J_PER_MWH = 3.6e9


@dataclass(frozen=True)
class _Group:
    """The buildings that share a type of room, and so step as one array."""

    model: RoomModel
    members: Indices


class BuildingPlant:
    """Readings are interval means, but for `stored_mwh`, which holds at the end of the step."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._timeline = Timeline(scenario)
        self._start = pd.Timestamp(scenario.start)
        buildings = scenario.buildings.values()
        self._count = np.array([building.count for building in buildings], dtype=float)
        rooms = np.array([building.room for building in buildings])
        self._groups = {
            name: _Group(room_model(room), np.flatnonzero(rooms == name))
            for name, room in scenario.rooms.items()
            if name in rooms.tolist()
        }

        t_outdoor_c, band_c = self._conditions(0, scenario.steps.buildings_s)
        t_start_c = np.array([building.t_comfort_c for building in buildings])
        heating_w = self._steady_heating_w(t_outdoor_c, t_start_c)
        self._states = {
            name: group.model.steady_state(t_outdoor_c, heating_w[group.members])
            for name, group in self._groups.items()
        }
        self._settled = self._readings(self._states, band_c, heating_w)

    def settled(self) -> Readings:
        """The steady state in the first step's weather, with the heat that holds it."""
        return self._settled

    def step(self, time_s: float, duration_s: float, q_mw: Array) -> Readings:
        """Advance under the mean heat that each building's substation delivered."""
        t_outdoor_c, band_c = self._conditions(time_s, duration_s)
        heating_w = 1e6 * np.asarray(q_mw) / self._count
        means = {}
        for name, group in self._groups.items():
            self._states[name], means[name] = group.model.advance(
                self._states[name], t_outdoor_c, heating_w[group.members], duration_s
            )
        return self._readings(means, band_c, self._steady_heating_w(t_outdoor_c, band_c[0]))

    def save_state(self) -> State:
        return {name: state.tolist() for name, state in self._states.items()}

    def restore_state(self, state: State) -> None:
        self._states = {name: np.array(state[name]) for name in self._groups}

    def _conditions(self, time_s: float, duration_s: float) -> tuple[float, Array]:
        """The outdoor temperature, and the bottom and top of each building's band."""
        if not self._groups:
            return 0.0, np.zeros((2, 0))
        edges_ns = self._start.value + (1e9 * np.array([time_s, time_s + duration_s])).astype(int)
        band_c = comfort_band(self._scenario, pd.DatetimeIndex(edges_ns, tz="UTC"))
        return self._timeline.mean(OUTDOOR, time_s, duration_s), np.array(band_c)[:, :, 0]

    def _steady_heating_w(self, t_outdoor_c: float, t_room_c: Array) -> Array:
        heating_w = np.zeros(len(self._count))
        for group in self._groups.values():
            heating_w[group.members] = group.model.steady_heating_w(
                t_outdoor_c, t_room_c[group.members]
            )
        return np.maximum(heating_w, 0.0)

    def _readings(self, means: dict[str, Array], band_c: Array, steady_w: Array) -> Readings:
        t_room_c, stored_j = np.zeros((2, len(self._count)))
        for name, group in self._groups.items():
            t_room_c[group.members] = means[name] @ group.model.air
            stored_j[group.members] = self._states[name] @ group.model.heat_j
        return {
            ("building", "t_room_c"): t_room_c,
            ("building", "t_min_c"): band_c[0],
            ("building", "t_max_c"): band_c[1],
            ("building", "discomfort_k"): discomfort_k(t_room_c, *band_c),
            ("building", "stored_mwh"): self._count * stored_j / J_PER_MWH,
            ("building", "steady_q_mw"): self._count * steady_w / 1e6,
        }
