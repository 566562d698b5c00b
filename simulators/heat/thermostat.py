"""Local control of the buildings' heat: weather feed-forward, corrected by the room temperature."""

import numpy as np
import pandas as pd

from scenarios.arrays import Array
from scenarios.schema import Scenario
from simulators.buildings.comfort import comfort_band
from simulators.buildings.room import room_model
from simulators.signals import Readings, State

ABOVE_BAND_BOTTOM_K = 0.3
PREHEAT_S = 7200.0  # before a setback ends
SLEW_K_PER_H = 4.0  # a whole town's setback in one step would outrun the sources' ramps
INTEGRAL_TIME_S = 1800.0
INTEGRAL_STEPS = 4  # the least, in steps of the buildings, which is how late the room is read
# The air answers within minutes, by about 1/(conductance to the surfaces) per watt. A gain below
# that conductance is stable however late the room temperature is read.
GAIN_PER_CONDUCTANCE = 0.6


def own_setting_c(t_min_c: Array, t_max_c: Array) -> Array:
    """What a thermostat with no setpoint aims at within a band."""
    return np.minimum(t_min_c + ABOVE_BAND_BOTTOM_K, (t_min_c + t_max_c) / 2)


class Thermostats:
    def __init__(self, scenario: Scenario, rooms: Readings) -> None:
        self._scenario = scenario
        self._has_setbacks = any(building.setbacks for building in scenario.buildings.values())
        conductance_w_k = [
            building.count
            * sum(
                surface.area_m2 * surface.convection_w_m2k
                for surface in scenario.rooms[building.room].surfaces.values()
            )
            for building in scenario.buildings.values()
        ]
        self._gain_mw_k = GAIN_PER_CONDUCTANCE * np.array(conductance_w_k) / 1e6
        loss_w_k = {name: room_model(room).loss_w_k for name, room in scenario.rooms.items()}
        self._loss_mw_k = np.array(
            [item.count * loss_w_k[item.room] / 1e6 for item in scenario.buildings.values()]
        )
        self._integral_time_s = max(INTEGRAL_TIME_S, INTEGRAL_STEPS * scenario.steps.buildings_s)
        self._t_aim_c = rooms["building", "t_room_c"]
        self._integral_mw = np.zeros_like(self._gain_mw_k)
        self._pending_mw = np.zeros_like(self._gain_mw_k)

    def call_mw(
        self, time_s: float, duration_s: float, set_mw: Array, set_c: Array, rooms: Readings
    ) -> Array:
        """What each building calls for: `set_mw`, or where that is NaN its thermostat's heat."""
        local, t_room_c = np.isnan(set_mw), rooms["building", "t_room_c"]
        if (unset := local & np.isnan(set_c)).any():
            set_c = np.where(unset, self._default_c(time_s, rooms), set_c)
        slew_k = SLEW_K_PER_H * duration_s / 3600
        t_aim_c = self._t_aim_c + np.clip(set_c - self._t_aim_c, -slew_k, slew_k)
        self._t_aim_c = np.where(local, t_aim_c, t_room_c)
        self._integral_mw = np.where(local, self._integral_mw, 0.0)
        error_k = self._t_aim_c - t_room_c
        above_band_k = self._t_aim_c - rooms["building", "t_min_c"]
        steady_mw = rooms["building", "steady_q_mw"] + self._loss_mw_k * above_band_k
        call_mw = steady_mw + self._gain_mw_k * error_k + self._integral_mw
        change_mw = self._gain_mw_k * error_k * duration_s / self._integral_time_s
        self._pending_mw = np.where((call_mw > 0) | (error_k > 0), change_mw, 0.0)
        return np.maximum(np.where(local, call_mw, set_mw), 0.0)

    def absorb_mw(self, surplus_mw: float, set_mw: Array, rooms: Readings) -> Array:
        """Shares heat that the sources cannot hold back among the rooms that have room for it."""
        headroom_k = rooms["building", "t_max_c"] - rooms["building", "t_room_c"]
        could_mw = np.isnan(set_mw) * self._gain_mw_k * np.maximum(headroom_k, 0.0)
        if surplus_mw <= 0 or not could_mw.any():
            return np.zeros_like(could_mw)
        self._pending_mw = np.maximum(self._pending_mw, 0.0)
        return could_mw * min(surplus_mw / could_mw.sum(), 1.0)

    def integrate(self, shortfall_mw: Array) -> None:
        """End the step. A building that did not get its heat does not wind its call up further."""
        winding_up = (shortfall_mw > 1e-3 * self._gain_mw_k) & (self._pending_mw > 0)
        self._integral_mw = self._integral_mw + np.where(winding_up, 0.0, self._pending_mw)

    def save_state(self) -> State:
        return {"t_aim_c": self._t_aim_c.tolist(), "integral_mw": self._integral_mw.tolist()}

    def restore_state(self, state: State) -> None:
        self._t_aim_c = np.array(state["t_aim_c"])
        self._integral_mw = np.array(state["integral_mw"])

    def _default_c(self, time_s: float, rooms: Readings) -> Array:
        t_min_c, t_max_c = rooms["building", "t_min_c"], rooms["building", "t_max_c"]
        if self._has_setbacks:
            ahead = self._scenario.start + pd.to_timedelta([time_s, time_s + PREHEAT_S], unit="s")
            t_min_c = np.minimum(comfort_band(self._scenario, ahead)[0][:, 0], t_max_c)
        return own_setting_c(t_min_c, t_max_c)
