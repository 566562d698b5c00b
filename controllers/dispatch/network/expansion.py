"""From a plan for the reduced network back to the substations and nodes of the full one."""

from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from controllers.dispatch.network.circuit import PipeNetwork
from controllers.dispatch.network.reduction import Reduction
from controllers.dispatch.network.steady_state import Loads, SteadyState
from scenarios.arrays import Array
from scenarios.schema import System
from simulators.heat.mixing import Mixing
from simulators.heat.pipes import PipeBank, Transfer
from simulators.laws.valve import by_substation


@dataclass(frozen=True)
class Operation:
    """A plan for the full network. Arrays are [element, step]."""

    edges_s: Array
    q_mw: Array
    valve_kg_s: Array
    source_kg_s: Array
    t_source_c: Array
    t_ground_c: Array


def members(
    system: System,
    reduction: Reduction,
    loads: Loads,
    steady: SteadyState,
    group_mw: Array,
    group_kg_s: Array,
) -> tuple[Array, Array]:
    """Each substation's heat and flow.

    It gets its own demand. What its group takes beyond that is shared by rooms, or what it lacks
    by demand. The group's flow is shared by what each member needs to carry its heat.
    """

    def share(weights: Array, of_groups: Array) -> Array:
        weights, belongs = np.maximum(weights, 1e-12), reduction.members
        return weights * (belongs.T @ (of_groups / (belongs @ weights)))

    beyond_mw = group_mw - reduction.members @ loads.q_mw
    rooms = by_substation(system, np.array([item.count for item in system.buildings.values()]))
    q_mw = loads.q_mw + share(rooms[:, None], np.maximum(beyond_mw, 0.0))
    q_mw += share(loads.q_mw, np.minimum(beyond_mw, 0.0))
    return q_mw, share(loads.valves.flow_kg_s(q_mw, steady.t_supply_c, loads.t_room_c), group_kg_s)


def node_temperatures_c(
    full: PipeNetwork, pipes: PipeBank, plan: Operation, step_s: float
) -> Array:
    """[side, node, step]: the plant's pipe model, run on from its state with the plan's flows."""
    layout, pipes = full.layout, deepcopy(pipes)
    pipe_kg_s = full.pipe_flows(plan.valve_kg_s, plan.source_kg_s)
    flow_mw_k = full.valves.specific_heat_mj_kgk[:, None] * plan.valve_kg_s
    cooling_k = plan.q_mw / np.maximum(flow_mw_k, 1e-30)
    t_node_c = np.zeros((2, len(layout.nodes), len(plan.t_ground_c)))
    for step, parts in enumerate(np.round(np.diff(plan.edges_s) / step_s).astype(int)):
        m_kg_s, pipes.t_ground_c = pipe_kg_s[:, step], plan.t_ground_c[step]
        for _ in range(parts):
            passage = pipes.passage(np.concatenate([m_kg_s, -m_kg_s]), step_s)
            out, back = map(Transfer, passage.offset_c.reshape(2, -1), passage.gain.reshape(2, -1))
            t_out_c, t_back_c = pipes.t_standing_c(layout)
            sent_kg_s, drawn_kg_s = plan.source_kg_s[:, step], plan.valve_kg_s[:, step]
            supply = Mixing(layout, m_kg_s, out, layout.source_node, sent_kg_s, t_out_c)
            returns = Mixing(layout, -m_kg_s, back, layout.substation_node, drawn_kg_s, t_back_c)
            supply_c = supply.node_temperatures_c(plan.t_source_c[:, step])
            cooled_c = supply_c[layout.substation_node] - cooling_k[:, step]
            return_c = returns.node_temperatures_c(cooled_c)
            pipes.advance(passage, np.append(supply_c[supply.upstream], return_c[returns.upstream]))
            t_node_c[:, :, step] += np.array([supply_c, return_c]) / parts
    return t_node_c
