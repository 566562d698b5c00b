"""The heat network with the directions that one solve allows."""

from typing import Any

import numpy as np

from controllers.dispatch.network.circuit import PipeNetwork, shared_out
from scenarios.arrays import Array, Mask

# A balance of no water at all says nothing about its temperature, so a linearised plan could never
# start a flow again. Sources at the end of a line keep this part of their rated flow, and pipes
# this part of their nominal flow.
TRICKLE = 0.01
FORWARD, BACKWARD, BOTH = 1, 0, 2


def directions(pipe_kg_s: Array, earlier: tuple[int, ...] | None = None) -> tuple[int, ...]:
    """By pipe, the ways that flows [pipe, step] take.

    A pipe that was two-way stays so, which saves compiling the model anew.
    """
    forward, backward = (pipe_kg_s > 0).any(axis=1), (pipe_kg_s < 0).any(axis=1)
    ways = np.select([forward & backward, backward], [BOTH, BACKWARD], FORWARD)
    if earlier is not None and len(earlier) == len(ways):
        ways = np.where(np.equal(earlier, BOTH) | ~(forward | backward), earlier, ways)
    return tuple(ways.tolist())


class DirectedNetwork:
    """Along each leg, supply water runs from `upstream` to `downstream`, and return water back."""

    def __init__(self, circuit: PipeNetwork, ways: tuple[int, ...]) -> None:
        layout = circuit.layout
        self.circuit, self.layout = circuit, layout
        self.forward = np.not_equal(ways, BACKWARD)
        """By pipe: whether its first leg runs from the layout's start to its end."""
        self.two_way = np.flatnonzero(np.equal(ways, BOTH))
        self.pipe = pipe = np.append(np.arange(len(ways)), self.two_way)
        """By leg."""
        self.legs = slice(circuit.sources.stop, circuit.sources.stop + len(pipe))
        self.sign = np.append(np.where(self.forward, 1.0, -1.0), -np.ones(len(self.two_way)))
        self.upstream = np.where(self.sign > 0, layout.start[pipe], layout.end[pipe])
        self.downstream = np.where(self.sign > 0, layout.end[pipe], layout.start[pipe])
        self.loops = circuit.hydraulics.loops[pipe] * self.sign[:, None]
        self._reverses = np.isin(pipe, self.two_way)

        # A pipe on no loop, with no source beyond it, carries just what is drawn beyond it.
        beyond = circuit.hydraulics.flows(np.eye(len(layout.nodes)), circuit.resistance)[pipe] != 0
        radial = self._radial = ~self.loops.any(axis=1) & ~beyond[:, layout.source_node].any(axis=1)
        serves = beyond[:, layout.substation_node]
        self.leg_least_kg_s = np.where(radial, serves @ circuit.always_kg_s, 0.0)
        self.leg_most_kg_s = np.where(
            radial, serves @ layout.substation_max_kg_s, circuit.total_kg_s
        )
        self.is_live = self.leg_most_kg_s > 0

    def flows(self, substation_kg_s: Array, source_kg_s: Array) -> Array:
        """All flows from the valves', which the sources share in the given proportions."""
        source_kg_s = shared_out(substation_kg_s.sum(axis=0), source_kg_s)
        pipe_kg_s = self.circuit.pipe_flows(substation_kg_s, source_kg_s)
        leg_kg_s = pipe_kg_s[self.pipe] * self.sign[:, None]
        leg_kg_s[self._reverses] = np.maximum(leg_kg_s[self._reverses], 0.0)
        return np.vstack([substation_kg_s, source_kg_s, leg_kg_s])

    def pipe_kg_s(self, flows_kg_s: Array) -> Array:
        """[pipe, step], positive from the layout's start to its end."""
        pipe_kg_s = np.zeros((len(self.forward), flows_kg_s.shape[1]))
        np.add.at(pipe_kg_s, self.pipe, self.sign[:, None] * flows_kg_s[self.legs])
        return pipe_kg_s

    def floors_kg_s(self, nominal_kg_s: Array, valve_kg_s: Array) -> Array:
        """The least flow of each branch and step, which the nominal flows meet."""
        circuit = self.circuit
        arrives = (self.downstream == self.layout.source_node[:, None]) & self.is_live
        is_fed = arrives @ self._is_open(nominal_kg_s)
        source_kg_s = TRICKLE * circuit.source_rated_kg_s[:, None] * ~is_fed
        leg_kg_s = TRICKLE * nominal_kg_s[self.legs] * ~self._radial[:, None]
        return np.minimum(np.vstack([valve_kg_s, source_kg_s, leg_kg_s]), nominal_kg_s)

    def ceilings_kg_s(self, nominal_kg_s: Array, valve_kg_s: Array, shut_sources: Mask) -> Array:
        """The greatest flow of each branch and step. A pipe's limit yields to the nominal flow."""
        circuit = self.circuit
        source_kg_s = np.where(shut_sources, 0.0, circuit.total_kg_s)
        leg_kg_s = np.minimum(self.leg_most_kg_s, circuit.pipe_limit_kg_s[self.pipe])
        leg_kg_s = leg_kg_s[:, None] * self._is_open(nominal_kg_s)
        return np.maximum(np.vstack([valve_kg_s, source_kg_s, leg_kg_s]), nominal_kg_s)

    def nearest_allowed(self, wanted: Array, allowed: Array, lower: Array, upper: Array) -> Array:
        """Flows that obey the hydraulics, drawn toward `allowed` in steps that break a bound."""
        circuit = self.circuit
        # The master meets the loop law only to first order, so a loop's pipes may fall a bit short.
        lower = lower.copy()
        lower[self.legs][self.loops.any(axis=1)] /= 2
        slack_kg_s = 1e-7 * circuit.total_kg_s
        broken: Any = False  # by step
        for part in (0.0, 0.02, 0.1, 0.2, 0.3, 0.5, 0.5, 0.5, 1.0):
            wanted = wanted + part * broken * (allowed - wanted)
            wanted = self.flows(wanted[circuit.substations], wanted[circuit.sources])
            broken = ((wanted < lower - slack_kg_s) | (wanted > upper + slack_kg_s)).any(axis=0)
            if not broken.any():
                break
        return np.maximum(wanted, 0.0)

    def _is_open(self, nominal_kg_s: Array) -> Mask:
        """[leg, step]. A two-way pipe runs as the nominal flows do, or forward where they stand."""
        runs_back = self.pipe_kg_s(nominal_kg_s)[self.pipe] < 0
        return ~self._reverses[:, None] | (runs_back == (self.sign < 0)[:, None])
