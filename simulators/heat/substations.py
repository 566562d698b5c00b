"""Substations: what buildings and consumers ask for, their valves, and the heat they get."""

import math

from simulators.buildings.thermostat import call_mw, could_absorb_mw, integrate
from simulators.compiling import kernel
from simulators.heat.arrays import SUPPLY, HeatModel, HeatState, Network, Substation
from simulators.heat.sources import surplus_mw
from simulators.laws.numerics import TINY
from simulators.laws.valve import (
    RETURN_MARGIN_K,
    Valve,
    carrying_kg_s,
    flow_kg_s,
    return_c,
    utmost_cooling_k,
)


@kernel
def ask_for_heat(model: HeatModel, state: HeatState, settling: bool) -> None:
    """A remote tank's inlet has its demand from the sources' offers, so those come first."""
    substations, demand_mw, could_mw = state.substations, 0.0, 0.0
    for at in range(len(substations)):
        substation = substations[at]
        if at < len(state.rooms):
            building, rooms = model.buildings[at], state.rooms[at]
            called_mw = call_mw(building, rooms, model.network.step_s)
            substation.demand_mw = max(rooms.steady_q_mw, 0.0) if settling else called_mw
            substation.t_room_c = rooms.t_room_c
            could_mw += could_absorb_mw(building, rooms)
        elif at < model.network.customers:
            substation.demand_mw = substation.stated_mw
        demand_mw += substation.demand_mw
    beyond_mw = surplus_mw(model, state, demand_mw)
    for at in range(len(state.rooms) if beyond_mw > 0 and could_mw > 0 else 0):
        rooms, part = state.rooms[at], min(beyond_mw / could_mw, 1.0)
        substations[at].demand_mw += part * could_absorb_mw(model.buildings[at], rooms)
        rooms.pending_mw = max(rooms.pending_mw, 0.0)


@kernel
def own_return_c(valve: Valve, substation: Substation, t_supply_c: float) -> float:
    t_aim_c, q_mw = substation.t_return_aim_c, substation.demand_mw
    return return_c(valve, t_aim_c, q_mw, t_supply_c, substation.t_room_c)


@kernel
def valve_kg_s(valve: Valve, substation: Substation, t_supply_c: float, excess: float) -> float:
    """The flow that it wants. Local control gives `excess` times what is needed."""
    is_set = not math.isnan(substation.set_kg_s)
    wanted_kg_s = max(substation.set_kg_s, 0.0) if is_set else 0.0
    if not (is_set and valve.is_building):
        cooling_k = t_supply_c - own_return_c(valve, substation, t_supply_c)
        needed_kg_s = excess * carrying_kg_s(valve, substation.demand_mw, cooling_k)
        wanted_kg_s = max(wanted_kg_s, flow_kg_s(valve, needed_kg_s, t_supply_c))
    return min(wanted_kg_s, valve.max_kg_s)


@kernel
def trimmed_kg_s(
    network: Network, valve: Valve, substation: Substation, t_supply_c: float, m_kg_s: float
) -> float:
    """The nearest flow that carries the demand, and returns it within the limits."""
    q_mw, own_c = substation.demand_mw, own_return_c(valve, substation, t_supply_c)
    least_kg_s = carrying_kg_s(valve, q_mw, t_supply_c - own_c)
    most_kg_s = carrying_kg_s(valve, q_mw, t_supply_c - network.t_return_max_c + RETURN_MARGIN_K)
    return min(max(min(m_kg_s, most_kg_s), least_kg_s), valve.max_kg_s)


@kernel
def exchange(model: HeatModel, state: HeatState) -> None:
    """Each takes as much of its demand as it can from its flow."""
    for at in range(len(state.substations)):
        valve, own, m_kg_s = (
            model.valves[at],
            state.substations[at],
            state.flows.substation_kg_s[at],
        )
        t_supply_c = state.nodes[SUPPLY][model.ports.substation_node[at]].t_c
        flow_mw_k = valve.specific_heat_mj_kgk * m_kg_s
        cooling_k = utmost_cooling_k(valve, own.t_return_aim_c, m_kg_s, t_supply_c, own.t_room_c)
        own.q_mw = min(own.demand_mw, flow_mw_k * cooling_k)
        own.t_return_c = t_supply_c - own.q_mw / (flow_mw_k + TINY)
        own.unserved_mw = own.demand_mw - own.q_mw


@kernel
def move_thermostats(model: HeatModel, state: HeatState) -> None:
    for at in range(len(state.rooms)):
        integrate(model.buildings[at], state.rooms[at], state.substations[at].unserved_mw)
