"""Substations: the flow that a valve lets through, and the heat that is taken from it."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from scenarios.arrays import Array, Mask
from scenarios.schema import System
from simulators.compiling import Record, kernel

RETURN_MARGIN_K = 5.0  # keeps a building's return within its limit after the losses on its way
BYPASS_BAND_K = 3.0  # a thermostatic bypass is shut this far above its setting


@dataclass(frozen=True)
class Valves:
    """The buildings, the consumers, the bypasses and then the inlets of remote tanks.

    A consumer is an infinitely large radiator, and a bypass is a consumer with no demand.
    """

    is_building: Mask
    is_self_acting: Mask
    radiator_k_mw: Array  # the inverse of the radiators' conductance
    t_return_aim_c: Array  # the coolest return that the valve's own control seeks
    most_cooling_k: Array
    min_kg_s: Array
    max_kg_s: Array
    t_bypass_c: Array  # the setting of a thermostatic bypass, and −∞ for all else
    specific_heat_mj_kgk: Array

    @classmethod
    def of(cls, system: System) -> "Valves":
        """At the consumers' nameplate returns, where those vary."""
        system = system.rated()
        heat = system.heat
        half_band_k = (heat.t_return_max_c - heat.t_return_min_c) / 2
        building_return_c = heat.t_return_min_c + min(RETURN_MARGIN_K, half_band_k)
        rows: list[tuple[float | None, ...]] = []
        for building in system.buildings.values():
            radiator_mw_k = building.count * system.rooms[building.room].radiator_w_k / 1e6
            rows.append((1 / radiator_mw_k, building_return_c, np.inf, 0))
        for consumer in system.consumers.values():
            rows.append((0, consumer.t_return_c, consumer.cooling_k or np.inf, consumer.m_min_kg_s))
        for bypass in heat.bypasses.values():
            rows.append((0, 0, np.inf, bypass.m_kg_s if bypass.t_supply_c is None else 0))
        for inlet in map(system.tank_inlet, system.remote_tanks.values()):
            rows.append((0, inlet.t_return_c, np.inf, 0))
        radiator_k_mw, t_aim_c, cooling_k, min_kg_s = np.array(rows, float).reshape(-1, 4).T
        settings_c = [getattr(item, "t_supply_c", None) for item in system.substations.values()]
        return cls(
            is_building=np.arange(len(rows)) < len(system.buildings),
            is_self_acting=np.array([*map(system.is_self_acting, system.substations)], bool),
            radiator_k_mw=radiator_k_mw,
            t_return_aim_c=t_aim_c,
            most_cooling_k=cooling_k,
            min_kg_s=min_kg_s,
            max_kg_s=np.array([item.m_max_kg_s for item in system.substations.values()], float),
            t_bypass_c=np.array([-np.inf if t_c is None else t_c for t_c in settings_c]),
            specific_heat_mj_kgk=np.full(len(rows), heat.water.specific_heat_j_kgk / 1e6),
        )

    def returning(self, system: System) -> "Valves":
        """With the consumers' returns as they are in this system: now, or over a plan's steps."""
        returns_c = [consumer.t_return_c for consumer in system.consumers.values()]
        shape = np.broadcast_shapes(*map(np.shape, returns_c))
        t_aim_c = self.t_return_aim_c + np.zeros(shape)
        for at, t_return_c in enumerate(returns_c, len(system.buildings)):
            t_aim_c[at] = t_return_c
        return replace(self, t_return_aim_c=t_aim_c)

    def over_steps(self) -> "Valves":
        """For arguments that are [substation, step]."""
        return replace(self, **{f.name: getattr(self, f.name)[:, None] for f in fields(self)})

    def return_c(self, q_mw: Array, t_supply_c: Array, t_room_c: Array) -> Array:
        return return_c(self, self.t_return_aim_c, q_mw, t_supply_c, t_room_c)

    def carrying_kg_s(self, q_mw: Array, t_supply_c: Array, t_room_c: Array) -> Array:
        return carrying_kg_s(self, q_mw, t_supply_c - self.return_c(q_mw, t_supply_c, t_room_c))

    def flow_kg_s(self, q_mw: Array, t_supply_c: Array, t_room_c: Array) -> Array:
        return flow_kg_s(self, self.carrying_kg_s(q_mw, t_supply_c, t_room_c), t_supply_c)

    def most_mw(self, t_supply_c: Array, t_room_c: Array) -> Array:
        """What each takes with its valve wide open."""
        cooling_k = utmost_cooling_k(self, self.t_return_aim_c, self.max_kg_s, t_supply_c, t_room_c)
        return self.specific_heat_mj_kgk * self.max_kg_s * cooling_k

    def least_supply_c(self, q_mw: Array, t_room_c: Array, t_return_max_c: float) -> Array:
        """The coolest supply with which an open valve carries q, or a bypass keeps its setting."""
        cooling_k = q_mw / (self.specific_heat_mj_kgk * self.max_kg_s)
        t_radiator_c = t_room_c + q_mw * self.radiator_k_mw
        radiator_c = t_radiator_c + np.maximum(cooling_k / 2, t_radiator_c - t_return_max_c)
        t_supply_c = np.maximum(self.t_return_aim_c + cooling_k, self.t_bypass_c)
        return np.where(self.is_building, np.maximum(t_supply_c, radiator_c), t_supply_c)


class Valve(Record):
    """One of `Valves`, for the engine. The aim of its return may vary, and is a condition."""

    is_building: bool
    is_self_acting: bool
    radiator_k_mw: float
    most_cooling_k: float
    min_kg_s: float
    max_kg_s: float
    t_bypass_c: float
    specific_heat_mj_kgk: float


# These laws take one `Valve` and numbers, or `Valves` and arrays.


@kernel
def return_c(valve: Any, t_aim_c: Any, q_mw: Any, t_supply_c: Any, t_room_c: Any) -> Any:
    """The coolest return with which q is taken: q = K·((T_supply + T_return)/2 − T_room)."""
    t_radiator_c = t_room_c + q_mw * valve.radiator_k_mw
    building_c = valve.is_building * np.maximum(2 * t_radiator_c - t_supply_c, t_room_c + 1.0)
    return np.maximum(np.maximum(building_c, t_aim_c), t_supply_c - valve.most_cooling_k)


@kernel
def carrying_kg_s(valve: Any, q_mw: Any, cooling_k: Any) -> Any:
    """m = q / (c·(T_supply − T_return)), whatever the valve's size."""
    return q_mw / (valve.specific_heat_mj_kgk * np.maximum(cooling_k, 1e-9))


@kernel
def flow_kg_s(valve: Any, needed_kg_s: Any, t_supply_c: Any) -> Any:
    """What it lets through on its own: the needed flow, or what keeps the water warm."""
    travel = np.minimum(np.maximum(1 - (t_supply_c - valve.t_bypass_c) / BYPASS_BAND_K, 0.0), 1.0)
    least_kg_s = np.maximum(valve.min_kg_s, valve.max_kg_s * travel * travel)
    return np.minimum(np.maximum(needed_kg_s, least_kg_s), valve.max_kg_s)


@kernel
def utmost_cooling_k(valve: Any, t_aim_c: Any, m_kg_s: Any, t_supply_c: Any, t_room_c: Any) -> Any:
    """How far it can cool this flow, however much heat it wants.

    The radiator law, solved for the cooling, gives a part 1/(c·m/K + 1/2) of the supply's
    excess over the room. Water never leaves colder than the room, or a consumer's return.
    """
    inverse_transfer_units = valve.specific_heat_mj_kgk * m_kg_s * valve.radiator_k_mw
    effectiveness = 1 / np.maximum(inverse_transfer_units + 0.5, 1.0)
    t_sink_c = valve.is_building * t_room_c + (1 - valve.is_building) * t_aim_c
    cooling_k = np.maximum(effectiveness * (t_supply_c - t_sink_c), 0.0)
    return np.minimum(cooling_k, valve.most_cooling_k)


def by_substation(system: System, building: Array, consumer: Array | None = None) -> Array:
    """The values of buildings and consumers as one array, with zero where there are none."""
    values = np.zeros((len(system.substations), *building.shape[1:]))
    values[: len(building)] = building
    if consumer is not None:
        values[len(building) : len(building) + len(consumer)] = consumer
    return values
