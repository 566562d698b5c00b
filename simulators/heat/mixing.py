"""Node temperatures: all water that enters a node mixes, and leaves at one temperature."""

from functools import cached_property

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import SuperLU, splu

from scenarios.arrays import Array, Indices
from simulators.heat.layout import HeatLayout
from simulators.heat.pipes import Transfer

# A sweep for each pipe in a row costs nodes × depth. Beyond this size, a factorisation costs less.
MOST_SWEPT_NODES = 1000


class Mixing:
    """One side of the network over one step, as a linear map from its feeds to its nodes.

    Feeds are the sources on the supply side, and the substations on the return side. A node that
    no water enters has `t_standing_c`.
    """

    def __init__(
        self,
        layout: HeatLayout,
        pipe_kg_s: Array,
        transfer: Transfer,
        feed_node: Indices,
        feed_kg_s: Array,
        t_standing_c: Array,
    ) -> None:
        self._size = len(layout.nodes)
        self.upstream = np.where(pipe_kg_s >= 0, layout.start, layout.end)
        """The node that feeds each pipe."""
        downstream = layout.start + layout.end - self.upstream
        pipe_kg_s = np.abs(pipe_kg_s)
        inflow_kg_s = self._total(downstream, pipe_kg_s) + self._total(feed_node, feed_kg_s)
        standing = inflow_kg_s == 0
        inflow_kg_s = inflow_kg_s + standing
        pipe_share = pipe_kg_s / inflow_kg_s[downstream]
        self._feed_node = feed_node
        self._feed_share = feed_kg_s / inflow_kg_s[feed_node]
        from_pipes_c = self._total(downstream, pipe_share * transfer.offset_c)
        self._known_c = np.where(standing, t_standing_c, from_pipes_c)
        self._downstream = downstream
        self._passed_on = pipe_share * transfer.gain

    def node_temperatures_c(self, t_feed_c: Array) -> Array:
        mixed_c = self._known_c + self._total(self._feed_node, self._feed_share * t_feed_c)
        if self._size > MOST_SWEPT_NODES:
            return self._factors.solve(mixed_c)
        # Water that passes a whole pipe within the step carries each node's part one node further.
        # It runs down the pressure, so it meets no node twice.
        carried_c = mixed_c
        for _ in range(self._size):
            carried_c = self._total(self._downstream, self._passed_on * carried_c[self.upstream])
            if not np.count_nonzero(carried_c):
                break
            mixed_c = mixed_c + carried_c
        return mixed_c

    @cached_property
    def _factors(self) -> SuperLU:
        """Of I − A, where A[node, upstream] is the part of a temperature that is passed on."""
        nodes = np.arange(self._size)
        entries = np.concatenate([np.ones(self._size), -self._passed_on])
        places = np.concatenate([nodes, self._downstream]), np.concatenate([nodes, self.upstream])
        # Nearly a tree, so there are no dense blocks to look for.
        return splu(csc_array((entries, places)), relax=1, panel_size=1)

    def _total(self, node: Indices, values: Array) -> Array:
        return np.bincount(node, values, self._size).astype(float, copy=False)
