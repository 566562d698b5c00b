"""The flows of plain operation. They set the pipes' directions, and start a cold solve."""

from itertools import compress

import numpy as np

from controllers.dispatch.network.directed import TRICKLE, Circuit
from controllers.merit_order import power_price, share_heat
from controllers.outlook import Outlook
from scenarios.arrays import Array, Mask
from scenarios.schema import System
from simulators.heat.sources import weather_curve_c

FIXED_OPENING = 2 / 3  # of a valve under constant flow; valves are sized for 1.5 times the peak
LEAST_COOLING_K = 5.0
COLD_K = 10.0  # under the least supply temperature
SPARE = 1.15  # water arrives cooler than it left, and too little flow costs far more than too much


def valve_flows(system: System, circuit: Circuit, outlook: Outlook, heating_mw: Array) -> Array:
    """[substation, step]: what carries the demand at the weather curve's temperature."""
    heat = system.heat
    least_c = [heat.t_return_min_c] * len(system.buildings)
    least_c += [max(item.t_return_c, heat.t_return_min_c) for item in system.consumers.values()]
    m_kg_s = SPARE * carrying_flows(
        system,
        np.vstack([heating_mw, outlook.demand_mw]),
        weather_curve_c(heat, outlook.t_outdoor_c),
        outlook.t_min_c,
        np.reshape(least_c, (-1, 1)),
    )
    most_kg_s = circuit.layout.substation_max_kg_s[:, None]
    return np.clip(m_kg_s, least_valve_flows(system, circuit, outlook), most_kg_s)


def carrying_flows(
    system: System, q_mw: Array, t_supply_c: Array, t_room_c: Array, t_cooled_least_c: Array
) -> Array:
    """[substation, step]: the flows if water is cooled as far as radiators and limits allow."""
    buildings = system.buildings.values()
    radiator_mw_k = [item.count * system.rooms[item.room].radiator_w_k / 1e6 for item in buildings]
    t_mean_c = np.full(q_mw.shape, -np.inf)
    t_mean_c[: len(buildings)] = t_room_c + q_mw[: len(buildings)] / np.c_[radiator_mw_k]
    t_cooled_c = np.maximum(2 * t_mean_c - t_supply_c, t_cooled_least_c)
    cooling_k = np.maximum(t_supply_c - t_cooled_c, LEAST_COOLING_K)
    return q_mw * 1e6 / (system.heat.water.specific_heat_j_kgk * cooling_k)


def least_valve_flows(system: System, circuit: Circuit, outlook: Outlook) -> Array:
    """[substation, step]. No consumer is held to more than it needs of the hottest water."""
    heat, consumers = system.heat, slice(len(system.buildings), None)
    cooling_k = max(heat.t_supply_max_c - heat.t_return_min_c, LEAST_COOLING_K)
    needed_kg_s = outlook.demand_mw * 1e6 / (heat.water.specific_heat_j_kgk * cooling_k)
    least_kg_s = np.outer(circuit.valve_least_kg_s, np.ones(needed_kg_s.shape[1]))
    least_kg_s[consumers] = np.minimum(least_kg_s[consumers], needed_kg_s)
    return least_kg_s


def source_heat_mw(
    system: System, circuit: Circuit, outlook: Outlook, q_mw: float, price: float, cold: Mask
) -> Array:
    """What each source gives by merit order."""
    cold_nodes = set(compress(circuit.layout.sources, cold))
    unit_mw = share_heat(system, outlook.failed, q_mw, price, last=cold_nodes)
    nodes = np.array([unit.node for unit in system.heat_units.values()])
    return np.array([unit_mw[nodes == node].sum() for node in circuit.layout.sources])


def shut_sources(
    system: System, circuit: Circuit, outlook: Outlook, q_mw: float, t_supply_c: Array
) -> Mask:
    """Those that cannot heat, and those that stand cold and that the merit order never calls for.

    Starting a cold source sends a cold plug through the network, so it is not done on trial.
    """
    layout, prices = circuit.layout, power_price(system, outlook)
    is_cold = t_supply_c[layout.source_node] < system.heat.t_supply_min_c - COLD_K
    called_mw = sum(
        source_heat_mw(system, circuit, outlook, q_mw, price, is_cold)
        for price in (prices.min(), prices.max())
    )
    working = [unit for name, unit in system.heat_units.items() if name not in outlook.failed]
    heated = {item.node for item in (*working, *system.tanks.values())}
    can_heat = np.array([node in heated for node in layout.sources], dtype=bool)
    shut = ~can_heat | (is_cold & (called_mw == 0))
    return shut & ~shut.all()


def source_flows(circuit: Circuit, q_mw: Array, shut: Mask, total_kg_s: float) -> Array:
    """Shares of the total flow as the heat is shared, with a trickle for each that is open."""
    share = q_mw / max(q_mw.sum(), 1e-12)
    share = np.maximum(share, 3 * TRICKLE * circuit.source_rated_kg_s / max(total_kg_s, 1e-12))
    share[shut] = 0.0
    return total_kg_s * share / max(share.sum(), 1e-12)


def within_pipe_limits(circuit: Circuit, valve_kg_s: Array, source_kg_s: Array) -> float:
    """The factor on all flows that brings every pipe within its limit."""
    load = np.abs(circuit.pipe_flows(valve_kg_s, source_kg_s)) / circuit.pipe_limit_kg_s
    return 1 / load.max(initial=1.0)
