"""The rooms of several variants of a scenario, under the heat that the network delivers."""

from collections.abc import Sequence

import numpy as np

from scenarios.arrays import Array
from scenarios.schema import System
from simulators.buildings.room import room_model
from simulators.heat.pipes import J_PER_MWH, W_PER_MW


class DrivenRooms:
    """Arrays are [variant, building, mode]. It starts settled at the given room temperatures."""

    def __init__(
        self, variants: Sequence[System], step_s: float, t_outdoor_c: float, t_room_c: Array
    ) -> None:
        buildings = variants[0].buildings.values()
        types = [{name: room_model(room) for name, room in v.rooms.items()} for v in variants]
        modes = max((len(model.air) for own in types for model in own.values()), default=0)
        shape = len(variants), len(buildings), modes
        self._count = np.array([building.count for building in buildings], dtype=float)
        self._state, self._air, self._heat_j, self._decay, self._mean_decay = np.zeros((5, *shape))
        self._steady = np.zeros((*shape, 3))  # per kelvin outdoors, per watt of heating, and gains
        for variant, models in enumerate(types):
            for index, building in enumerate(buildings):
                model = models[building.room]
                own, step = (variant, index, slice(len(model.air))), model.exact_step(step_s)
                heating_w = model.steady_heating_w(t_outdoor_c, t_room_c[index])
                self._state[own] = model.steady_state(t_outdoor_c, heating_w)
                self._air[own], self._heat_j[own] = model.air, model.heat_j
                self._decay[own], self._mean_decay[own] = step.decay, step.mean_decay
                self._steady[own] = model.inputs / model.rates_per_s[:, None]

    def step(self, t_outdoor_c: float, q_mw: Array) -> Array:
        """The mean room temperatures over the step."""
        if not self._count.size:
            return q_mw
        per_k, per_w, gains = np.moveaxis(self._steady, -1, 0)
        steady = per_k * t_outdoor_c + per_w * (W_PER_MW * q_mw / self._count)[..., None] + gains
        away = self._state - steady
        self._state = steady + self._decay * away
        return np.sum(self._air * (steady + self._mean_decay * away), axis=-1)

    def stored_mwh(self) -> Array:
        return self._count * np.sum(self._heat_j * self._state, axis=-1) / J_PER_MWH
