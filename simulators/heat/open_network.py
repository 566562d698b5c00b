"""The flows that pumps of given heads drive through pipes and valves.

A substation passes its asked flow, or what its dp drives through an orifice that needs
`dp_min_bar` for that flow. A source holds its head, or stops at no flow or at its greatest.
Every one of these laws is monotone, as is friction. So there is one solution, and a further source
or a higher head lowers the pressure at no node.

The laws are the optimality conditions of a convex problem with bounds, and are solved as such:
by Newton's method on the nodes' pressures, from inside the bounds (a primal-dual interior point).
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from scenarios.arrays import Array, Indices
from simulators.heat.friction import drop_and_slope
from simulators.heat.hydraulics import Hydraulics
from simulators.heat.layout import HeatLayout

_NEWTON_STEPS = 80
_TOLERANCE = 1e-11  # of the greatest head
_AT_BOUND = 1e-7  # of a valve's or pump's greatest flow
_LEAK = 1e-7  # of all flow, through a shut pipe: it fixes the pressure beyond
_CRACKING_BAR = 1e-5  # opens a valve; keeps round-off from taking a starved node's dp under zero


@dataclass(frozen=True)
class OperatingPoint:
    substation_kg_s: Array
    source_kg_s: Array
    pipe_kg_s: Array
    dp_bar: Array  # at each node
    dp_per_head: Array  # [source, node]: how dp follows a running source's, if the others' stay


@dataclass(frozen=True)
class _Ports:
    """Substations and sources alike. Between its bounds, sign·dp = idle_bar + orifice_bar·part²."""

    node: Indices
    sign: Array  # +1 draws from the supply side, −1 feeds it
    most_kg_s: Array
    idle_bar: Array
    orifice_bar: Array


class OpenNetwork:
    """The network with its valves as wide open as their asked flows allow."""

    def __init__(self, layout: HeatLayout, hydraulics: Hydraulics, dp_min_bar: float) -> None:
        self._layout = layout
        self._hydraulics = hydraulics
        self._dp_min_bar = dp_min_bar
        start, end, nodes = layout.start, layout.end, np.arange(len(layout.nodes))
        rows = np.concatenate([start, end, start, end, nodes])
        columns = np.concatenate([end, start, start, end, nodes])
        # The matrix keeps its pattern, so each Newton step only sums its entries into place.
        places, self._place = np.unique(columns * len(nodes) + rows, return_inverse=True)
        self._matrix = sparse.csc_array(
            (np.ones(len(places)), (places % len(nodes), places // len(nodes)))
        )

    def operating_point(
        self, asked_kg_s: Array, source_most_kg_s: Array, head_bar: Array
    ) -> OperatingPoint:
        """Some substation must ask for flow, and some source must be able to give it."""
        layout, counts = self._layout, [len(asked_kg_s), len(head_bar)]
        source_most_kg_s = np.minimum(source_most_kg_s, 2 * asked_kg_s.sum())
        ports = _Ports(
            node=np.concatenate([layout.substation_node, layout.source_node]),
            sign=np.repeat([1.0, -1.0], counts),
            most_kg_s=np.concatenate([asked_kg_s, source_most_kg_s]),
            idle_bar=np.concatenate([np.full(counts[0], _CRACKING_BAR), -head_bar]),
            orifice_bar=np.repeat([self._dp_min_bar, 0.0], counts),
        )
        totals_kg_s = np.array([asked_kg_s.sum(), source_most_kg_s.sum()])
        balanced_part = np.repeat(totals_kg_s.min() / 2 / totals_kg_s, counts)
        part, *in_network = self._solve(ports, balanced_part, max(head_bar.max(), 1.0))
        part = np.select([part < _AT_BOUND, part > 1 - _AT_BOUND], [0.0, 1.0], part)
        m_kg_s = part * ports.most_kg_s
        return OperatingPoint(m_kg_s[: counts[0]], m_kg_s[counts[0] :], *in_network)

    def _solve(self, ports: _Ports, part: Array, scale_bar: float) -> tuple[Array, ...]:
        """Each port's part of its greatest flow, and the rest of an `OperatingPoint`."""
        start, end = self._layout.start, self._layout.end
        drawn_kg_s = ports.sign * ports.most_kg_s
        m_kg_s = self._hydraulics.flows(-self._by_node(ports.node, drawn_kg_s * part))
        dp_bar = np.full(len(self._layout.nodes), scale_bar / 2)
        room = np.array([part, 1 - part])  # [bound, port]: the way to no flow and to the greatest
        held_bar = np.full_like(room, scale_bar)  # the pressure that each bound takes up
        centring = 0.3
        for _ in range(_NEWTON_STEPS):
            drop_bar, pipe_gain = self._friction(m_kg_s, scale_bar, ports.most_kg_s @ room[0])
            pipe_error_bar = dp_bar[start] - dp_bar[end] - drop_bar
            error_bar = np.abs(pipe_error_bar).max(initial=0.0)
            gap_bar = (room * held_bar).mean()
            barrier_bar = max(centring * gap_bar, min(gap_bar, 1e-3 * error_bar))

            law_bar = ports.idle_bar + ports.orifice_bar * room[0] ** 2
            port_error_bar = ports.sign * dp_bar[ports.node] - law_bar
            port_error_bar += barrier_bar * (1 / room[0] - 1 / room[1])
            port_slope_bar = 2 * ports.orifice_bar * room[0] + (held_bar / room).sum(axis=0)
            port_gain = ports.most_kg_s / port_slope_bar
            if gap_bar < _TOLERANCE * scale_bar and error_bar < 1e3 * _TOLERANCE * scale_bar:
                break

            # What each node would lack if the flows met their laws at the present pressures.
            pipe_kg_s = m_kg_s + pipe_gain * pipe_error_bar
            port_kg_s = drawn_kg_s * (room[0] + port_error_bar / port_slope_bar)
            leaving_kg_s = self._by_node(start, pipe_kg_s) - self._by_node(end, pipe_kg_s)
            continuity = self._factorise(pipe_gain, self._by_node(ports.node, port_gain))
            rise_bar = -continuity.solve(leaving_kg_s + self._by_node(ports.node, port_kg_s))

            opening = (port_error_bar + ports.sign * rise_bar[ports.node]) / port_slope_bar
            more_room = np.array([opening, -opening])
            more_held_bar = (barrier_bar - held_bar * more_room) / room - held_bar
            used_up = max((-more_room / room).max(), (-more_held_bar / held_bar).max())
            step = 0.995 / max(used_up, 0.995)  # stops short of the nearest bound
            m_kg_s = m_kg_s + step * pipe_gain * (pipe_error_bar + rise_bar[start] - rise_bar[end])
            dp_bar = dp_bar + step * rise_bar
            room, held_bar = room + step * more_room, held_bar + step * more_held_bar
            centring = min(max((1 - step) ** 2, 0.02), 0.5)
        is_running = (drawn_kg_s < 0) & (room[0] >= _AT_BOUND)
        port_gain[is_running] = 1e3 * max(pipe_gain.max(initial=0.0), port_gain.max())
        return room[0], m_kg_s, dp_bar, self._dp_per_head(ports, pipe_gain, port_gain)

    def _dp_per_head(self, ports: _Ports, pipe_gain: Array, port_gain: Array) -> Array:
        source_node = self._layout.source_node
        feeds = np.zeros((len(self._layout.nodes), len(source_node)))
        feeds[source_node, np.arange(len(source_node))] = port_gain[ports.sign < 0]
        return self._factorise(pipe_gain, self._by_node(ports.node, port_gain)).solve(feeds).T

    def _friction(self, m_kg_s: Array, scale_bar: float, scale_kg_s: float) -> tuple[Array, Array]:
        """The drop along each pair of pipes, and the flow that one more bar would add."""
        drop_bar, slope = drop_and_slope(self._hydraulics.pipework.friction.T, m_kg_s)
        # Standing water in a wide pipe would have a gain that swamps all others.
        slope = np.maximum(slope, 0.5e-7 * scale_bar / scale_kg_s)
        shut = [*self._layout.shut]
        slope[shut] = scale_bar / (_LEAK * scale_kg_s)
        drop_bar[shut] = slope[shut] * m_kg_s[shut]
        return 2 * drop_bar, 1 / (2 * slope)

    def _factorise(self, pipe_gain: Array, node_gain: Array) -> SuperLU:
        """The flow that leaves each node, per bar that each node's dp rises."""
        # With every port at a bound, nothing else would fix the level of the pressures.
        node_gain = node_gain + 1e-15 * pipe_gain.max(initial=0.0)
        entries = np.concatenate([-pipe_gain, -pipe_gain, pipe_gain, pipe_gain, node_gain])
        self._matrix.data = np.bincount(self._place, entries)
        return splu(self._matrix)

    def _by_node(self, node: Indices, values: Array) -> Array:
        return np.bincount(node, values, len(self._layout.nodes)).astype(float, copy=False)
