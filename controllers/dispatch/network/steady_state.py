"""The full network under the weather curve, with each step of a plan as a steady state."""

from dataclasses import dataclass

import numpy as np

from controllers.dispatch.network.circuit import PipeNetwork, shared_out
from controllers.dispatch.network.tracing import Tracer
from scenarios.arrays import Array
from simulators.laws.valve import Valves

ROUNDS, HALVINGS = 4, 14


@dataclass(frozen=True)
class Loads:
    """What the substations ask for. Arrays are [substation, step]."""

    valves: Valves
    q_mw: Array
    t_room_c: Array

    def flow_kg_s(self, t_supply_c: Array) -> Array:
        return self.valves.flow_kg_s(self.q_mw, t_supply_c, self.t_room_c)


@dataclass(frozen=True)
class SteadyState:
    """Arrays are [substation, step], but for the first two, which are by step."""

    t_sent_c: Array
    t_ground_c: Array
    valve_kg_s: Array
    t_supply_c: Array
    loss_kg_s: Array  # UA/c of the one pipe that would cool the substation's flow as much
    node_excess_k: Array  # [node, step], over the ground
    tracer: Tracer

    def sent_for_c(self, t_supply_c: Array, valve_kg_s: Array) -> Array:
        """What must be sent for this to arrive at this flow: T − T_g grows by exp(UA/(c·m))."""
        exponent = np.minimum(self.loss_kg_s / np.maximum(valve_kg_s, 1e-30), 30.0)
        return self.t_ground_c + (t_supply_c - self.t_ground_c) * np.exp(exponent)


def steady_state(
    network: PipeNetwork, loads: Loads, source_shares: Array, t_sent_c: Array, t_ground_c: Array
) -> SteadyState:
    """Valves and temperatures answer each other, so they are found in rounds."""
    layout = network.layout
    valve_kg_s = loads.flow_kg_s(t_sent_c + 0 * loads.q_mw)
    # A shut bypass would leave its branch without the flow from which to judge its loss.
    valve_kg_s = np.where(np.isfinite(loads.valves.t_bypass_c), loads.valves.max_kg_s, valve_kg_s)
    for _ in range(ROUNDS):
        source_kg_s = shared_out(valve_kg_s.sum(axis=0), source_shares)
        tracer = Tracer(layout, network.pipe_flows(valve_kg_s, source_kg_s), source_kg_s)
        node_retained = tracer.retained()
        retained = np.clip(node_retained[layout.substation_node], 1e-12, 1.0)
        loss_kg_s = -np.log(retained) * valve_kg_s
        if np.array_equal(loads.valves.min_kg_s, loads.valves.max_kg_s):
            t_supply_c = t_ground_c + retained * (t_sent_c - t_ground_c)
            break
        t_supply_c = arriving_c(loads, loss_kg_s, t_sent_c, t_ground_c)
        valve_kg_s = loads.flow_kg_s(t_supply_c)
    excess_k = node_retained * (t_sent_c - t_ground_c)
    return SteadyState(t_sent_c, t_ground_c, valve_kg_s, t_supply_c, loss_kg_s, excess_k, tracer)


def arriving_c(loads: Loads, loss_kg_s: Array, t_sent_c: Array, t_ground_c: Array) -> Array:
    """Solves T − T_g = (T_sent − T_g)·exp(−UA/(c·m(T))) by bisection, as m falls with T."""
    t_supply_c, step_k = t_ground_c + 0 * loss_kg_s, t_sent_c - t_ground_c
    for _ in range(HALVINGS):
        step_k = step_k / 2
        trial_c = t_supply_c + step_k
        retained = np.exp(-loss_kg_s / np.maximum(loads.flow_kg_s(trial_c), 1e-30))
        t_supply_c = t_supply_c + step_k * (
            t_ground_c + retained * (t_sent_c - t_ground_c) > trial_c
        )
    return t_supply_c
