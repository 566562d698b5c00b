"""The laws that are no products of variables, as data that is drawn anew at each point."""

import numpy as np
from pyomo.core import ConcreteModel

from controllers.dispatch.compile.program import Program
from controllers.dispatch.model.setup import ModelSetup
from controllers.dispatch.model.thermal import SUPPLY
from controllers.dispatch.network.steady_state import Loads
from scenarios.arrays import Array

HALF_SPAN_K = 0.1  # of the central difference, which also rounds off the law's kinks


class Tangents:
    NAMES = ("valve_slope_kg_s_k", "valve_intercept_kg_s", "is_worst_node")

    def __init__(self, model: ConcreteModel, setup: ModelSetup, program: Program) -> None:
        layout = setup.network.layout
        inlets = (model.t_node_c[SUPPLY, node] for node in layout.substation_node)
        positions = [[program.position(entry) for entry in row] for row in inlets]
        self.inlets = np.array(positions, dtype=np.intp).reshape(-1, len(setup.hours))
        """[substation, step]: where each one's supply temperature lies in a point."""
        self._valves, self._network, self._program = setup.self_acting, setup.network, program
        self._slopes, self._intercepts, self._is_worst = map(program.positions, self.NAMES)
        self._served = np.unique(layout.substation_node)
        self._least_bar = program.positions("dp_least_bar")[self._served]

    def of_valves(self, point: Array, loads: Loads, t_supply_c: Array) -> None:
        """Writes the self-acting valves' law into the point's data."""
        if not self._valves:
            return
        colder_kg_s, m_kg_s, warmer_kg_s = (
            loads.flow_kg_s(t_supply_c + shift_k)[self._valves]
            for shift_k in (-HALF_SPAN_K, 0.0, HALF_SPAN_K)
        )
        point[self._slopes] = slope = (warmer_kg_s - colder_kg_s) / (2 * HALF_SPAN_K)
        point[self._intercepts] = m_kg_s - slope * t_supply_c[self._valves]

    def of_pumps(self, point: Array, flows_kg_s: Array) -> None:
        """Marks the node that needs the most head, in the steps in which power is unwanted.

        In all others the pumps' own cost keeps the head down, with no kink where two nodes tie.
        """
        read = self._program.read
        spilt_mw = read("curtail_mw", point).sum(axis=0) + read("surplus_mw", point).sum(axis=0)
        is_unwanted = (spilt_mw > 1e-6) | (read("price_per_mwh", point) <= 0).any(axis=0)
        if not (len(self._served) and is_unwanted.any()):
            return
        circuit = self._network.circuit
        pipe_kg_s = self._network.pipe_kg_s(flows_kg_s)
        loss_bar = circuit.hydraulics.head_loss_bar(pipe_kg_s, circuit.resistance[:, None])
        worst = np.argmax(loss_bar[self._served] + point[self._least_bar], axis=0)
        point[self._is_worst] = is_unwanted & (np.arange(len(self._served))[:, None] == worst)

    def marks_more_steps(self, point: Array, earlier: Array) -> bool:
        is_marked, was_marked = (each[self._is_worst].any(axis=0) for each in (point, earlier))
        return bool((is_marked & ~was_marked).any())
