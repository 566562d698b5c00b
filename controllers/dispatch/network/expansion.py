"""From a plan for the reduced network back to the substations and nodes of the full one."""

from dataclasses import dataclass

import numpy as np

from controllers.dispatch.network.reduction import Reduction
from controllers.dispatch.network.steady_state import Loads, SteadyState
from scenarios.arrays import Array
from scenarios.schema import System
from simulators.engine.conditions import Conditions, Networks
from simulators.engine.engine import Engine, table
from simulators.engine.metering import Metered
from simulators.engine.rollout import advance
from simulators.engine.step import METERS, MOVE
from simulators.grid.network import shift_factors
from simulators.heat.pipe_bank import PipeBank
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


class FullNetwork:
    """The engine's own, at the plan's fine step."""

    def __init__(self, system: System) -> None:
        self._step_s = step_s = system.control.fine_step_s
        steps = system.steps.model_copy(update={"network_s": step_s, "buildings_s": step_s})
        self._engine = Engine(system.model_copy(update={"steps": steps}))

    def node_temperatures_c(self, pipes: PipeBank, plan: Operation) -> Array:
        """[side, node, step]: from the pipes' present water on, with the plan's flows."""
        engine, state = self._engine, self._engine.new_state()
        state.heat.contents.water[:], state.heat.contents.parcels[:] = pipes.contents[:2]
        parts = np.round(np.diff(plan.edges_s) / self._step_s).astype(int)
        t_ground_c, t_sent_c, source_kg_s, valve_kg_s, q_mw = (
            np.repeat(np.atleast_2d(values).T, parts, axis=0)
            for values in (
                plan.t_ground_c,
                plan.t_source_c,
                plan.source_kg_s,
                plan.valve_kg_s,
                plan.q_mw,
            )
        )
        ground = table(len(t_ground_c), [(engine.at.heat.contents.ground.t_c, t_ground_c)])
        conditions = Conditions(ground, {0: Networks(shift_factors(engine.system))})
        controls = Metered(
            t_sent_c=t_sent_c,
            source_kg_s=source_kg_s,
            substation_kg_s=valve_kg_s,
            substation_mw=q_mw,
            rounds=1,
        ).controls(engine)
        read = engine.at.heat.nodes.t_c.ravel().astype(np.intp)
        t_node_c = advance(engine, state, controls, conditions, read, METERS | MOVE)
        means_c = np.add.reduceat(t_node_c, parts.cumsum() - parts).T / parts
        return means_c.reshape(2, -1, len(parts))
