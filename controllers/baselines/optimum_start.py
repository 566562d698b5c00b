"""When a building must start heating, to be warm by the end of its setback."""

import numpy as np
import pandas as pd

from controllers.dispatch.inputs.rooms import RoomResponse
from controllers.estimation.rooms import RoomEstimator
from controllers.interface import Measurements
from controllers.outlook import Outlook
from scenarios.arrays import Array, Mask
from scenarios.schema import System
from scenarios.schema.demand import Room
from simulators.buildings.arrays import GAIN_PER_CONDUCTANCE, INTEGRAL_TIME_S
from simulators.buildings.comfort import comfort_band
from simulators.buildings.room import AIR_J_M3K, RoomModel, room_model
from simulators.laws.valve import Valves, by_substation
from simulators.laws.weather_curve import weather_curve_c
from simulators.signals import Saved

BOOST_SHARE = 0.7  # of the spare heating that a recovery counts on; the rest makes up for errors
THERMOSTAT_RECOVERY = pd.Timedelta(hours=1)  # the longest that its two hours of preheating cover
LEAST_DAMPING = 0.7


class OptimumStart:
    """Takes over from a thermostat that would be late, and heats as late as the plant allows."""

    def __init__(self, system: System, edges_s: Array) -> None:
        self._system = system
        self._estimator = RoomEstimator(system)
        self._response = RoomResponse(system, edges_s)
        self._valves = Valves.of(system).over_steps()
        self._models = {name: room_model(room) for name, room in system.rooms.items()}
        buildings = system.buildings.values()
        self._t_comfort_c = np.c_[[building.t_comfort_c for building in buildings]]
        damping = {name: _damping(system.rooms[name], item) for name, item in self._models.items()}
        self._swings = np.array([damping[building.room] < LEAST_DAMPING for building in buildings])
        self._taken_over = np.zeros(len(buildings), dtype=bool)

    @staticmethod
    def is_needed(system: System) -> bool:
        return any(
            t_min_c < building.t_comfort_c and not system.is_self_acting(name)
            for name, building in system.buildings.items()
            for _, t_min_c, _ in building.weekly_band
        )

    def heating_mw(self, measurements: Measurements, outlook: Outlook) -> dict[str, Array]:
        """For the buildings that are taken over. They stay so until the next setback begins."""
        system, estimator = self._system, self._estimator
        estimator.update(measurements, settled=not estimator.modes)
        rooms = self._response.outlook(
            estimator.modes, estimator.unexplained_w, outlook, system.control.room_margin_k
        )
        steady_mw, spare_mw = self._steady_and_spare_mw(outlook)
        limits_mw = [steady_mw + share * spare_mw for share in (BOOST_SHARE, 1.0)]
        q_mw, is_early = latest_heating(
            self._response.k_per_mw, rooms.drift_c, rooms.least_c, limits_mw
        )
        is_set_back = outlook.t_min_c < self._t_comfort_c
        t_soon_c, _ = comfort_band(system, outlook.edges + THERMOSTAT_RECOVERY)
        is_slow = is_early & is_set_back & (t_soon_c <= outlook.t_min_c)
        applied = outlook.edges_s[:-1] < system.steps.controller_s
        self._taken_over |= self._swings | is_slow[:, applied].any(axis=1)
        # Rooms that coast are left to their thermostats, which take what must-run units give.
        self._taken_over &= is_set_back.any(axis=1) & q_mw[:, applied].any(axis=1)
        rows = zip(system.buildings, q_mw, self._taken_over, strict=True)
        return {name: mw for name, mw, taken in rows if taken and not system.is_self_acting(name)}

    def save_state(self) -> Saved:
        return {"rooms": self._estimator.save_state(), "taken_over": self._taken_over.tolist()}

    def restore_state(self, state: Saved) -> None:
        self._estimator.restore_state(state["rooms"])
        self._taken_over = np.array(state["taken_over"])

    def _steady_and_spare_mw(self, outlook: Outlook) -> tuple[Array, Array]:
        """What holds the rooms in comfort, and how much more each building could get."""
        buildings = self._system.buildings.values()
        models = [self._models[building.room] for building in buildings]
        steady_w = [
            model.steady_heating_w(outlook.t_outdoor_c, t_room_c)
            for model, t_room_c in zip(models, self._t_comfort_c, strict=True)
        ]
        count = np.c_[[building.count for building in buildings]]
        steady_mw = count * np.maximum(steady_w, 0.0) / 1e6
        units = outlook.over_steps.heat_units.items()
        capacity_mw = sum(unit.q_max_mw * outlook.in_service(name) for name, unit in units)
        unused_mw = capacity_mw - outlook.demand_mw.sum(axis=0) - steady_mw.sum(axis=0)
        # The buildings that are set back share it as they share the losses.
        is_set_back = (outlook.t_min_c < self._t_comfort_c).any(axis=1, keepdims=True)
        loss_w_k = count * np.c_[[model.loss_w_k for model in models]]
        share = loss_w_k / max(np.sum(loss_w_k * is_set_back), loss_w_k.min())
        spare_mw = np.minimum(self._radiators_mw(outlook) - steady_mw, share * unused_mw)
        return steady_mw, np.maximum(spare_mw, 0.0)

    def _radiators_mw(self, outlook: Outlook) -> Array:
        """The most that they give on the weather curve, with the return within its limit."""
        system, valves = self._system, self._valves
        t_supply_c = weather_curve_c(system.heat, outlook.t_outdoor_c)
        t_room_c = by_substation(system, self._t_comfort_c)
        open_mw = valves.most_mw(t_supply_c, t_room_c)
        buildings = slice(len(system.buildings))
        t_mean_c = (t_supply_c + system.heat.t_return_max_c) / 2
        within_mw = (t_mean_c - self._t_comfort_c) / valves.radiator_k_mw[buildings]
        return np.minimum(open_mw[buildings], within_mw)


def latest_heating(
    k_per_mw: Array, drift_c: Array, least_c: Array, limits_mw: list[Array]
) -> tuple[Array, Mask]:
    """The heating that keeps `least_c`, and the steps in which it works ahead for a later one.

    What a step lacks comes from that step, then from the one before, and so on, up to the first of
    the limits. Only what still lacks then is taken up to the next limit.
    """
    q_mw, t_room_c = np.zeros_like(least_c), drift_c.copy()
    is_early = np.zeros(least_c.shape, dtype=bool)
    for step in range(least_c.shape[1]):
        for most_mw, earlier in ((most, k) for most in limits_mw for k in range(step, -1, -1)):
            short_k = least_c[:, step] - t_room_c[:, step]
            if short_k.max() < 1e-6:
                break
            wanted_mw = short_k / np.maximum(k_per_mw[:, step, earlier], 1e-12)
            more_mw = np.maximum(np.minimum(wanted_mw, most_mw[:, earlier] - q_mw[:, earlier]), 0.0)
            q_mw[:, earlier] += more_mw
            t_room_c += k_per_mw[:, :, earlier] * more_mw[:, None]
            is_early[:, earlier] |= (earlier < step) & (short_k > 1e-6)
    return q_mw, is_early


def _damping(room: Room, model: RoomModel) -> float:
    """The damping ratio of a thermostat and its room: C·s² + (gain + G)·s + gain / T_integral.

    C is the heat capacity of air and furniture, and G their conductance at the loop's frequency.
    """
    surfaces_w_k = sum(item.area_m2 * item.convection_w_m2k for item in room.surfaces.values())
    gain_w_k = GAIN_PER_CONDUCTANCE * surfaces_w_k
    air_j_k = AIR_J_M3K * room.volume_m3 + room.furniture_j_k
    radians_per_s = np.sqrt(gain_w_k / (INTEGRAL_TIME_S * air_j_k))
    k_per_w = model.air @ (model.inputs[:, 1] / (model.rates_per_s + 1j * radians_per_s))
    return float((gain_w_k + (1 / k_per_w).real) / (2 * air_j_k * radians_per_s))
