"""The heat network with a direction chosen for each pipe, as one solve sees it.

Flows are an array [branch, step]: the substations, then the sources, then the pipes.
"""

from typing import Any

import numpy as np

from scenarios.arrays import Array, Mask
from scenarios.schema import System
from simulators.heat.hydraulics import Hydraulics, resistance
from simulators.heat.layout import HeatLayout

# A balance of no water at all says nothing about its temperature, so a linearised plan could never
# start a flow again. Sources at the end of a line keep this part of their rated flow, and pipes
# this part of their nominal flow.
TRICKLE = 0.01


class Circuit:
    """What does not depend on the directions."""

    def __init__(self, system: System, layout: HeatLayout) -> None:
        self.layout = layout
        self.hydraulics = Hydraulics(layout)
        self.substations = slice(0, len(layout.substations))
        self.sources = slice(self.substations.stop, self.substations.stop + len(layout.sources))
        self.pipes = slice(self.sources.stop, self.sources.stop + len(layout.pipes))
        self.valve_least_kg_s = system.control.min_flow_fraction * layout.substation_max_kg_s
        self.always_kg_s = self.valve_least_kg_s * np.isin(layout.substations, [*system.buildings])
        """Buildings can take heat at any time. A consumer's valve may shut with its demand."""
        self.total_kg_s = float(layout.substation_max_kg_s.sum())
        units = system.heat_units.values()
        capacity_mw = np.array(
            [sum(unit.q_max_mw for unit in units if unit.node == node) for node in layout.sources]
        )
        self.source_rated_kg_s = self.total_kg_s * capacity_mw / (capacity_mw.sum() or 1.0)
        limits = [system.heat.pipes[name].m_max_kg_s for name in layout.pipes]
        self.pipe_limit_kg_s = np.array([limit or np.inf for limit in limits])

        # Friction is held at that of the rated flows, or of a slow but turbulent flow if greater.
        rated = self._injection(layout.substation_max_kg_s, self.source_rated_kg_s)
        slow_kg_s = 0.3 * layout.water_kg / layout.length_m
        rated_kg_s = np.maximum(np.abs(self.hydraulics.flows(rated)), slow_kg_s)
        self.resistance = resistance(layout, rated_kg_s)

    def pipe_flows(self, substation_kg_s: Array, source_kg_s: Array) -> Array:
        """Positive from the layout's start to its end. Loops are solved exactly."""
        injection_kg_s = self._injection(substation_kg_s, source_kg_s)
        return self.hydraulics.flows(injection_kg_s, self.resistance)

    def _injection(self, substation_kg_s: Array, source_kg_s: Array) -> Array:
        injection_kg_s = np.zeros((len(self.layout.nodes), *substation_kg_s.shape[1:]))
        np.subtract.at(injection_kg_s, self.layout.substation_node, substation_kg_s)
        injection_kg_s[self.layout.source_node] += source_kg_s
        return injection_kg_s


class DirectedNetwork:
    """Supply water runs from `upstream` to `downstream`, and return water back."""

    def __init__(self, circuit: Circuit, forward: Mask) -> None:
        layout = circuit.layout
        self.circuit, self.layout, self.forward = circuit, layout, forward
        self.sign = np.where(forward, 1.0, -1.0)
        self.upstream = np.where(forward, layout.start, layout.end)
        self.downstream = np.where(forward, layout.end, layout.start)
        self.loops = circuit.hydraulics.loops * self.sign[:, None]

        # A pipe on no loop, with no source beyond it, carries just what is drawn beyond it.
        beyond = circuit.hydraulics.flows(np.eye(len(layout.nodes)), circuit.resistance) != 0
        radial = self._radial = ~self.loops.any(axis=1) & ~beyond[:, layout.source_node].any(axis=1)
        serves = beyond[:, layout.substation_node]
        self.pipe_least_kg_s = np.where(radial, serves @ circuit.always_kg_s, 0.0)
        self.pipe_most_kg_s = np.where(
            radial, serves @ layout.substation_max_kg_s, circuit.total_kg_s
        )
        self.is_live = self.pipe_most_kg_s > 0
        self.is_fed = np.isin(layout.source_node, self.downstream[self.is_live])
        """By source: whether other supply water arrives at its node."""

    def flows(self, substation_kg_s: Array, source_kg_s: Array) -> Array:
        """All flows from the valves', which the sources share in the given proportions."""
        share = source_kg_s + 1e-30 * (source_kg_s.sum(axis=0) == 0)
        source_kg_s = share / share.sum(axis=0) * substation_kg_s.sum(axis=0)
        pipe_kg_s = self.circuit.pipe_flows(substation_kg_s, source_kg_s) * self.sign[:, None]
        return np.vstack([substation_kg_s, source_kg_s, pipe_kg_s])

    def floors_kg_s(self, nominal_kg_s: Array, valve_kg_s: Array) -> Array:
        """The least flow of each branch and step, which the nominal flows meet."""
        circuit = self.circuit
        floors_kg_s = np.zeros((len(nominal_kg_s), valve_kg_s.shape[1]))
        floors_kg_s[circuit.substations] = valve_kg_s
        floors_kg_s[circuit.sources].T[:] = TRICKLE * circuit.source_rated_kg_s * ~self.is_fed
        floors_kg_s[circuit.pipes].T[:] = TRICKLE * nominal_kg_s[circuit.pipes] * ~self._radial
        return np.minimum(floors_kg_s, nominal_kg_s[:, None])

    def ceilings_kg_s(self, nominal_kg_s: Array, shut_sources: Mask) -> Array:
        """The greatest flow of each branch. A pipe's limit yields only to the valves' least."""
        circuit = self.circuit
        source_kg_s = np.where(shut_sources, 0.0, circuit.total_kg_s)
        pipe_kg_s = np.minimum(self.pipe_most_kg_s, circuit.pipe_limit_kg_s)
        ceilings_kg_s = np.concatenate([self.layout.substation_max_kg_s, source_kg_s, pipe_kg_s])
        return np.maximum(ceilings_kg_s, nominal_kg_s)

    def nearest_allowed(self, wanted: Array, allowed: Array, lower: Array, upper: Array) -> Array:
        """Flows that obey the hydraulics, drawn toward `allowed` in steps that break a bound."""
        circuit = self.circuit
        # The master meets the loop law only to first order, so a loop's pipes may fall a bit short.
        lower = lower.copy()
        lower[circuit.pipes][self.loops.any(axis=1)] /= 2
        slack_kg_s = 1e-7 * circuit.total_kg_s
        broken: Any = False  # by step
        for part in (0.0, 0.02, 0.1, 0.2, 0.3, 0.5, 0.5, 0.5, 1.0):
            wanted = wanted + part * broken * (allowed - wanted)
            wanted = self.flows(wanted[circuit.substations], wanted[circuit.sources])
            broken = ((wanted < lower - slack_kg_s) | (wanted > upper + slack_kg_s)).any(axis=0)
            if not broken.any():
                break
        return np.maximum(wanted, 0.0)
