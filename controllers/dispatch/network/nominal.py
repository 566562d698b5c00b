"""The valves' flows in plain operation. They set the pipes' directions, and start a cold solve."""

from dataclasses import replace

import numpy as np

from controllers.dispatch.network.circuit import PipeNetwork, shared_out
from controllers.dispatch.network.steady_state import Loads
from scenarios.arrays import Array
from scenarios.schema import System

FIXED_OPENING = 2 / 3  # of a valve under constant flow; valves are sized for 1.5 times the peak
LEAST_COOLING_K = 5.0
SPARE = 1.15  # water arrives cooler than it left, and too little flow costs far more than too much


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


def within_pipe_limits(network: PipeNetwork, valve_kg_s: Array, shares: Array) -> Array:
    """[substation, step]: the flows, cut by the factor that brings every pipe within its limit."""
    pipe_kg_s = network.pipe_flows(valve_kg_s, shared_out(valve_kg_s.sum(axis=0), shares))
    load = (np.abs(pipe_kg_s) / network.pipe_limit_kg_s[:, None]).max(axis=0, initial=1.0)
    return np.maximum(valve_kg_s / load, network.always_kg_s[:, None])
