"""One dispatch problem, and what any solver needs to ask of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from controllers.dispatch.compile.compiled import CompiledModel
from controllers.dispatch.compile.pieces import Pieces
from controllers.dispatch.compile.tangents import Tangents
from controllers.dispatch.inputs.grid_states import LinesOut
from controllers.dispatch.inputs.heat_data import HeatData
from controllers.dispatch.model.setup import ModelSetup
from controllers.outlook import Outlook
from scenarios.arrays import Array, Mask


class Topology(NamedTuple):
    """What a compiled model is good for."""

    directions: tuple[int, ...]  # by pipe
    grid_states: tuple[LinesOut, ...]
    ceiling_mw: float
    idle_buildings: tuple[int, ...] = ()


@dataclass(frozen=True)
class Vertex:
    """A point with its simplex basis, in terms that do not depend on the count of segments."""

    point: Array
    basic_variables: Mask
    basic_rows: Mask
    grouped: bool  # the valves moved in groups


@dataclass(frozen=True)
class Solution:
    point: Array
    status: str
    iterations: int
    vertex: Vertex | None = None  # for the next solve to start from
    duals: Array | None = None  # of the rows, in the last master problem


class Problem:
    """A compiled model with the data of one solve. Making it starts that solve's clock."""

    def __init__(
        self,
        compiled: CompiledModel,
        topology: Topology,
        data: Mapping[str, Any],
        nominal_kg_s: Array,
        heat: HeatData,
        outlook: Outlook,
    ) -> None:
        self.setup: ModelSetup = compiled.setup
        self.model, self.program, self.lines = compiled.model, compiled.program, compiled.lines
        self.fine, self.coarse, self.tangents = compiled.fine, compiled.coarse, compiled.tangents
        self.network, self.steps = self.setup.network, len(self.setup.hours)
        self.topology, self.outlook = topology, outlook
        self.loads, self.nominal_supply_c, self.expected = (
            heat.loads,
            heat.t_supply_c,
            heat.situation,
        )
        program = self.program
        self.data = program.with_data(dict.fromkeys(Tangents.NAMES, 0.0) | dict(data))
        self.tangents.of_valves(self.data, self.loads, self.nominal_supply_c)
        self.lower, self.upper = program.bounds(self.data)
        self.least_kg_s = program.read("m_kg_s", self.lower)
        self.most_kg_s = program.read("m_kg_s", self.upper)
        self.nominal_kg_s = nominal_kg_s
        sources = self.network.circuit.sources
        self.following = np.zeros(nominal_kg_s.shape, dtype=bool)
        """By branch and step: the pipes and the busiest source, whose flows follow the others."""
        self.following[sources.stop :] = True
        if sources.stop > sources.start:
            busiest = sources.start + np.argmax(nominal_kg_s[sources], axis=0)
            self.following[busiest, np.arange(self.steps)] = True
        self.slopes = program.cost.jacobian(self.data).toarray()[0]
        self._deadline = perf_counter() + self.setup.system.control.time_limit_s

    @property
    def seconds_left(self) -> float:
        return self._deadline - perf_counter()

    def flows(self, point: np.ndarray) -> Array:
        return self.program.read("m_kg_s", point)

    def allowed(self, wanted_kg_s: Array, fallback_kg_s: Array) -> Array:
        """The nearest flows that obey the hydraulics and their bounds, as the fallback does."""
        wanted_kg_s = np.clip(wanted_kg_s, self.least_kg_s, self.most_kg_s)
        return self.network.nearest_allowed(
            wanted_kg_s, fallback_kg_s, self.least_kg_s, self.most_kg_s
        )

    def at_flows(self, flows_kg_s: Array, decided: Array | None = None) -> Array:
        """A point with the data, these flows and their weights, and another point's decisions."""
        point = self.data.copy()
        if decided is not None:
            point[self.program.decisions] = decided[self.program.decisions]
            self.tangents.of_valves(point, self.loads, point[self.tangents.inlets])
            self.tangents.of_efficiencies(point, self.outlook.over_steps)
        self.tangents.of_pumps(point, flows_kg_s)
        point[self.program.flows] = flows_kg_s.ravel()
        pipe_kg_s = flows_kg_s[self.network.legs]
        point[self.program.weights] = self.setup.transport.weights_kg_s(pipe_kg_s)
        return point

    def weights_by_flows(self, jacobian: sparse.csr_array, columns: int) -> sparse.csc_array:
        """The transport's Jacobian, placed at [weight, pipe flow] among variables and columns."""
        program, entries = self.program, jacobian.tocoo()
        first_pipe = program.flows.start + self.network.legs.start * self.steps
        where = (entries.row + program.weights.start, entries.col + first_pipe)
        return sparse.csc_array((entries.data, where), shape=(program.size, columns))

    def linearised(self, point: Array, pieces: Pieces) -> sparse.csc_array:
        """The rows' derivatives by the columns, with the weights following the flows."""
        pipe_kg_s = self.flows(point)[self.network.legs]
        weights = self.setup.transport.jacobian(pipe_kg_s)
        chain = pieces.sum + self.weights_by_flows(weights, len(pieces.variable))
        return self.program.rows.jacobian(point) @ chain

    def turnover(self, point: Array) -> float:
        """The scale of the objective, in which sales do not cancel costs."""
        program, own = self.program, point[: len(self.lower)]
        standing = abs(program.true_cost(self.data))
        return float(
            standing + np.abs(self.slopes[: len(own)] * own).sum() + program.squares @ own**2
        )

    def breach(self, point: Array) -> Array:
        """How far each variable lies outside its bounds."""
        own = point[: len(self.lower)]
        return own - np.clip(own, self.lower, self.upper)

    def objective(self, point: Array) -> float:
        """With the true squares."""
        return self.program.true_cost(point) + self.penalty(point)

    def penalty(self, point: Array) -> float:
        breach = self.breach(point)
        prices = np.where(breach < 0, self.program.price_below, self.program.price_above)
        soft = np.isfinite(prices)
        return float(prices[soft] @ np.abs(breach[soft]))

    def residual(self, point: Array) -> float:
        """The most by which any equation or hard limit fails, in its own unit.

        The weights are worked out afresh from the flows.
        """
        program, point = self.program, self.at_flows(self.flows(point), point)
        values, breach = program.rows.values(point), self.breach(point)
        hard = np.isinf(np.where(breach < 0, program.price_below, program.price_above))
        # A pipe's least flow only keeps the search alive, and loops may fall a little short of it.
        pipe_breach = self.flows(breach)[self.network.legs]
        pipe_breach[(pipe_breach < 0) & (self.flows(point)[self.network.legs] >= 0)] = 0.0
        failures = (
            values - program.rows.upper,
            program.rows.lower - values,
            np.abs(breach[hard]),
            self.lines.overload_mw(point),
        )
        return float(max(failure.max(initial=0.0) for failure in failures))
