"""What the model's families are built from, and how they declare variables."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, Constraint, Var

from controllers.dispatch.compile.program import Role
from controllers.dispatch.network.directed import DirectedNetwork
from controllers.dispatch.network.transport import Transport
from controllers.dispatch.rooms import RoomResponse
from scenarios.arrays import Array
from scenarios.schema import System

Sides = tuple[float | None, float | None]
Rule = Callable[..., Any]


@dataclass(frozen=True)
class Formulation:
    """Which problem to state."""

    closed_loop: bool  # start from the applied outputs, and penalise moves
    dynamic: bool = True  # pipes and rooms store heat
    fixed_flow: bool = False
    mixing_slack: bool = False  # for the feasibility problem of the classic decomposition


@dataclass(frozen=True)
class ModelSetup:
    """All that is fixed when the model is compiled."""

    system: System
    formulation: Formulation
    edges_s: Array
    network: DirectedNetwork
    transport: Transport
    rooms: RoomResponse
    pressure_nodes: list[int]  # where the differential pressure may reach its upper limit
    ceiling_mw: float  # a generator's cost curve is cut finely only up to this

    @property
    def hours(self) -> list[float]:
        """The length of each step."""
        return (np.diff(self.edges_s) / 3600).tolist()

    @property
    def self_acting(self) -> list[int]:
        """The customers whose flows follow from their supply temperature."""
        circuit = self.network.circuit
        return np.flatnonzero(circuit.valves.is_self_acting & ~circuit.is_bypass).tolist()

    @property
    def commanded(self) -> list[int]:
        return np.flatnonzero(~self.network.circuit.valves.is_self_acting).tolist()

    @property
    def mw_per_kg_s_k(self) -> float:
        return self.system.heat.water.specific_heat_j_kgk / 1e6

    @property
    def prohibitive_per_mwh(self) -> float:
        """The price of what only keeps a plan in existence when nothing else would."""
        prices = self.system.prices
        return 10 * max(prices.unserved_electricity_per_mwh, prices.unserved_heat_per_mwh)


def variable(
    model: ConcreteModel,
    name: str,
    elements: Iterable[Any] | None = None,
    *,
    bounds: Sides | Callable[[Any], Sides] = (None, None),
    breach_per_h: Sides | Callable[[Any], Sides] | None = None,
    role: Role = Role.DECISION,
) -> Var:
    """A value per element and step. A side with a price per hour is a soft bound."""
    axes = [model.steps] if elements is None else [list(elements), model.steps]
    component = _declare(model, name, role, axes)
    for element in [None] if elements is None else axes[0]:
        sides = bounds(element) if callable(bounds) else bounds
        prices = breach_per_h(element) if callable(breach_per_h) else breach_per_h
        for step, hours in enumerate(model.hours):
            entry = component[step] if elements is None else component[element, step]
            entry.bounds = sides
            if prices:
                model.breach_price[entry] = [
                    None if price is None else price * hours for price in prices
                ]
    return component


def shortfall(
    model: ConcreteModel, name: str, elements: Iterable[Any] | None, price_per_h: float
) -> Var:
    """An amount that should be zero, and is positive only at a price."""
    return variable(model, name, elements, bounds=(0, 0), breach_per_h=(None, price_per_h))


def given(model: ConcreteModel, name: str, *axes: Iterable[Any], role: Role = Role.DATA) -> Var:
    """Values that each solve fills in: a field of `Conditions`, or the weights."""
    return _declare(model, name, role, [list(axis) for axis in axes])


def constrain(model: ConcreteModel, name: str, elements: Iterable[Any] | None, rule: Rule) -> None:
    """A constraint per element and step. The rule returns None where there is none."""

    def stated(_: ConcreteModel, *index: Any) -> Any:
        relation = rule(*index)
        return Constraint.Skip if relation is None else relation

    axes = [model.steps] if elements is None else [list(elements), model.steps]
    model.add_component(name, Constraint(*axes, rule=stated))


def limit(
    model: ConcreteModel,
    limited: Var,
    lower: Rule | None,
    upper: Rule | None,
    elements: Iterable[Any] | None = None,
) -> None:
    """Bounds that depend on the data, for all the variable's elements or for some."""
    elements = elements_of(limited) if elements is None else elements
    if lower:
        rule = lambda *index: limited[index] >= lower(*index)  # noqa: E731
        constrain(model, f"{limited.name}_lower_limit", elements, rule)
    if upper:
        rule = lambda *index: limited[index] <= upper(*index)  # noqa: E731
        constrain(model, f"{limited.name}_upper_limit", elements, rule)


def elements_of(component: Var) -> list[Any]:
    return list(next(iter(component.index_set().subsets())))


def _declare(model: ConcreteModel, name: str, role: Role, axes: list[Any]) -> Var:
    component = Var(*axes)
    model.add_component(name, component)
    model.role[component] = role
    return component
