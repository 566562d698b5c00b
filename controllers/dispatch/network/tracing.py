"""Following the supply water through a network at given flows, from node to node."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from scenarios.arrays import Array, Indices, Mask
from simulators.heat.layout import HeatLayout


class Tracer:
    """Flows are [pipe or node, step], and each step is a steady state of its own.

    All water that enters a node mixes, so whatever it carries obeys one linear system.
    """

    def __init__(self, layout: HeatLayout, pipe_kg_s: Array, source_kg_s: Array) -> None:
        self._layout, self._shape = layout, (len(layout.nodes), pipe_kg_s.shape[1])
        self.pipe_kg_s = np.abs(pipe_kg_s)
        self.upstream = np.where(pipe_kg_s >= 0, layout.start[:, None], layout.end[:, None])
        self.downstream = (layout.start + layout.end)[:, None] - self.upstream
        self._sent_kg_s = np.zeros(self._shape)
        self._sent_kg_s[layout.source_node] = source_kg_s
        self.node_kg_s = self.arriving(self.pipe_kg_s) + self._sent_kg_s

    def arriving(self, by_pipe: Array) -> Array:
        """[node, step]: the sum over the pipes that lead to each node."""
        flat = self._flat(self.downstream)
        total = np.bincount(flat, by_pipe.ravel(), np.prod(self._shape))
        return total.astype(float).reshape(self._shape)

    def retained(self) -> Array:
        """[node, step]: the part of the sent water's excess over the ground that arrives."""
        loss_kg_s = self._layout.loss_w_k[:, None] / self._layout.water.specific_heat_j_kgk
        gain = np.exp(-loss_kg_s / np.maximum(self.pipe_kg_s, 1e-30))
        return splu(self._balance(gain)).solve(self._sent_kg_s.ravel()).reshape(self._shape)

    def accumulated(self, gain: Array) -> Array:
        """[node, step]: what each kilogram has gathered, from gains per second at the nodes."""
        return self._lossless.solve(gain.ravel()).reshape(self._shape)

    def age_gain(self, mass_kg: Array, weight: Array | float = 1.0) -> Array:
        """What makes `accumulated` the seconds spent in pipes of these masses, each weighted."""
        return self.arriving(mass_kg[:, None] * (self.pipe_kg_s > 0) * weight)

    def onward(self, gain: Array) -> Array:
        """[node, step]: what each kilogram has yet to gather on its way to the substations."""
        return self._lossless.solve(gain.ravel(), "T").reshape(self._shape)

    def leads_to(self, nodes: Indices) -> Mask:
        """By node: whether its water goes on to one of these in some step."""
        is_goal = np.isin(np.arange(self._shape[0]), nodes)
        return self.onward(is_goal[:, None] * np.ones(self._shape)).max(axis=1) > 1e-12

    @cached_property
    def _lossless(self) -> SuperLU:
        return splu(self._balance(np.ones(1)))

    def _balance(self, pipe_gain: Array) -> sparse.csc_array:
        size = self.node_kg_s.size
        ends = self._flat(self.downstream), self._flat(self.upstream)
        passed_on = sparse.csc_array(((pipe_gain * self.pipe_kg_s).ravel(), ends), (size, size))
        through_kg_s = np.where(self.node_kg_s > 0, self.node_kg_s, 1.0).ravel()
        return sparse.csc_array(sparse.diags_array(through_kg_s) - passed_on)

    def _flat(self, node: np.ndarray) -> np.ndarray:
        return (node * self._shape[1] + np.arange(self._shape[1])).ravel()
