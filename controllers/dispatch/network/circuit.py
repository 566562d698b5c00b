"""What a plan needs of a heat network, whichever way its pipes run.

Flows are an array [branch, step]: the substations, then the sources, then the pipes' legs.
"""

from copy import copy

import numpy as np

from scenarios.arrays import Array
from scenarios.schema import System
from simulators.heat.friction import resistance
from simulators.heat.hydraulics import Hydraulics
from simulators.heat.layout import heat_layout
from simulators.laws.valve import Valves


class PipeNetwork:
    """The valves, the limits of the flows, and a friction law with fixed factors."""

    def __init__(self, system: System) -> None:
        self.layout = layout = heat_layout(system)
        self.hydraulics = Hydraulics(layout)
        self.valves = valves = Valves.of(system)
        self.substations = slice(0, len(layout.substations))
        self.sources = slice(self.substations.stop, self.substations.stop + len(layout.sources))
        self.is_bypass = np.isin(layout.substations, [*system.heat.bypasses])
        self.is_inlet = np.isin(layout.substations, [*system.remote_tanks])
        self.is_customer = ~(self.is_bypass | self.is_inlet)
        self.flows_are_free = bool((valves.is_self_acting & self.is_customer).any())
        """Whether some customers' flows follow from the temperature that reaches them."""
        planned_kg_s = system.control.min_flow_fraction * valves.max_kg_s * ~valves.is_self_acting
        self.valve_least_kg_s = np.maximum(planned_kg_s, valves.min_kg_s)
        self.always_kg_s = np.maximum(planned_kg_s * valves.is_building, valves.min_kg_s)
        """Buildings can take heat at any time. A consumer's valve may shut with its demand."""
        self.total_kg_s = float(valves.max_kg_s.sum())
        capacity_mw = np.zeros(len(layout.sources))
        for unit in system.heat_units.values():
            capacity_mw[layout.sources.index(unit.node)] += unit.q_max_mw
        for tank in system.remote_tanks.values():
            capacity_mw[layout.sources.index(tank.node)] += tank.discharge_max_mw
        self.source_rated_kg_s = self.total_kg_s * capacity_mw / (capacity_mw.sum() or 1.0)
        limits = [system.heat.pipes[name].m_max_kg_s for name in layout.pipes]
        self.pipe_limit_kg_s = np.array([limit or np.inf for limit in limits])

        # Friction is held at that of the rated flows, or of a slow but turbulent flow if greater.
        rated = self._injection(valves.max_kg_s, self.source_rated_kg_s)
        slow_kg_s = 0.3 * layout.water_kg / layout.length_m
        rated_kg_s = np.maximum(np.abs(self.hydraulics.flows(rated)), slow_kg_s)
        self.resistance = resistance(layout, rated_kg_s)

    def with_idle(self, buildings: tuple[int, ...]) -> "PipeNetwork":
        """These need no heat, so their valves may shut as a consumer's does."""
        network = copy(self)
        network.always_kg_s = self.always_kg_s.copy()
        network.always_kg_s[list(buildings)] = 0.0
        return network

    def pipe_flows(self, substation_kg_s: Array, source_kg_s: Array) -> Array:
        """Positive from the layout's start to its end. Loops are solved exactly."""
        injection_kg_s = self._injection(substation_kg_s, source_kg_s)
        return self.hydraulics.flows(injection_kg_s, self.resistance)

    def _injection(self, substation_kg_s: Array, source_kg_s: Array) -> Array:
        injection_kg_s = np.zeros((len(self.layout.nodes), *substation_kg_s.shape[1:]))
        np.subtract.at(injection_kg_s, self.layout.substation_node, substation_kg_s)
        injection_kg_s[self.layout.source_node] += source_kg_s
        return injection_kg_s


def shared_out(total_kg_s: Array, shares: Array) -> Array:
    """[source, step]: the total flow in these proportions, or in equal ones where all are zero."""
    shares = shares + 1e-30 * (shares.sum(axis=0) == 0)
    return shares / shares.sum(axis=0) * total_kg_s
