"""The buildings over a horizon, as response factors from heating to room temperature."""

import numpy as np

from scenarios.arrays import Array
from scenarios.schema import System
from simulators.buildings.room import room_model

W_PER_MW = 1e6
J_PER_MWH = 3.6e9


class RoomResponse:
    """The plant's own room modes, summed, so that a plan needs no wall states."""

    def __init__(self, system: System, edges_s: Array) -> None:
        models = {name: room_model(room) for name, room in system.rooms.items()}
        self._models = [models[building.room] for building in system.buildings.values()]
        self._counts = [building.count for building in system.buildings.values()]
        self._ends_s = edges_s[1:]
        steps = len(self._ends_s)
        # [step, earlier step, air or stored heat, input], for each type of room
        responses = {}
        for model in models.values():
            gains = np.array([model.exact_step(step_s).gain for step_s in np.diff(edges_s)])
            age_s = np.maximum(self._ends_s[:, None] - self._ends_s, 0.0)
            fades = np.tri(steps)[:, :, None] * np.exp(-age_s[:, :, None] * model.rates_per_s)
            outputs = np.array([model.air, model.heat_j])
            responses[id(model)] = np.einsum("tkm,om,kmi->tkoi", fades, outputs, gains)
        self._responses = [responses[id(model)] for model in self._models]

        self.k_per_mw = np.zeros((len(self._models), steps, steps))
        """[building, step, earlier step]: how heating warms the air."""
        self.kept_hours = np.zeros((len(self._models), steps))
        """[building, step]: the MWh still stored at the end, per MW of heating."""
        for building, response in enumerate(self._responses):
            self.k_per_mw[building] = response[:, :, 0, 1] * W_PER_MW / self._counts[building]
            self.kept_hours[building] = response[-1, :, 1, 1] * W_PER_MW / J_PER_MWH

    def drift_c(self, modes: list[Array], unexplained_w: Array, t_outdoor_c: Array) -> Array:
        """[building, step]: where the rooms would be, unheated, at the end of each step."""
        t_room_c = np.zeros(self.kept_hours.shape)
        for building, model in enumerate(self._models):
            inputs = np.stack(np.broadcast_arrays(t_outdoor_c, unexplained_w[building], 1.0), -1)
            driven_c = np.einsum("tki,ki->t", self._responses[building][:, :, 0], inputs)
            faded = modes[building] * np.exp(-self._ends_s[:, None] * model.rates_per_s)
            t_room_c[building] = driven_c + faded @ model.air
        return t_room_c

    def holding(self, drift_c: Array, t_least_c: Array) -> tuple[Array, Array]:
        """The least heating that keeps the rooms at `t_least_c` or above, and their temperature."""
        q_mw, t_room_c = np.zeros_like(t_least_c), drift_c.copy()
        for step in range(q_mw.shape[1]):
            short_k = np.maximum(t_least_c[:, step] - t_room_c[:, step], 0.0)
            q_mw[:, step] = short_k / self.k_per_mw[:, step, step]
            t_room_c += self.k_per_mw[:, :, step] * q_mw[:, step, None]
        return q_mw, t_room_c
