"""What is expected of the heat side over a plan, worked out for the full network."""

from dataclasses import dataclass, replace

import numpy as np

from controllers.dispatch.network import nominal
from controllers.dispatch.network.circuit import PipeNetwork
from controllers.dispatch.network.nominal import SourceUse
from controllers.dispatch.network.steady_state import Loads, SteadyState, steady_state
from controllers.dispatch.network.supply_floor import SupplyNeeds, supply_needs
from controllers.dispatch.rooms import RoomOutlook
from controllers.estimator import PipeEstimator
from controllers.outlook import Outlook
from scenarios.arrays import Array
from scenarios.schema import System
from simulators.heat.sources import weather_curve_c
from simulators.laws.valve import by_substation


@dataclass(frozen=True)
class Situation:
    rooms: RoomOutlook
    loads: Loads
    sources: SourceUse
    steady: SteadyState
    needs: SupplyNeeds
    margin_k: Array  # from the limits of the water, by step


def situation(
    system: System,
    network: PipeNetwork,
    outlook: Outlook,
    rooms: RoomOutlook,
    *,
    follows_demand: bool,
    t_source_c: Array,
    water: PipeEstimator,
    margin_k: Array,
) -> Situation:
    """With `follows_demand` no plan opens single valves to keep their water warm."""
    layout, valves = network.layout, network.valves.over_steps()
    q_mw = by_substation(system, rooms.holding_mw, outlook.demand_mw)
    loads = Loads(valves, q_mw, by_substation(system, rooms.held_c))
    t_sent_c = weather_curve_c(system.heat, outlook.t_outdoor_c)
    if follows_demand:
        t_return_c = np.average(valves.t_return_aim_c, weights=valves.max_kg_s)
        loss_mw = layout.loss_w_k.sum() * (t_sent_c + t_return_c - 2 * outlook.t_ground_c) / 1e6
        made_mw = q_mw.sum(axis=0) + loss_mw
        sources = nominal.sources_by_step(system, network, outlook, made_mw, t_source_c)
        at_best = loads
    else:
        peak_mw = (rooms.holding_mw.mean(axis=1).sum() + outlook.demand_mw.sum(axis=0)).max()
        sources = nominal.sources_at_peak(system, network, outlook, peak_mw, t_source_c)
        least_kg_s = np.where(valves.is_self_acting, valves.min_kg_s, valves.max_kg_s)
        at_best = replace(loads, valves=replace(valves, min_kg_s=least_kg_s))
    steady = steady_state(network, at_best, sources.shares, t_sent_c, outlook.t_ground_c)
    needs = supply_needs(system, layout, at_best, steady, water, outlook.edges_s, margin_k)
    return Situation(rooms, loads, sources, steady, needs, margin_k)
