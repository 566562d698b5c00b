"""Water that has cooled in the pipes of an idle source, and becomes a cold plug when it starts."""

from dataclasses import dataclass, replace

import numpy as np

from controllers.dispatch.network.circuit import PipeNetwork
from controllers.dispatch.network.transport import CELLS
from controllers.interface import Measurements
from scenarios.arrays import Array, Mask
from scenarios.schema import CUSTOMER_KINDS, System
from simulators.heat.pipe_bank import PipeBank
from simulators.heat.pipes import J_PER_MWH

COLD_K = 10.0  # under the least supply temperature
# Return water reaches its source unmixed, so it counts as soon as it passes its limit.
COLD_RETURN_K, COOLING_RETURN_K = 0.5, 1.0
TRUNK_SHARE = 0.05  # of all flow; a plug in a lesser pipe troubles no source
FELT_SHARE = 0.5  # of a cold plug: valves open wide, and pass it faster than their usual flow


@dataclass(frozen=True)
class StandingWater:
    is_cold: Mask  # by source: it starts briskly, or not at all
    is_cooling: Mask  # by source: it would soon be cold, so a little flow keeps it warm
    plug_passes: bool  # cold water is on its way to the customers
    plug_cost: float  # of the heat that is missed if the cold sources start
    lacking_k: Array  # by source: how far the water that returns to it is under the supply's limit

    @classmethod
    def none(cls, sources: int) -> "StandingWater":
        nowhere = np.zeros(sources, dtype=bool)
        return cls(nowhere, nowhere, False, 0.0, np.zeros(sources))


def standing_water(
    network: PipeNetwork, system: System, measurements: Measurements, pipes: PipeBank
) -> StandingWater:
    layout, heat = network.layout, system.heat

    def latest(kind: str, variable: str) -> Array:
        return measurements.history(kind, variable).to_numpy()[-1]

    def touches(is_marked: Mask) -> Mask:
        return np.isin(layout.source_node, [layout.start[is_marked], layout.end[is_marked]])

    cold_c = heat.t_supply_min_c - COLD_K
    is_cold = latest("heat_node", "t_supply_c")[layout.source_node] < cold_c
    if len(layout.sources) < 2:
        return replace(StandingWater.none(len(is_cold)), is_cold=is_cold)
    supply_c, return_c = pipes.profile(CELLS).reshape(2, -1, CELLS)
    source_kg_s = latest("source", "m_kg_s")
    # What the customers themselves return too cold is no fault of standing.
    drawn_kg_s, t_returned_c = (
        np.concatenate([latest(kind, variable) for kind in CUSTOMER_KINDS])
        for variable in ("m_kg_s", "t_return_c")
    )
    least_return_c = min(heat.t_return_min_c, np.average(t_returned_c, weights=drawn_kg_s + 1e-12))
    has_plug = supply_c.min(axis=1) < cold_c
    has_plug |= return_c.min(axis=1) < least_return_c - COLD_RETURN_K
    is_cold |= ~touches(~has_plug) & (source_kg_s < source_kg_s.max())
    is_cool = supply_c.mean(axis=1) < heat.t_supply_min_c
    # Now and then a trickle keeps the mean up, while the far end grows old enough to be a plug.
    is_cool |= supply_c.min(axis=1) < heat.t_supply_min_c - COLD_K / 2
    is_cool |= return_c.min(axis=1) < heat.t_return_min_c + COOLING_RETURN_K
    pipe_kg_s = measurements.history("pipe", "m_kg_s")[layout.pipes].to_numpy()[-1]
    is_trunk = np.abs(pipe_kg_s) > TRUNK_SHARE * source_kg_s.sum()
    plug_cost = _plug_cost(network, system, is_cold, supply_c)
    least_supply_c = heat.t_supply_min_c + system.control.water_margin_k
    lacking_k = least_supply_c - latest("heat_node", "t_return_c")[layout.source_node]
    plug_passes = bool((has_plug & is_trunk).any())
    return StandingWater(is_cold, touches(is_cool), plug_passes, plug_cost, lacking_k)


def _plug_cost(network: PipeNetwork, system: System, is_cold: Mask, supply_c: Array) -> float:
    layout, heat = network.layout, system.heat
    injection_kg_s = np.zeros(len(layout.nodes))
    injection_kg_s[layout.source_node[is_cold]] = 1.0
    is_on_the_way = network.hydraulics.flows(injection_kg_s, network.resistance) != 0
    t_return_c = np.average(network.valves.t_return_aim_c, weights=network.valves.max_kg_s)
    t_usual_c = np.mean([point.t_supply_c for point in heat.curve])
    is_plug = supply_c < heat.t_supply_min_c - COLD_K
    lacking_k = np.mean((t_usual_c - np.maximum(supply_c, t_return_c)) * is_plug, axis=1)
    lacking_j = heat.water.specific_heat_j_kgk * (layout.thermal_kg * is_on_the_way) @ lacking_k
    return float(FELT_SHARE * lacking_j / J_PER_MWH * system.prices.unserved_heat_per_mwh)
