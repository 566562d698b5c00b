"""The Pyomo model, compiled once to arrays that NumPy can evaluate and differentiate.

Every row is linear, plus products of two variables. Forecasts and measurements are variables
too, so that a new hour changes only a vector.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any
from zlib import crc32

import numpy as np
from pyomo.core import ConcreteModel, Constraint, Var
from pyomo.repn import generate_standard_repn
from scipy import sparse

from controllers.dispatch.compile.rows import Rows
from scenarios.arrays import Array, Indices


class Role(IntEnum):
    """Who gives a variable its value. A point lists its variables in this order."""

    DECISION = 0  # the subproblem
    FLOW = 1  # the master problem
    WEIGHT = 2  # a function of the flows
    DATA = 3  # the forecast or the measurements


@dataclass(frozen=True)
class Hints:
    """What the solvers should know of a variable."""

    follows: bool = False  # in plain operation the equations set it, so it starts out basic
    emphasis: int = 1  # infeasibilities are mended in this order; a power of two rounds nothing
    is_hard_in_classic: bool = False  # its soft bounds are hard in the method as printed
    is_mixing_slack: bool = False
    local_tolerance: float = np.inf  # a greater breach might be avoided if valves moved alone
    is_integer: bool = False


@dataclass(frozen=True)
class _Terms:
    """One constraint in terms of positions in a point."""

    label: tuple[str, Any, int]
    lower: float
    upper: float
    columns: list[int]
    slopes: tuple[float, ...]
    products: list[tuple[int, int, float]]


class Program:
    """Minimise `cost` + Σ `squares`·z² + the price of soft bounds that are breached."""

    def __init__(self, model: ConcreteModel) -> None:
        components = sorted(model.component_objects(Var), key=model.role.__getitem__)
        variables = [variable for component in components for variable in component.values()]
        self.size = len(variables)
        self._position = {id(variable): index for index, variable in enumerate(variables)}
        self._blocks: dict[str, tuple[slice, tuple[int, ...]]] = {}
        ends = np.zeros(len(Role) + 1, dtype=int)
        for component in components:
            role, start = model.role[component], int(ends[-1])
            shape = tuple(len(axis) for axis in component.index_set().subsets())
            self._blocks[component.name] = slice(start, start + len(component)), shape
            ends[role + 1 :] = start + len(component)
        self.decisions, self.flows, self.weights, self.data = map(slice, ends[:-1], ends[1:])

        self._hints = {c.name: model.hints[c] for c in components if model.role[c] <= Role.FLOW}
        self._bound_families = model.bound_families
        free = variables[: self.flows.stop]
        self.steps = np.array([_step(variable.index()) for variable in free], dtype=np.intp)
        self._static_bounds = _table([variable.bounds for variable in free], (-np.inf, np.inf))
        prices = [model.breach_price.get(variable, (None, None)) for variable in free]
        self.price_below, self.price_above = _table(prices, (np.inf, np.inf))
        linear = (0.0, 0.0, 0.0, 1.0, 1.0)
        squares = _table([model.square.get(variable, linear) for variable in free], linear)
        self.squares, self.span_low, self.span_high = squares[:3]
        self.fine_segments, self.coarse_segments = squares[3:].astype(np.intp)

        self.cost = self._rows([self._terms(("cost", None, 0), 0.0, model.cost.expr, None)])
        terms = self._constraint_terms(model.component_objects(Constraint))
        bounded = [self._bounded_variable(row) for row in terms]
        pairs = list(zip(terms, bounded, strict=True))
        self.rows = self._rows([row for row, column in pairs if column is None])
        self._limits = self._rows([row for row, column in pairs if column is not None])
        self._limited = np.array([column for column in bounded if column is not None], np.intp)
        self._limit_slopes = self._limits.linear[:, : self.flows.stop].sum(axis=1)

    def compiled(self, constraint: Constraint) -> Rows:
        """Further rows on the same variables."""
        return self._rows(self._constraint_terms([constraint]))

    def hinted(self, hint: str) -> Array:
        """One field of `Hints`, for each decision and flow."""
        values = np.zeros(self.flows.stop)
        for name, hints in self._hints.items():
            values[self.where(name)] = getattr(hints, hint)
        return values

    @cached_property
    def signature(self) -> int:
        """Equal for two programs whose points mean the same."""
        return crc32(repr([(name, shape) for name, (_, shape) in self._blocks.items()]).encode())

    def position(self, variable: Any) -> int:
        return self._position[id(variable)]

    def where(self, name: str) -> slice:
        return self._blocks[name][0]

    @property
    def decision_names(self) -> list[str]:
        blocks = self._blocks.items()
        return [name for name, (where, _) in blocks if where.start < where.stop <= self.flows.start]

    def read(self, name: str, point: Array) -> Array:
        """One variable's values, shaped like its index."""
        where, shape = self._blocks[name]
        return point[where].reshape(shape)

    def positions(self, name: str) -> Indices:
        """Where one variable lies in a point, shaped like its index."""
        where, shape = self._blocks[name]
        return np.arange(where.start, where.stop).reshape(shape)

    def with_data(self, data: Mapping[str, Any]) -> Array:
        """A point that holds the data, and zero for all else."""
        point = np.zeros(self.size)
        for name, (where, _) in self._blocks.items():
            if where.start >= self.data.start and where.stop > where.start:
                self.read(name, point)[...] = data[name]
        return point

    def bounds(self, point: Array) -> tuple[Array, Array]:
        """Of the decisions and the flows, under the point's data."""
        lower, upper = self._static_bounds.copy()
        data_point = np.concatenate([np.zeros(self.data.start), point[self.data]])
        sides = np.array([self._limits.lower, self._limits.upper]) - self._limits.values(data_point)
        low, high = np.sort(sides / self._limit_slopes, axis=0)
        np.maximum.at(lower, self._limited, low)
        np.minimum.at(upper, self._limited, high)
        return lower, np.maximum(lower, upper)

    def true_cost(self, point: Array) -> float:
        linear = self.cost.values(point)[0] - self.cost.lower[0]
        return float(linear + self.squares @ point[: self.flows.stop] ** 2)

    def _constraint_terms(self, constraints: Iterable[Constraint]) -> list[_Terms]:
        terms = []
        for family in constraints:
            name = family.name
            for index, constraint in family.items():
                element = index[:-1] if isinstance(index, tuple) else None
                label = (name, element, _step(index))
                terms.append(self._terms(label, *constraint.to_bounded_expression(True)))
        return terms

    def _terms(self, label: Any, lower: float | None, body: Any, upper: float | None) -> _Terms:
        form = generate_standard_repn(body, quadratic=True)
        if form.nonlinear_expr is not None:
            raise ValueError(f"{label[0]} multiplies more than two variables")
        position = self._position
        pairs = zip(form.quadratic_vars, form.quadratic_coefs, strict=True)
        return _Terms(
            label,
            -np.inf if lower is None else lower - form.constant,
            np.inf if upper is None else upper - form.constant,
            [position[id(variable)] for variable in form.linear_vars],
            form.linear_coefs,
            [(position[id(left)], position[id(right)], factor) for (left, right), factor in pairs],
        )

    def _bounded_variable(self, row: _Terms) -> int | None:
        unknown = [column for column in row.columns if column < self.data.start]
        on_data = all(min(left, right) >= self.data.start for left, right, _ in row.products)
        is_bound = len(unknown) == 1 and on_data and row.label[0] in self._bound_families
        return unknown[0] if is_bound else None

    def _rows(self, terms: list[_Terms]) -> Rows:
        starts = np.cumsum([0, *(len(row.columns) for row in terms)])
        columns = np.array([column for row in terms for column in row.columns], dtype=np.int32)
        slopes = np.array([slope for row in terms for slope in row.slopes], dtype=float)
        left, right, factor = _table([item for row in terms for item in row.products], (0, 0, 0))
        return Rows(
            sparse.csr_array((slopes, columns, starts), shape=(len(terms), self.size)),
            np.repeat(np.arange(len(terms)), [len(row.products) for row in terms]),
            left.astype(np.intp),
            right.astype(np.intp),
            factor,
            np.array([row.lower for row in terms], dtype=float),
            np.array([row.upper for row in terms], dtype=float),
            [row.label for row in terms],
        )


def _step(index: Any) -> int:
    """The step is the last index of every constraint, decision and flow."""
    return index[-1] if isinstance(index, tuple) else index


def _table(records: list[Any], defaults: tuple[float, ...]) -> Array:
    """A row per field of the records, with None replaced."""
    table = np.array(records, dtype=float).reshape(-1, len(defaults))
    return np.where(np.isnan(table), defaults, table).T.copy()
