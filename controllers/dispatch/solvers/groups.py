"""In a large network, substations that the water reaches at about the same time move together.

Simplex needs a few pivots for each free valve and step, and each pivot costs more in a larger
network. Groups keep the count of pivots level. Every substation keeps its own equations and limits.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from controllers.dispatch.compile.problem import Problem
from controllers.dispatch.network import nominal
from controllers.dispatch.network.circuit import PipeNetwork
from controllers.dispatch.network.tracing import Tracer
from controllers.dispatch.solvers.highs import LinearProgram
from scenarios.arrays import Array, Indices, Mask
from scenarios.schema import System

MANY_SUBSTATIONS, GROUPS = 80, 12


def leaders(system: System, circuit: PipeNetwork, count: int) -> Indices:
    """By substation, the one that stands for its group. Buildings group only with their like."""
    delay_s = _delays_s(circuit)[circuit.layout.substation_node]
    kinds = np.array([list(system.rooms).index(item.room) for item in system.buildings.values()])
    kinds = np.append(kinds, np.full(len(system.consumers), -1))
    kinds = np.append(kinds, -2 - np.arange(len(circuit.layout.substations) - len(kinds)))
    leader = np.arange(len(kinds))
    for kind in np.unique(kinds):
        alike = np.flatnonzero(kinds == kind)
        share = -(-count * len(alike) // len(kinds))
        for group in np.array_split(alike[np.argsort(delay_s[alike])], min(share, len(alike))):
            leader[group] = group[len(group) // 2]
    return leader


def _delays_s(circuit: PipeNetwork) -> Array:
    """By node, the mean age of the supply water at the rated flows."""
    layout, source_kg_s = circuit.layout, circuit.source_rated_kg_s[:, None]
    pipe_kg_s = circuit.pipe_flows(layout.substation_max_kg_s[:, None], source_kg_s)
    tracer = Tracer(layout, pipe_kg_s, source_kg_s)
    return tracer.accumulated(tracer.age_gain(layout.water_kg))[:, 0]


class Groups:
    """A group's valves change by one factor, and its rooms are warmed ahead by as many kelvin."""

    def __init__(self, problem: Problem, count: int) -> None:
        self._problem, setup, program = problem, problem.setup, problem.program
        self._leader = leaders(setup.system, problem.network.circuit, count)
        self._valves = program.positions("m_kg_s")[: len(self._leader)]
        self._heating = program.positions("heating_mw")
        self._building_leader = self._leader[: len(self._heating)]
        limits_c = (program.read(f"t_room_{name}_c", problem.data) for name in ("drift", "least"))
        self._holding_mw, _ = setup.rooms.holding(*limits_c)

    @classmethod
    def of(cls, problem: Problem) -> "Groups | None":
        """None where each substation moves alone."""
        substations = len(problem.network.layout.substations)
        default = GROUPS if substations > MANY_SUBSTATIONS else substations
        count = problem.setup.system.control.valve_groups or default
        return (
            cls(problem, count) if count < substations and not problem.setup.self_acting else None
        )

    def breaks_limits(self, point: Array) -> bool:
        """Under the point's own data."""
        program = self._problem.program
        lower, upper = program.bounds(point)
        breach = np.maximum(lower - point[: len(lower)], point[: len(upper)] - upper)
        return bool((breach > program.hinted("local_tolerance")).any())

    def follow(self, basic: Mask) -> None:
        """Mend a guess at the basis: only a leader's heating is left to hold its room."""
        led = self._building_leader != np.arange(len(self._heating))
        basic[self._heating[led]] = False
        basic[self._problem.program.positions("t_room_c")[led]] = True

    def tied(
        self, program: LinearProgram, around: Array
    ) -> tuple[LinearProgram, sparse.csc_array, Array]:
        """The program in the leaders' columns, and the matrix and offset that lead back."""
        rated_kg_s = self._problem.network.layout.substation_max_kg_s[self._leader, None]
        k_per_mw = self._problem.setup.rooms.k_per_mw[:, :1, 0]
        warming = np.broadcast_to(k_per_mw[self._building_leader] / k_per_mw, self._heating.shape)
        member = np.append(self._valves, self._heating)
        leader = np.append(self._valves[self._leader], self._heating[self._building_leader])
        share = np.append(around[self._valves] / rated_kg_s, warming)
        offset = np.zeros(len(program.cost))
        offset[self._heating] = self._holding_mw - warming * self._holding_mw[self._building_leader]

        lower, upper, moves = program.lower.copy(), program.upper.copy(), share > 1e-9
        lower[member] = upper[member] = 0.0
        upper[leader] = np.inf
        ranges = np.array([program.lower, program.upper]) - offset
        least, most = ranges[:, member[moves]] / share[moves]
        np.maximum.at(lower, leader[moves], least)
        np.minimum.at(upper, leader[moves], most)

        own = np.ones(len(offset))
        own[leader] = 0.0
        ties = sparse.diags_array(own) + sparse.csc_array(
            (share, (member, leader)), (len(own),) * 2
        )
        moved = program.matrix @ offset
        tied = replace(
            program,
            lower=lower,
            upper=np.maximum(lower, upper),
            matrix=sparse.csc_array(program.matrix @ ties),
            row_lower=program.row_lower - moved,
            row_upper=program.row_upper - moved,
        )
        return tied, ties, offset

    def balanced(self, point: Array) -> Array:
        """Flows with each group's total shared out by what its substations need at this point."""
        problem, program = self._problem, self._problem.program
        flows_kg_s, valves = problem.flows(point).copy(), problem.network.circuit.substations
        q_mw, t_room_c = problem.loads.q_mw.copy(), problem.loads.t_room_c.copy()
        q_mw[: len(self._heating)] = point[self._heating]
        t_room_c[: len(self._heating)] = program.read("t_room_c", point)
        needed_kg_s = nominal.carrying_flows(
            replace(problem.loads, q_mw=q_mw, t_room_c=t_room_c),
            point[problem.tangents.inlets],
            program.read("t_cooled_least_c", point),
        )
        needed_kg_s = np.maximum(needed_kg_s, problem.least_kg_s[valves]) + 1e-12
        together = self._leader[:, None] == self._leader
        part = needed_kg_s / (together @ needed_kg_s)
        flows_kg_s[valves] = part * (together @ flows_kg_s[valves])
        return problem.allowed(flows_kg_s, problem.flows(point))

    def farthest(self, move: Array) -> Array:
        """[branch, step], with each valve's entry replaced by the largest in its group."""
        valves = self._problem.network.circuit.substations
        size = np.zeros_like(move[valves])
        np.maximum.at(size, self._leader, np.abs(move[valves]))
        return np.vstack([np.sign(move[valves]) * size[self._leader], move[valves.stop :]])
