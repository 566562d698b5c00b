"""Substations: the flow that a valve lets through, and the heat that is taken from it."""

from dataclasses import dataclass, fields, replace

import numpy as np

from scenarios.arrays import Array, Mask
from scenarios.schema import System

RETURN_MARGIN_K = 5.0  # keeps a building's return within its limit after the losses on its way
BYPASS_BAND_K = 3.0  # a thermostatic bypass is shut this far above its setting
_TINY = 1e-300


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
        """The coolest return with which q is taken: q = K·((T_supply + T_return)/2 − T_room)."""
        t_radiator_c = t_room_c + q_mw * self.radiator_k_mw
        t_aim_c = np.maximum(self.t_return_aim_c, self.is_building * (t_room_c + 1.0))
        radiator_return_c = np.where(self.is_building, 2 * t_radiator_c - t_supply_c, -np.inf)
        return np.maximum(np.maximum(radiator_return_c, t_aim_c), t_supply_c - self.most_cooling_k)

    def carrying_kg_s(self, q_mw: Array, t_supply_c: Array, t_room_c: Array) -> Array:
        """m = q / (c·(T_supply − T_return)), whatever the valve's size."""
        cooling_k = np.maximum(t_supply_c - self.return_c(q_mw, t_supply_c, t_room_c), 1e-9)
        return q_mw / (self.specific_heat_mj_kgk * cooling_k)

    def flow_kg_s(
        self, q_mw: Array, t_supply_c: Array, t_room_c: Array, excess: float = 1.0
    ) -> Array:
        """What each valve lets through on its own, which is `excess` times what carries q."""
        travel = np.clip(1 - (t_supply_c - self.t_bypass_c) / BYPASS_BAND_K, 0.0, 1.0)
        least_kg_s = np.maximum(self.min_kg_s, self.max_kg_s * travel**2)
        needed_kg_s = excess * self.carrying_kg_s(q_mw, t_supply_c, t_room_c)
        return np.minimum(np.maximum(needed_kg_s, least_kg_s), self.max_kg_s)

    def least_supply_c(self, q_mw: Array, t_room_c: Array, t_return_max_c: float) -> Array:
        """The coolest supply with which an open valve carries q, or a bypass keeps its setting."""
        cooling_k = q_mw / (self.specific_heat_mj_kgk * self.max_kg_s)
        t_radiator_c = t_room_c + q_mw * self.radiator_k_mw
        radiator_c = t_radiator_c + np.maximum(cooling_k / 2, t_radiator_c - t_return_max_c)
        t_supply_c = np.maximum(self.t_return_aim_c + cooling_k, self.t_bypass_c)
        return np.where(self.is_building, np.maximum(t_supply_c, radiator_c), t_supply_c)

    def exchange(
        self, q_mw: Array, m_kg_s: Array, t_supply_c: Array, t_room_c: Array
    ) -> tuple[Array, Array]:
        """The part of q that is taken from this flow, in MW, and the return temperature.

        The radiator law, solved for the cooling, gives a part 1/(c·m/K + 1/2) of the supply's
        excess over the room. Water never leaves colder than the room, or a consumer's return.
        """
        flow_mw_k = self.specific_heat_mj_kgk * m_kg_s
        inverse_transfer_units = flow_mw_k * self.radiator_k_mw
        effectiveness = 1 / np.maximum(inverse_transfer_units + 0.5, 1.0)
        t_sink_c = np.where(self.is_building, t_room_c, self.t_return_aim_c)
        cooling_k = np.clip(effectiveness * (t_supply_c - t_sink_c), 0.0, self.most_cooling_k)
        taken_mw = np.minimum(q_mw, flow_mw_k * cooling_k)
        return taken_mw, t_supply_c - taken_mw / (flow_mw_k + _TINY)


def by_substation(system: System, building: Array, consumer: Array | None = None) -> Array:
    """The values of buildings and consumers as one array, with zero where there are none."""
    values = np.zeros((len(system.substations), *building.shape[1:]))
    values[: len(building)] = building
    if consumer is not None:
        values[len(building) : len(building) + len(consumer)] = consumer
    return values
