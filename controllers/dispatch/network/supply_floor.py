"""The coolest water that the plants may send, for the customers whom a plan does not follow."""

from dataclasses import dataclass

import numpy as np

from controllers.dispatch.network.steady_state import Loads, SteadyState
from scenarios.arrays import Array, Mask
from scenarios.schema import System
from simulators.heat.layout import HeatLayout


@dataclass(frozen=True)
class SupplyNeeds:
    """Arrays are [substation, step]."""

    t_sent_c: Array  # what the plants must send for it
    age_s: Array
    out_of_reach: Mask  # by substation: no supply temperature keeps its limit

    def floor_c(self, among: Mask, edges_s: Array) -> Array:
        """By step. Water must do for every step through which it is on its way."""
        ahead_s = edges_s[:-1] - edges_s[1:, None]  # [step of sending, later step]
        is_later = np.tri(len(ahead_s), dtype=bool).T
        on_its_way = is_later & (ahead_s < self.age_s[among][:, None, :])
        needs_c = np.broadcast_to(self.t_sent_c[among][:, None, :], on_its_way.shape)
        return needs_c.max(axis=(0, 2), where=on_its_way, initial=-273.15)


def supply_needs(
    system: System,
    layout: HeatLayout,
    loads: Loads,
    steady: SteadyState,
    bias_k: Array,
    margin_k: Array,
) -> SupplyNeeds:
    """Each customer needs its limit, and water hot enough to serve it through its open valve.

    A need that the hottest water would not meet is met as far as the weather curve meets it.
    `bias_k` is how much warmer than the model's the water that pipes bring to each node has been.
    """
    heat, tracer, node = system.heat, steady.tracer, layout.substation_node
    age_s = tracer.accumulated(tracer.age_gain(layout.thermal_kg))
    warmer_k = tracer.accumulated(bias_k[:, None] * tracer.arriving(tracer.pipe_kg_s))
    is_drawn, hottest_c = steady.valve_kg_s > 0, heat.t_supply_max_c - margin_k

    def sent_for_c(t_supply_c: Array) -> Array:
        sent_c = steady.sent_for_c(t_supply_c - warmer_k[node], loads.flow_kg_s(t_supply_c))
        return np.where(is_drawn, sent_c, -np.inf)

    def within_reach_c(sent_c: Array) -> Array:
        is_lost = (sent_c > hottest_c).any(axis=1, keepdims=True)
        return np.where(is_lost, np.minimum(sent_c, steady.t_sent_c), sent_c)

    limit_c = np.array(system.supply_limits_c())[node, None]
    serving_c = loads.valves.least_supply_c(loads.q_mw, loads.t_room_c, heat.t_return_max_c)
    needs_c = [sent_for_c(t_supply_c + margin_k / 2) for t_supply_c in (limit_c, serving_c)]
    out_of_reach = sent_for_c(limit_c).max(axis=1) > heat.t_supply_max_c
    return SupplyNeeds(np.maximum(*map(within_reach_c, needs_c)), age_s[node], out_of_reach)
