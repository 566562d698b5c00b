"""What one solve hands to the next: its master's vertex and its line limits."""

from dataclasses import dataclass, replace

import numpy as np

from controllers.dispatch.compile.lines import Limit
from controllers.dispatch.compile.problem import Problem, Solution, Topology, Vertex
from scenarios.arrays import Array
from simulators.signals import Saved, packed, unpacked


@dataclass(frozen=True)
class WarmStart:
    topology: Topology
    signature: int | None  # of the program; another version's vertex would be misread
    flows_kg_s: Array
    demand_mw: Array
    watched: list[Limit]
    vertex: Vertex | None  # its point lacks the weights, which follow from the flows

    @classmethod
    def after(cls, problem: Problem, solution: Solution) -> "WarmStart":
        vertex = solution.vertex
        if vertex:
            vertex = replace(vertex, point=np.delete(vertex.point, problem.program.weights))
        flows_kg_s = problem.flows(solution.point)
        demand_mw = problem.program.read("demand_mw", solution.point)
        model = problem.topology, problem.program.signature
        return cls(*model, flows_kg_s, demand_mw, list(problem.lines.watched), vertex)

    def fits(self, problem: Problem) -> bool:
        """A run may be resumed by a version that reduces its network in another way."""
        return len(self.topology.directions) == len(problem.topology.directions)

    def shifted(self, problem: Problem, elapsed_s: float) -> tuple[Array, Vertex | None]:
        """Each step gets the flows that stood for its time in the last solve.

        The vertex stays where it was, with the data under which its basis was optimal. Shifting
        either takes up to five times the pivots.
        """
        edges_s, circuit = problem.setup.edges_s, problem.network.circuit
        middles_s = (edges_s[:-1] + edges_s[1:]) / 2 + elapsed_s
        earlier = np.minimum(np.searchsorted(edges_s, middles_s) - 1, problem.steps - 1)
        flows_kg_s, before_mw = self.flows_kg_s[:, earlier], self.demand_mw[:, earlier]
        # A consumer's flow follows its demand, which differs from one forecast to the next.
        now_mw = problem.program.read("demand_mw", problem.data)
        consumers = flows_kg_s[len(problem.setup.system.buildings) :][: len(now_mw)]
        consumers *= now_mw / np.maximum(before_mw, 1e-9)
        flows_kg_s = problem.network.flows(
            flows_kg_s[circuit.substations], flows_kg_s[circuit.sources]
        )
        flows_kg_s = problem.allowed(flows_kg_s, problem.nominal_kg_s)
        if (problem.topology, problem.program.signature) != (self.topology, self.signature):
            return flows_kg_s, None
        problem.lines.add([limit for limit in self.watched if limit not in problem.lines.watched])
        if self.vertex is None:
            return flows_kg_s, None
        added = len(problem.program.rows.lower) - len(self.vertex.basic_rows)
        basic_rows = np.pad(self.vertex.basic_rows, (0, added), constant_values=True)
        decided, data = np.split(self.vertex.point, [len(problem.lower)])
        point = problem.at_flows(problem.flows(decided), decided)
        point[problem.program.data] = data
        return flows_kg_s, replace(self.vertex, point=point, basic_rows=basic_rows)

    def to_state(self) -> Saved:
        vertex = self.vertex
        arrays = (vertex.point, vertex.basic_variables, vertex.basic_rows) if vertex else ()
        return {
            "topology": self.topology._asdict(),
            "signature": self.signature,
            "flows_kg_s": self.flows_kg_s.tolist(),
            "demand_mw": self.demand_mw.tolist(),
            "watched": [list(limit) for limit in self.watched],
            "vertex": [*map(packed, arrays)],
            "grouped": bool(vertex and vertex.grouped),
        }

    @classmethod
    def from_state(cls, state: Saved, steps: int) -> "WarmStart":
        ways, grid_states, ceiling_mw, *idle = state["topology"].values()
        arrays = [*map(unpacked, state["vertex"])]
        return cls(
            Topology(
                tuple(map(int, ways)), tuple(map(tuple, grid_states)), ceiling_mw, *map(tuple, idle)
            ),
            state.get("signature"),
            np.reshape(state["flows_kg_s"], (-1, steps)),
            np.reshape(state["demand_mw"], (-1, steps)),
            [*map(tuple, state["watched"])],
            Vertex(arrays[0], arrays[1], arrays[2], state["grouped"]) if arrays else None,
        )
