"""Local control of the buildings' heat: weather feed-forward, corrected by the room temperature."""

import math
from typing import Any

import numpy as np

from simulators.buildings.arrays import Building, Rooms
from simulators.compiling import kernel
from simulators.laws.numerics import clip

ABOVE_BAND_BOTTOM_K = 0.3
PREHEAT_S = 7200.0  # before a setback ends
SLEW_K_PER_H = 4.0  # a whole town's setback in one step would outrun the sources' ramps


@kernel
def own_setting_c(t_min_c: Any, t_max_c: Any) -> Any:
    """What a thermostat with no setpoint aims at within a band."""
    return np.minimum(t_min_c + ABOVE_BAND_BOTTOM_K, (t_min_c + t_max_c) / 2)


@kernel
def call_mw(building: Building, rooms: Rooms, step_s: float) -> float:
    """Its setpoint, or else the thermostat's heat. Only `integrate` moves the thermostat on."""
    if not math.isnan(rooms.set_q_mw):
        rooms.t_next_aim_c, rooms.integral_mw, rooms.pending_mw = rooms.t_room_c, 0.0, 0.0
        return max(rooms.set_q_mw, 0.0)
    t_set_c = rooms.set_t_room_c
    if math.isnan(t_set_c):
        t_min_c = rooms.t_min_c if math.isnan(rooms.t_preheat_c) else rooms.t_preheat_c
        t_set_c = own_setting_c(min(t_min_c, rooms.t_max_c), rooms.t_max_c)
    slew_k = SLEW_K_PER_H * step_s / 3600
    rooms.t_next_aim_c = t_aim_c = rooms.t_aim_c + clip(t_set_c - rooms.t_aim_c, -slew_k, slew_k)
    steady_mw = rooms.steady_q_mw + building.loss_mw_k * (t_aim_c - rooms.t_min_c)
    error_mw = building.gain_mw_k * (t_aim_c - rooms.t_room_c)
    wanted_mw = steady_mw + error_mw + rooms.integral_mw
    is_active = wanted_mw > 0 or error_mw > 0
    rooms.pending_mw = error_mw * step_s / building.integral_time_s if is_active else 0.0
    return max(wanted_mw, 0.0)


@kernel
def could_absorb_mw(building: Building, rooms: Rooms) -> float:
    """Of heat that the sources cannot hold back."""
    headroom_k = max(rooms.t_max_c - rooms.t_room_c, 0.0)
    return building.gain_mw_k * headroom_k if math.isnan(rooms.set_q_mw) else 0.0


@kernel
def integrate(building: Building, rooms: Rooms, shortfall_mw: float) -> None:
    """Ends the step. A building that did not get its heat does not wind its call up further."""
    rooms.t_aim_c = rooms.t_next_aim_c
    if not (shortfall_mw > 1e-3 * building.gain_mw_k and rooms.pending_mw > 0):
        rooms.integral_mw += rooms.pending_mw
