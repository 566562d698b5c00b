"""How water passes through the pipes of a plan: weights, and their derivatives by the flows.

A parcel is the water that enters a pipe in one step; those with negative numbers are the cells
that fill it at the start. A weight is the flow with which one parcel leaves in one step.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy import sparse

from scenarios.arrays import Array, Indices
from simulators.heat.layout import HeatLayout
from simulators.laws.water_mass import heat_retained, mass_pushed_out

CELLS = 12
# What is still in the pipes at the end counts as leaving in one more step of this length.
FLUSH_S = 3600.0
# Standing water has one-sided derivatives; we want those of a flow that starts.
TRICKLE_KG_S = 1e-9


class Transport(ABC):
    """A list of weights. Flows are [pipe, step]."""

    pipe: Indices
    step: Indices
    parcel: Indices
    retained: Array  # the part of the parcel's excess over the ground that it keeps
    stores_heat: bool

    @abstractmethod
    def weights_kg_s(self, m_kg_s: Array) -> Array: ...

    @abstractmethod
    def jacobian(self, m_kg_s: Array) -> sparse.csr_array:
        """Of the weights by the flattened flows."""

    @abstractmethod
    def reach(self) -> sparse.csr_array:
        """Non-zero wherever the Jacobian can be, at any flow."""


class WaterMass(Transport):
    """The water mass method. The pipe's wall counts as water, which gives its delay and storage."""

    stores_heat = True

    def __init__(
        self, layout: HeatLayout, edges_s: Array, least_kg_s: Array, most_kg_s: Array
    ) -> None:
        specific_heat = layout.water.specific_heat_j_kgk
        self.mass_kg = layout.water_kg + layout.wall_j_k / specific_heat
        self._duration_s = np.diff(edges_s)
        self.pipe, self.step, column = np.nonzero(
            _can_meet(self.mass_kg, edges_s, least_kg_s, most_kg_s)
        )
        self.parcel = column - CELLS
        middle_s = (edges_s[:-1] + edges_s[1:]) / 2
        left_s = np.append(middle_s, edges_s[-1])[self.step]
        entered_s = np.append(np.zeros(CELLS), middle_s)[column]
        decay_per_s = layout.loss_w_k / (specific_heat * self.mass_kg)
        self.retained = heat_retained(decay_per_s[self.pipe], left_s - entered_s)
        self._leaving_s = np.append(self._duration_s, FLUSH_S)[self.step]

        # The mass that has entered a pipe before each step, from its flows.
        before = np.tri(len(edges_s), len(edges_s) - 1, -1) * self._duration_s
        self._entered = sparse.kron(sparse.eye_array(len(self.mass_kg)), before, format="csr")
        self._entered.eliminate_zeros()

    def weights_kg_s(self, m_kg_s: Array) -> Array:
        parcel_kg, pushed_kg = self._masses(m_kg_s)
        gone_kg = mass_pushed_out(parcel_kg[:, None, :], pushed_kg)
        column = self.parcel + CELLS
        left_kg = gone_kg[self.pipe, self.step + 1, column] - gone_kg[self.pipe, self.step, column]
        return left_kg / self._leaving_s

    def jacobian(self, m_kg_s: Array) -> sparse.csr_array:
        # On the axis of cumulative mass, a weight is the overlap of the parcel with the step's
        # outflow. Each of its two ends belongs to one of them, and moves with the flows before it.
        parcel_kg, pushed_kg = self._masses(m_kg_s + TRICKLE_KG_S)
        tail_kg = np.cumsum(parcel_kg, axis=1)[self.pipe, self.parcel + CELLS]
        head_kg = tail_kg - parcel_kg[self.pipe, self.parcel + CELLS]
        first_kg, last_kg = pushed_kg[self.pipe, self.step], pushed_kg[self.pipe, self.step + 1]
        overlaps = np.minimum(tail_kg, last_kg) > np.maximum(head_kg, first_kg)
        upper = np.where(last_kg < tail_kg, self.step + 1, self.parcel + 1)
        lower = np.where(first_kg > head_kg, self.step, self.parcel)
        return self._between(np.flatnonzero(overlaps), lower, upper)

    def reach(self) -> sparse.csr_array:
        return self._between(np.arange(len(self.pipe)), self.parcel, self.step + 1)

    def _masses(self, m_kg_s: Array) -> tuple[Array, Array]:
        """Of each parcel, and of all that has left by each edge between steps."""
        entering_kg = np.maximum(m_kg_s, 0.0) * self._duration_s
        mass_kg = self.mass_kg[:, None]
        parcel_kg = np.hstack([np.repeat(mass_kg / CELLS, CELLS, axis=1), entering_kg])
        return parcel_kg, np.cumsum(np.hstack([0 * mass_kg, entering_kg, mass_kg]), axis=1)

    def _between(self, rows: Indices, lower: Indices, upper: Indices) -> sparse.csr_array:
        """The derivative of the mass that enters between two edges, per second of leaving."""
        steps = len(self._duration_s)
        edges = np.clip([upper[rows], lower[rows]], 0, steps) + self.pipe[rows] * (steps + 1)
        signs = np.outer([1.0, -1.0], 1 / self._leaving_s[rows])
        shape = (len(self.pipe), self._entered.shape[0])
        ends = sparse.csr_array((signs.ravel(), (np.tile(rows, 2), edges.ravel())), shape=shape)
        return ends @ self._entered


class Steady(Transport):
    """No delay and no storage: water leaves in the step in which it enters."""

    stores_heat = False

    def __init__(self, layout: HeatLayout, edges_s: Array) -> None:
        self.pipe, self.step = np.indices((len(layout.pipes), len(edges_s) - 1)).reshape(2, -1)
        self.parcel = self.step
        self.retained = np.ones(len(self.pipe))  # the loss is in the weights
        self._loss_kg_s = layout.loss_w_k[self.pipe] / layout.water.specific_heat_j_kgk

    def weights_kg_s(self, m_kg_s: Array) -> Array:
        return m_kg_s.ravel() * np.exp(-self._exponent(m_kg_s))

    def jacobian(self, m_kg_s: Array) -> sparse.csr_array:
        exponent = self._exponent(m_kg_s)
        return sparse.diags_array((1 + exponent) * np.exp(-exponent), format="csr")

    def reach(self) -> sparse.csr_array:
        return sparse.eye_array(len(self.pipe), format="csr")

    def _exponent(self, m_kg_s: Array) -> Array:
        return self._loss_kg_s / np.maximum(m_kg_s.ravel(), TRICKLE_KG_S)


def _can_meet(mass_kg: Array, edges_s: Array, least_kg_s: Array, most_kg_s: Array) -> np.ndarray:
    """[pipe, step, parcel]: whether some flow within the limits lets the parcel leave then."""
    begins_s, ends_s = edges_s[:, None], np.append(edges_s[1:], np.inf)[:, None]
    head_s = np.append(np.zeros(CELLS), edges_s[:-1])
    tail_s = np.append(np.zeros(CELLS), edges_s[1:])
    # The part of the pipe that lies ahead of each parcel's head and tail when they set out.
    ahead = np.minimum(np.arange(len(head_s) + 1) / CELLS, 1.0)
    pipe_fills_per_s = np.array([least_kg_s, most_kg_s + TRICKLE_KG_S]) / mass_kg
    slowest, fastest = pipe_fills_per_s[:, :, None, None]
    return (slowest * (begins_s - tail_s) < ahead[1:]) & (fastest * (ends_s - head_s) > ahead[:-1])
