"""The buildings over a horizon, as response factors from heating to room temperature."""

from dataclasses import dataclass

import numpy as np

from controllers.outlook import Outlook, preheated_bottom_c
from scenarios.arrays import Array
from scenarios.schema import System
from simulators.buildings.room import room_model
from simulators.buildings.thermostat import SLEW_K_PER_H, own_setting_c

W_PER_MW = 1e6
J_PER_MWH = 3.6e9


@dataclass(frozen=True)
class RoomOutlook:
    """Arrays are [building, step], with temperatures at the end of each step."""

    drift_c: Array  # unheated
    least_c: Array
    most_c: Array
    holding_mw: Array  # the least heating that keeps `least_c`
    held_c: Array  # under that heating


class RoomResponse:
    """The plant's own room modes, summed, so that a plan needs no wall states."""

    def __init__(self, system: System, edges_s: Array) -> None:
        self._system = system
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

    def outlook(
        self, modes: list[Array], unexplained_w: Array, outlook: Outlook, margin_k: Array | float
    ) -> RoomOutlook:
        """A self-acting building has no band to move in: its thermostat holds one temperature."""
        drift_c = self._drift_c(modes, unexplained_w, outlook.t_outdoor_c)
        least_c, most_c = _comfort_limits_c(outlook, margin_k)
        is_self_acting = np.array([*map(self._system.is_self_acting, self._system.buildings)], bool)
        if is_self_acting.any():
            least_c[is_self_acting] = self._thermostats_c(modes, outlook)[is_self_acting]
        holding_mw, held_c = self.holding(drift_c, least_c)
        most_c[is_self_acting] = held_c[is_self_acting]
        return RoomOutlook(drift_c, least_c, most_c, holding_mw, held_c)

    def settled_modes(self, t_outdoor_c: float, t_room_c: Array) -> list[Array]:
        return [
            model.steady_state(t_outdoor_c, model.steady_heating_w(t_outdoor_c, own_c))
            for model, own_c in zip(self._models, t_room_c, strict=True)
        ]

    def warmed_c(self, drift_c: Array, heating_mw: Array) -> Array:
        return drift_c + np.einsum("btk,bk->bt", self.k_per_mw, heating_mw)

    def _thermostats_c(self, modes: list[Array], outlook: Outlook) -> Array:
        bottom_c = np.minimum(preheated_bottom_c(self._system, outlook.edges), outlook.t_max_c)
        t_aim_c = own_setting_c(bottom_c, outlook.t_max_c)
        t_from_c = np.array([x @ model.air for x, model in zip(modes, self._models, strict=True)])
        for step, step_s in enumerate(np.diff(self._ends_s, prepend=0.0)):
            slew_k = SLEW_K_PER_H * step_s / 3600
            t_from_c = t_aim_c[:, step] = np.minimum(t_aim_c[:, step], t_from_c + slew_k)
        return t_aim_c

    def _drift_c(self, modes: list[Array], unexplained_w: Array, t_outdoor_c: Array) -> Array:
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


def _comfort_limits_c(outlook: Outlook, margin_k: Array | float) -> tuple[Array, Array]:
    """For the end of each step, which is also the start of the next."""
    least_c, most_c = outlook.t_min_c.copy(), outlook.t_max_c.copy()
    least_c[:, :-1] = np.maximum(least_c[:, :-1], least_c[:, 1:])
    most_c[:, :-1] = np.minimum(most_c[:, :-1], most_c[:, 1:])
    margin_k = np.clip((most_c - least_c) / 2, 0.0, margin_k)
    return least_c + margin_k, most_c - margin_k
