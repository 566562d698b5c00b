"""What is expected of the heat side over a plan, worked out for the full network."""

from dataclasses import dataclass, replace

import numpy as np

from controllers.dispatch.inputs.rooms import RoomOutlook
from controllers.dispatch.network.circuit import PipeNetwork
from controllers.dispatch.network.source_use import SourceUse
from controllers.dispatch.network.steady_state import Loads, SteadyState, steady_state
from controllers.dispatch.network.supply_floor import SupplyNeeds, supply_needs
from controllers.estimation.pipes import PipeEstimator
from controllers.outlook import Outlook
from scenarios.arrays import Array
from simulators.laws.valve import by_substation
from simulators.laws.weather_curve import weather_curve_c


@dataclass(frozen=True)
class Situation:
    rooms: RoomOutlook
    loads: Loads
    sources: SourceUse
    steady: SteadyState
    needs: SupplyNeeds
    margin_k: Array  # from the limits of the water, by step
    curve_band_k: float

    def banded_c(self, t_sent_c: Array) -> Array:
        """As near to that as the band about the weather curve allows."""
        curve_c = self.steady.t_sent_c
        return np.clip(t_sent_c, curve_c - self.curve_band_k, curve_c + self.curve_band_k)


def heat_needed_mw(network: PipeNetwork, outlook: Outlook, rooms: RoomOutlook) -> Array:
    """By step: the demand, and what the pipes lose under the weather curve."""
    needed_mw = rooms.holding_mw.sum(axis=0) + outlook.demand_mw.sum(axis=0)
    if not network.layout.pipes:
        return needed_mw
    t_sent_c = weather_curve_c(outlook.system.heat, outlook.t_outdoor_c)
    t_return_c = np.average(network.valves.t_return_aim_c, weights=network.valves.max_kg_s)
    excess_k = t_sent_c + t_return_c - 2 * outlook.t_ground_c
    return needed_mw + network.layout.loss_w_k.sum() * excess_k / 1e6


def situation(
    network: PipeNetwork,
    outlook: Outlook,
    rooms: RoomOutlook,
    sources: SourceUse,
    *,
    follows_demand: bool,
    water: PipeEstimator,
    margin_k: Array,
) -> Situation:
    """With `follows_demand` no plan opens single valves to keep their water warm."""
    system, valves = outlook.system, network.valves.over_steps().returning(outlook.over_steps)
    q_mw = by_substation(system, rooms.holding_mw, outlook.demand_mw)
    q_mw[network.is_inlet] = sources.filling_mw
    at_best = loads = Loads(valves, q_mw, by_substation(system, rooms.held_c))
    if not follows_demand:
        least_kg_s = np.where(valves.is_self_acting, valves.min_kg_s, valves.max_kg_s)
        at_best = replace(loads, valves=replace(valves, min_kg_s=least_kg_s))
    t_sent_c = weather_curve_c(system.heat, outlook.t_outdoor_c)
    steady = steady_state(network, at_best, sources.shares, t_sent_c, outlook.t_ground_c)
    needs = supply_needs(system, network.layout, at_best, steady, water, outlook.edges_s, margin_k)
    band_k = np.inf if system.control.curve_band_k is None else system.control.curve_band_k
    return Situation(rooms, loads, sources, steady, needs, margin_k, band_k)
