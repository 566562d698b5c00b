"""The law of the self-acting valves, as its tangent at the supply temperatures of a point."""

import numpy as np
from pyomo.core import ConcreteModel

from controllers.dispatch.compile.program import Program
from controllers.dispatch.model.setup import ModelSetup
from controllers.dispatch.model.thermal import SUPPLY
from controllers.dispatch.network.steady_state import Loads
from scenarios.arrays import Array

HALF_SPAN_K = 0.1  # of the central difference, which also rounds off the law's kinks


class ValveTangents:
    NAMES = ("valve_slope_kg_s_k", "valve_intercept_kg_s")

    def __init__(self, model: ConcreteModel, setup: ModelSetup, program: Program) -> None:
        inlets = (model.t_node_c[SUPPLY, node] for node in setup.network.layout.substation_node)
        positions = [[program.position(entry) for entry in row] for row in inlets]
        self.inlets = np.array(positions, dtype=np.intp).reshape(-1, len(setup.hours))
        """[substation, step]: where each one's supply temperature lies in a point."""
        self._valves = setup.self_acting
        self._slopes, self._intercepts = map(program.positions, self.NAMES)

    def refresh(self, point: Array, loads: Loads, t_supply_c: Array) -> None:
        """Writes the tangents into the point's data."""
        if not self._valves:
            return
        colder_kg_s, m_kg_s, warmer_kg_s = (
            loads.flow_kg_s(t_supply_c + shift_k)[self._valves]
            for shift_k in (-HALF_SPAN_K, 0.0, HALF_SPAN_K)
        )
        point[self._slopes] = slope = (warmer_kg_s - colder_kg_s) / (2 * HALF_SPAN_K)
        point[self._intercepts] = m_kg_s - slope * t_supply_c[self._valves]
