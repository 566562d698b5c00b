"""How the model's families declare their variables, their data and their rows."""

from collections.abc import Callable, Iterable
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.core import ConcreteModel, Constraint, RangeSet, Var

from controllers.dispatch.compile.program import Hints, Role

Sides = tuple[float | None, float | None]
Rule = Callable[..., Any]

NO_HINTS = Hints()
FOLLOWS = Hints(follows=True)


def empty_model(hours: list[float]) -> ConcreteModel:
    model = ConcreteModel()
    model.hours = hours
    model.steps = RangeSet(0, len(hours) - 1)
    model.role, model.hints = ComponentMap(), ComponentMap()
    model.breach_price, model.square = ComponentMap(), ComponentMap()
    model.bound_families, model.unit_values = set(), {}
    return model


def variable(
    model: ConcreteModel,
    name: str,
    elements: Iterable[Any] | None = None,
    *,
    bounds: Sides | Callable[[Any], Sides] = (None, None),
    breach_per_h: Sides | Callable[[Any], Sides] | None = None,
    role: Role = Role.DECISION,
    hints: Hints = NO_HINTS,
) -> Var:
    """A value per element and step. A side with a price per hour is a soft bound."""
    axes = [model.steps] if elements is None else [list(elements), model.steps]
    component = _declare(model, name, role, axes)
    model.hints[component] = hints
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
    model: ConcreteModel,
    name: str,
    elements: Iterable[Any] | None,
    price_per_h: float,
    hints: Hints = NO_HINTS,
) -> Var:
    """An amount that should be zero, and is positive only at a price."""
    return variable(
        model, name, elements, bounds=(0, 0), breach_per_h=(None, price_per_h), hints=hints
    )


def given(model: ConcreteModel, name: str, *axes: Iterable[Any], role: Role = Role.DATA) -> Var:
    """Values that each solve fills in: forecasts, measurements, or the weights."""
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
    """Bounds for all the variable's elements or for some. Those on data alone need no row."""
    elements = elements_of(limited) if elements is None else list(elements)
    rules = {
        "lower": lower and (lambda *index: limited[index] >= lower(*index)),
        "upper": upper and (lambda *index: limited[index] <= upper(*index)),
    }
    for side, rule in rules.items():
        if rule:
            model.bound_families.add(name := f"{limited.name}_{side}_limit")
            constrain(model, name, elements, rule)


def elements_of(component: Var) -> list[Any]:
    return list(next(iter(component.index_set().subsets())))


def _declare(model: ConcreteModel, name: str, role: Role, axes: list[Any]) -> Var:
    component = Var(*axes)
    model.add_component(name, component)
    model.role[component] = role
    return component
