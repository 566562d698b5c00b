"""The coolest water that the plants may send, for the customers whom a plan does not follow."""

from dataclasses import dataclass

import numpy as np

from controllers.dispatch.network.steady_state import Loads, SteadyState, arriving_c
from controllers.estimation.pipes import PipeEstimator
from scenarios.arrays import Array, Mask
from scenarios.readers.spelling import listed
from scenarios.schema import System
from simulators.heat.layout import HeatLayout

LASTING = 0.25  # of the horizon; a briefer lull in demand is over before the water has cooled
SPARE_PER_K = 0.025  # more demand than forecast that a valve is to carry, per kelvin of margin
MOST_HOTTER = 1.5


@dataclass(frozen=True)
class SupplyNeeds:
    t_sent_c: Array  # [substation, step]: what the plants must send for it
    out_of_reach: Mask  # by substation: no supply temperature keeps its limit

    def floor_c(self, among: Mask) -> Array:
        return self.t_sent_c[among].max(axis=0, initial=-273.15)


def supply_needs(
    system: System,
    layout: HeatLayout,
    loads: Loads,
    steady: SteadyState,
    water: PipeEstimator,
    edges_s: Array,
    margin_k: Array,
) -> SupplyNeeds:
    """Each customer needs its limit, and water hot enough to serve it through its open valve.

    A need that the hottest water would not meet is met as far as the weather curve meets it.
    """
    heat, tracer, node = system.heat, steady.tracer, layout.substation_node
    age_s = tracer.accumulated(tracer.age_gain(layout.thermal_kg))[node]
    arriving_kg_s = tracer.arriving(tracer.pipe_kg_s)
    model_error_k = tracer.accumulated(water.supply_bias_k[:, None] * arriving_kg_s)[node]
    is_drawn, hottest_c = steady.valve_kg_s > 0, heat.t_supply_max_c - margin_k
    # Water sent in a step must do for every step through which it is on its way.
    ahead_s = edges_s[:-1] - edges_s[1:, None]  # [step of sending, later step]
    on_its_way = np.tri(len(ahead_s), dtype=bool).T & (ahead_s < age_s[:, None, :])

    def sent_for_c(t_supply_c: Array) -> Array:
        sent_c = steady.sent_for_c(t_supply_c - model_error_k, loads.flow_kg_s(t_supply_c))
        return np.where(is_drawn, sent_c, -273.15)

    def within_reach_c(sent_c: Array) -> Array:
        is_lost = (sent_c > hottest_c).any(axis=1, keepdims=True)
        return np.where(is_lost, np.minimum(sent_c, steady.t_sent_c), sent_c)

    limit_c = np.array(system.supply_limits_c())[node, None]
    serving_c = loads.valves.least_supply_c(
        (1 + SPARE_PER_K * margin_k) * loads.q_mw, loads.t_room_c, heat.t_return_max_c
    )
    for_limit_c, for_serving_c = (sent_for_c(t_c + margin_k / 2) for t_c in (limit_c, serving_c))
    need_c = np.maximum(within_reach_c(for_limit_c), within_reach_c(for_serving_c))
    need_c = np.broadcast_to(need_c[:, None, :], on_its_way.shape)
    need_c = need_c.max(axis=2, where=on_its_way, initial=-273.15)
    still_ahead = np.maximum(1 - edges_s[:-1] / np.maximum(age_s[:, :1], 1.0), 0.0)
    extra_loss = still_ahead * _throttling(layout, loads, steady, water)
    need_c = steady.t_ground_c + (need_c - steady.t_ground_c) * np.exp(extra_loss)
    given_up_s = (for_limit_c > within_reach_c(for_limit_c)) @ np.diff(edges_s)
    return SupplyNeeds(np.minimum(need_c, hottest_c), given_up_s >= LASTING * edges_s[-1])


def _throttling(
    layout: HeatLayout, loads: Loads, steady: SteadyState, water: PipeEstimator
) -> Array:
    """[substation, step]: how much the exponent of the loss grows behind hot water.

    Water that is on its way, and hotter than in the steady state, will throttle the valve when it
    arrives. What is sent after it then stands longer in the pipes.
    """
    tracer, node, t_ground_c = steady.tracer, layout.substation_node, steady.t_ground_c
    ends_k = np.take_along_axis(steady.node_excess_k, tracer.upstream, axis=0)
    ends_k += np.take_along_axis(steady.node_excess_k, tracer.downstream, axis=0)
    now_k = water.pipes.profile(1)[: len(layout.pipes)] - t_ground_c
    estimated, settled = (
        tracer.accumulated(tracer.age_gain(layout.thermal_kg, excess_k))[node, :1]
        for excess_k in (now_k, ends_k / 2)
    )
    hotter = np.clip(estimated / np.maximum(settled, 1e-9), 1.0, MOST_HOTTER)
    t_sent_c = t_ground_c + hotter * (steady.t_sent_c - t_ground_c)
    throttled_kg_s = loads.flow_kg_s(arriving_c(loads, steady.loss_kg_s, t_sent_c, t_ground_c))
    m_kg_s = np.maximum([throttled_kg_s, steady.valve_kg_s], 1e-30)
    growth = steady.loss_kg_s / m_kg_s[0] - steady.loss_kg_s / m_kg_s[1]
    return np.where(np.isfinite(loads.valves.t_bypass_c), 0.0, np.clip(growth, 0.0, 1.0))


def out_of_reach_text(names: list[str]) -> str:
    return (
        f"No supply temperature keeps the limit at {listed(names)}: the water cools too much "
        "on its way. Plans keep it as warm as the weather curve does. Add a bypass there, or give "
        "the consumer an `m_min_kg_s` or a lower `t_supply_min_c`."
    )
