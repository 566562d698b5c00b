"""How water passes through the pipes of a plan: weights, and their derivatives by the flows.

A leg is a pipe in one direction. Each pipe has one, and those that may reverse have a second,
listed after all the first ones. A parcel is the water that enters a leg in one step; those with
negative numbers are the cells that fill the pipe at the start. A weight is the flow with which
one parcel leaves through one leg in one step.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy import sparse

from scenarios.arrays import Array, Indices
from simulators.heat.layout import HeatLayout
from simulators.laws.water_mass import heat_retained

CELLS = 12
# What is still in the pipes at the end counts as leaving in one more step of this length.
FLUSH_S = 3600.0
# Standing water has one-sided derivatives; we want those of a flow that starts.
TRICKLE_KG_S = 1e-9
ONE_WAY: Indices = np.arange(0)

# A place on a pipe's axis of cumulative mass, and the edge between steps that it moves with.
Place = tuple[Array, Indices]


class Transport(ABC):
    """A list of weights. Flows are [leg, step]."""

    pipe: Indices
    leg: Indices  # through which the parcel leaves
    inlet_leg: Indices  # through which it entered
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
    """The water mass method. The pipe's wall counts as water, which gives its delay and storage.

    With C the net mass that has entered and M the pipe's mass, the pipe holds the stretch from
    C − M to C of an axis on which no water ever moves. A weight is the overlap of what is left of
    a parcel with the stretch that the pipe gives up in a step.
    """

    stores_heat = True

    def __init__(
        self,
        layout: HeatLayout,
        edges_s: Array,
        least_kg_s: Array,
        most_kg_s: Array,
        two_way: Indices = ONE_WAY,
    ) -> None:
        specific_heat = layout.water.specific_heat_j_kgk
        self.mass_kg = layout.thermal_kg
        self._duration_s = np.diff(edges_s)
        pipes, steps = len(self.mass_kg), len(self._duration_s)
        back_leg = np.arange(pipes)
        back_leg[two_way] = pipes + np.arange(len(two_way))
        meets = _can_meet(self.mass_kg, edges_s, least_kg_s, most_kg_s, two_way)
        leaves_back, entered_back, self.pipe, self.step, self._column = np.nonzero(meets)
        self._leaves_back, self._entered_back = leaves_back == 1, entered_back == 1
        self.leg = np.where(leaves_back, back_leg[self.pipe], self.pipe)
        self.inlet_leg = np.where(entered_back, back_leg[self.pipe], self.pipe)
        self.parcel = self._column - CELLS
        middle_s = (edges_s[:-1] + edges_s[1:]) / 2
        left_s = np.append(middle_s, edges_s[-1])[self.step]
        entered_s = np.append(np.zeros(CELLS), middle_s)[self._column]
        decay_per_s = layout.loss_w_k / (specific_heat * self.mass_kg)
        self.retained = heat_retained(decay_per_s[self.pipe], left_s - entered_s)
        self._leaving_s = np.append(self._duration_s, FLUSH_S)[self.step]

        # The net mass that has entered a pipe before each edge, from the flows of its legs.
        own = sparse.eye_array(pipes, format="csc")
        self._net = sparse.hstack([own, -own[:, two_way]], format="csr")
        before = np.tri(steps + 1, steps, -1) * self._duration_s
        self._entered = sparse.kron(self._net, before, format="csr")
        self._entered.eliminate_zeros()

    def weights_kg_s(self, m_kg_s: Array) -> Array:
        (lower_kg, _), (upper_kg, _) = self._overlaps(self._net @ np.maximum(m_kg_s, 0.0))
        return np.maximum(upper_kg - lower_kg, 0.0) / self._leaving_s

    def jacobian(self, m_kg_s: Array) -> sparse.csr_array:
        net_kg_s = self._net @ np.maximum(m_kg_s, 0.0)
        (lower_kg, lower), (upper_kg, upper) = self._overlaps(net_kg_s + TRICKLE_KG_S)
        return self._between(np.flatnonzero(upper_kg > lower_kg), lower, upper)

    def reach(self) -> sparse.csr_array:
        return self._between(np.arange(len(self.pipe)), self.parcel, self.step + 1)

    def _overlaps(self, net_kg_s: Array) -> tuple[Place, Place]:
        """The two ends of each weight's stretch, which is empty where they have crossed."""
        mass_kg = self.mass_kg[:, None]
        moved_kg = np.hstack([0 * mass_kg, net_kg_s * self._duration_s, mass_kg])
        inlet_kg = np.cumsum(moved_kg, axis=1)  # C, by pipe and edge
        pipe, step, parcel, own_kg = self.pipe, self.step, self.parcel, self.mass_kg[self.pipe]

        def inlet(edge: Indices) -> Place:
            return inlet_kg[pipe, edge], edge

        def outlet(edge: Indices) -> Place:
            return inlet_kg[pipe, edge] - own_kg, edge

        # The parcel as it entered.
        first, is_cell = np.maximum(parcel, 0), parcel < 0
        lower = _choose(self._entered_back, outlet(first + 1), inlet(first))
        upper = _choose(self._entered_back, outlet(first), inlet(first + 1))
        lower = _choose(is_cell, (own_kg * parcel / CELLS, first), lower)
        upper = _choose(is_cell, (own_kg * (parcel + 1) / CELLS, first), upper)
        # Less what has left by either end since then, and cut to what leaves in the step.
        since = pipe, np.maximum(parcel + 1, 0), step
        has_waited = step > parcel
        lower = _greater(lower, outlet(_extreme_edges(inlet_kg)[since]), has_waited)
        upper = _lesser(upper, inlet(_extreme_edges(-inlet_kg)[since]), has_waited)
        lower = _greater(lower, _choose(self._leaves_back, inlet(step + 1), outlet(step)))
        upper = _lesser(upper, _choose(self._leaves_back, inlet(step), outlet(step + 1)))
        return lower, upper

    def _between(self, rows: Indices, lower: Indices, upper: Indices) -> sparse.csr_array:
        """The derivative of the mass that enters between two edges, per second of leaving."""
        steps = len(self._duration_s)
        edges = np.clip([upper[rows], lower[rows]], 0, steps) + self.pipe[rows] * (steps + 1)
        signs = np.outer([1.0, -1.0], 1 / self._leaving_s[rows])
        shape = (len(self.pipe), self._entered.shape[0])
        ends = sparse.csr_array((signs.ravel(), (np.tile(rows, 2), edges.ravel())), shape=shape)
        return ends @ self._entered


class SteadyTransport(Transport):
    """No delay and no storage: water leaves in the step in which it enters."""

    stores_heat = False

    def __init__(self, layout: HeatLayout, edges_s: Array, two_way: Indices = ONE_WAY) -> None:
        pipe = np.append(np.arange(len(layout.pipes)), two_way)
        self.leg, self.step = np.indices((len(pipe), len(edges_s) - 1)).reshape(2, -1)
        self.pipe, self.inlet_leg, self.parcel = pipe[self.leg], self.leg, self.step
        self.retained = np.ones(len(self.leg))  # the loss is in the weights
        self._loss_kg_s = layout.loss_w_k[self.pipe] / layout.water.specific_heat_j_kgk

    def weights_kg_s(self, m_kg_s: Array) -> Array:
        return m_kg_s.ravel() * np.exp(-self._exponent(m_kg_s))

    def jacobian(self, m_kg_s: Array) -> sparse.csr_array:
        exponent = self._exponent(m_kg_s)
        return sparse.diags_array((1 + exponent) * np.exp(-exponent), format="csr")

    def reach(self) -> sparse.csr_array:
        return sparse.eye_array(len(self.leg), format="csr")

    def _exponent(self, m_kg_s: Array) -> Array:
        return self._loss_kg_s / np.maximum(m_kg_s.ravel(), TRICKLE_KG_S)


def _choose(condition: np.ndarray, this: Place, other: Place) -> Place:
    return np.where(condition, this[0], other[0]), np.where(condition, this[1], other[1])


def _greater(place: Place, other: Place, where: np.ndarray | bool = True) -> Place:
    return _choose(where & (other[0] > place[0]), other, place)


def _lesser(place: Place, other: Place, where: np.ndarray | bool = True) -> Place:
    return _choose(where & (other[0] < place[0]), other, place)


def _extreme_edges(values: Array) -> Indices:
    """[pipe, from, to]: the edge within that range at which the value is greatest."""
    edges = np.arange(values.shape[1])
    ranged = np.where(edges >= edges[:, None], values[:, None, :], -np.inf)
    is_record = ranged == np.maximum.accumulate(ranged, axis=2)
    return np.maximum.accumulate(is_record * edges, axis=2)


def _can_meet(
    mass_kg: Array, edges_s: Array, least_kg_s: Array, most_kg_s: Array, two_way: Indices
) -> np.ndarray:
    """Whether some flow within the limits lets a parcel leave in a step.

    The axes are: leaves backward, entered backward, pipe, step, parcel.
    """
    begins_s, ends_s = edges_s[:, None], np.append(edges_s[1:], np.inf)[:, None]
    head_s = np.append(np.zeros(CELLS), edges_s[:-1])
    tail_s = np.append(np.zeros(CELLS), edges_s[1:])
    # The part of the pipe that lies ahead of each parcel's head and tail when they set out.
    ahead = np.minimum(np.arange(len(head_s) + 1) / CELLS, 1.0)
    pipe_fills_per_s = np.array([least_kg_s, most_kg_s + TRICKLE_KG_S]) / mass_kg
    slowest, fastest = pipe_fills_per_s[:, :, None, None]
    meets = np.zeros((2, 2, len(mass_kg), len(edges_s), len(head_s)), dtype=bool)
    not_gone = slowest * (begins_s - tail_s) < ahead[1:]
    meets[0, 0] = not_gone & (fastest * (ends_s - head_s) > ahead[:-1])
    meets[:, :, two_way] = ends_s > head_s
    meets[:, 1, :, :, :CELLS] = False
    meets[1, :, :, -1] = False  # the flush runs forward
    return meets
