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
from simulators.laws.breaches import water_excursion_per_kh

COLD_K = 10.0  # under the least supply temperature
# Return water reaches its source unmixed, so it counts as soon as it passes its limit.
COLD_RETURN_K, COOLING_RETURN_K = 0.5, 1.0
FLUSH_SHARE = 0.4  # a cold source starts with at least this part of all heat


@dataclass(frozen=True)
class StandingWater:
    is_cold: Mask  # by source: it starts briskly, or not at all
    is_cooling: Mask  # by source: it would soon be cold, so a little flow keeps it warm
    plug_cost: float  # of unmet heat and excursions, if the cold sources start
    lacking_k: Array  # by source: how far the water that returns to it is under the supply's limit

    @classmethod
    def none(cls, sources: int) -> "StandingWater":
        nowhere = np.zeros(sources, dtype=bool)
        return cls(nowhere, nowhere, 0.0, np.zeros(sources))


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
    plug_cost = _plug_cost(network, system, is_cold, supply_c, FLUSH_SHARE * source_kg_s.sum())
    least_supply_c = heat.t_supply_min_c + system.control.water_margin_k
    lacking_k = least_supply_c - latest("heat_node", "t_return_c")[layout.source_node]
    return StandingWater(is_cold, touches(is_cool), plug_cost, lacking_k)


def _plug_cost(
    network: PipeNetwork, system: System, is_cold: Mask, supply_c: Array, flush_kg_s: float
) -> float:
    """The water on their way lacks heat, and is under its limit for as long as it takes to pass."""
    layout, heat = network.layout, system.heat
    injection_kg_s = np.zeros(len(layout.nodes))
    injection_kg_s[layout.source_node[is_cold]] = 1.0
    is_on_the_way = network.hydraulics.flows(injection_kg_s, network.resistance) != 0
    lacking_k = np.maximum(heat.t_supply_min_c - supply_c, 0.0).mean(axis=1)
    lacking_kg_k = (layout.thermal_kg * is_on_the_way) @ lacking_k
    unmet_mwh = heat.water.specific_heat_j_kgk * lacking_kg_k / J_PER_MWH
    excursion_kh = lacking_kg_k / max(flush_kg_s, 1e-9) / 3600
    unmet_cost = unmet_mwh * system.prices.unserved_heat_per_mwh
    return float(unmet_cost + excursion_kh * water_excursion_per_kh(system))
