"""The flows of plain operation. They set the pipes' directions, and start a cold solve."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from controllers.dispatch.network.circuit import PipeNetwork, shared_out
from controllers.dispatch.network.directed import TRICKLE
from controllers.dispatch.network.steady_state import Loads
from controllers.merit_order import power_price, share_heat
from controllers.outlook import HOUR_S, Outlook
from scenarios.arrays import Array, Mask
from scenarios.schema import System

FIXED_OPENING = 2 / 3  # of a valve under constant flow; valves are sized for 1.5 times the peak
LEAST_COOLING_K = 5.0
COLD_K = 10.0  # under the least supply temperature
FLUSH_S, FLUSH_SHARE = 3600.0, 0.4  # a cold source starts with up to this part of all heat
SPARE = 1.15  # water arrives cooler than it left, and too little flow costs far more than too much


@dataclass(frozen=True)
class SourceUse:
    """Arrays are [source, step]."""

    shares: Array  # of the flow
    shut: Mask
    is_cold: Mask  # by source, now
    flush_mw: Array | float = 0.0  # the least heat of a cold source that starts


def commanded_flows(system: System, network: PipeNetwork, loads: Loads, t_sent_c: Array) -> Array:
    """[substation, step]: what carries the demand at the weather curve's temperature."""
    valves, t_least_c = loads.valves, system.heat.t_return_min_c
    t_cooled_c = np.maximum(np.where(valves.is_building, -np.inf, valves.t_return_aim_c), t_least_c)
    m_kg_s = SPARE * carrying_flows(loads, t_sent_c, t_cooled_c)
    return np.clip(m_kg_s, least_valve_flows(system, network, loads), valves.max_kg_s)


def carrying_flows(loads: Loads, t_supply_c: Array, t_cooled_least_c: Array) -> Array:
    """[substation, step]: the flows if water is cooled as far as radiators and limits allow."""
    valves = replace(loads.valves, t_return_aim_c=t_cooled_least_c)
    most_kg_s = loads.q_mw / (valves.specific_heat_mj_kgk * LEAST_COOLING_K)
    return np.minimum(valves.carrying_kg_s(loads.q_mw, t_supply_c, loads.t_room_c), most_kg_s)


def least_valve_flows(system: System, network: PipeNetwork, loads: Loads) -> Array:
    """[substation, step]. No consumer is held to more than it needs of the hottest water."""
    cooling_k = max(system.heat.t_supply_max_c - system.heat.t_return_min_c, LEAST_COOLING_K)
    needed_kg_s = loads.q_mw / (loads.valves.specific_heat_mj_kgk * cooling_k)
    return np.clip(needed_kg_s, network.always_kg_s[:, None], network.valve_least_kg_s[:, None])


def sources_at_peak(
    system: System, network: PipeNetwork, outlook: Outlook, q_mw: float, t_source_c: Array
) -> SourceUse:
    """One use for the whole horizon, in which all stay open that can heat and are not cold.

    Starting a cold source sends a cold plug through the network, so it is not done on trial.
    """
    prices = power_price(system, outlook)
    is_cold = t_source_c < system.heat.t_supply_min_c - COLD_K

    def heat_mw(price: float, last: Mask) -> Array:
        return _source_heat_mw(system, network, outlook, q_mw, price, last)

    is_called = heat_mw(prices.min(), is_cold) + heat_mw(prices.max(), is_cold) > 0
    shut = ~_can_heat(system, network, outlook) | (is_cold & ~is_called)
    shut &= ~shut.all()
    shares = _flow_shares(network, heat_mw(float(prices.mean()), shut)[:, None], shut[:, None])
    return SourceUse(shares, shut[:, None], is_cold)


def sources_by_step(
    system: System, network: PipeNetwork, outlook: Outlook, q_mw: Array, t_source_c: Array
) -> SourceUse:
    """In each step those are open that the merit order calls for, and those with a tank."""
    is_cold = t_source_c < system.heat.t_supply_min_c - COLD_K
    steps = zip(q_mw, power_price(system, outlook), strict=True)
    heat_mw = np.array([_source_heat_mw(system, network, outlook, *s, is_cold) for s in steps]).T
    has_tank = np.isin(network.layout.sources, [tank.node for tank in system.tanks.values()])
    shut = (heat_mw <= 0) & ~has_tank[:, None]
    # The slower its cold water is pushed out, the longer the nearest customers get nothing else.
    begins_s = outlook.edges_s[:-1]
    start_s = np.where(heat_mw > 0, begins_s, np.inf).min(axis=1, keepdims=True)
    is_flushed = (
        is_cold[:, None] & (heat_mw > 0) & (begins_s < np.minimum(start_s, HOUR_S) + FLUSH_S)
    )
    full_mw = _source_heat_mw(system, network, outlook, np.inf, 0.0, is_cold)
    flush_mw = is_flushed * np.minimum(full_mw[:, None], FLUSH_SHARE * q_mw)
    heat_mw = np.maximum(heat_mw, flush_mw)
    shut &= ~shut.all(axis=0)
    return SourceUse(_flow_shares(network, heat_mw, shut), shut, is_cold, flush_mw)


def within_pipe_limits(network: PipeNetwork, valve_kg_s: Array, shares: Array) -> Array:
    """[substation, step]: the flows, cut by the factor that brings every pipe within its limit."""
    pipe_kg_s = network.pipe_flows(valve_kg_s, shared_out(valve_kg_s.sum(axis=0), shares))
    load = (np.abs(pipe_kg_s) / network.pipe_limit_kg_s[:, None]).max(axis=0, initial=1.0)
    return np.maximum(valve_kg_s / load, network.always_kg_s[:, None])


def _source_heat_mw(
    system: System, network: PipeNetwork, outlook: Outlook, q_mw: float, price: float, last: Mask
) -> Array:
    """What each source gives by merit order."""
    sources = network.layout.sources
    unit_mw = share_heat(system, outlook.failed, q_mw, price, last=set(compress(sources, last)))
    nodes = np.array([unit.node for unit in system.heat_units.values()])
    return np.array([unit_mw[nodes == node].sum() for node in sources])


def _can_heat(system: System, network: PipeNetwork, outlook: Outlook) -> Mask:
    working = [unit for name, unit in system.heat_units.items() if name not in outlook.failed]
    heated = {item.node for item in (*working, *system.tanks.values())}
    return np.array([node in heated for node in network.layout.sources], dtype=bool)


def _flow_shares(network: PipeNetwork, q_mw: Array, shut: Mask) -> Array:
    """Flow is shared as the heat is, with a trickle for each source that is open."""
    trickle = 6 * TRICKLE * network.source_rated_kg_s[:, None] / max(network.total_kg_s, 1e-12)
    shares = np.maximum(q_mw / np.maximum(q_mw.sum(axis=0), 1e-12), trickle)
    return np.where(shut, 0.0, shares)
