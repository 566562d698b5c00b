"""The cost of running the system."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, Objective

from controllers.dispatch.model.declare import (
    FOLLOWS,
    constrain,
    given,
    variable,
)
from controllers.dispatch.model.setup import UnitSetup
from controllers.dispatch.model.units import unit_value, zones
from scenarios.arrays import Array
from scenarios.schema import System
from simulators.laws.tariffs import cost_with_co2

# What cutting the squares into straight segments may cost, as a part of a typical hour's cost.
SEGMENT_LOSS = 1e-4
MAX_SEGMENTS = 60


@dataclass(frozen=True)
class Square:
    """An hourly cost of `factor` times the square of one element of a variable."""

    factor: float
    output: Any
    element: Any
    span: tuple[float, float]  # where the output lies
    whole_mw: float = 0.0  # the range of which the span is one zone


def operating_cost(model: ConcreteModel, setup: UnitSetup) -> None:
    system, prices = setup.system, setup.system.prices
    spot_price = given(model, "price_per_mwh", system.markets, model.steps)
    all_zones, heat_units = zones(system), system.heat_units
    owners = {index: zone.generator for index, zone in enumerate(all_zones)}

    cost, burners = partial(cost_with_co2, system), _burners(setup)

    def at_least_per_h(unit: Any, _: str) -> Any:
        return cost(unit).hourly(unit.p_least_mw) - unit.cost.per_h

    def per_heat(unit: Any, _: str) -> Any:
        return cost(unit).heat_per_mwh

    def marginal_per_mwh(unit: Any, index: int) -> Any:
        return cost(unit).power_per_mwh + 2 * unit.cost.power_per_mw2h * all_zones[index].start_mw

    # What is paid for, by whom, and at what price.
    paid: dict[str, tuple[Any, Any, Any]] = {
        "running": (model.runs, {**system.generators, **heat_units}, lambda u, _: u.cost.per_h),
        "least_power": (model.share, system.generators, at_least_per_h),
        "zone": (model.zone_mw, owners, marginal_per_mwh),
        "power": (model.p_mw, system.cogenerators, lambda unit, _: cost(unit).power_per_mwh),
        "heat": (model.q_mw, {n: u for n, u in heat_units.items() if n not in burners}, per_heat),
        "fuel": (model.converted_mw, burners, per_heat),
        "cooling": (model.cooled_mw, system.units("dumps_heat"), per_heat),
        "curtailment": (
            model.curtail_mw,
            system.renewables,
            lambda f, _: f.curtailment_cost_per_mwh,
        ),
    }
    terms = [
        (amount, payers, unit_value(model, setup, f"{what}_price", payers, price))
        for what, (amount, payers, price) in paid.items()
    ]

    def hourly(step: int) -> Any:
        return (
            sum(
                price(who, step) * amount[who, step]
                for amount, payers, price in terms
                for who in payers
            )
            + sum(spot_price[name, step] * model.p_mw[name, step] for name in system.markets)
            + prices.unserved_electricity_per_mwh * sum(model.shed_mw[:, step])
            + prices.surplus_per_mwh * sum(model.surplus_mw[:, step])
        )

    running_cost = sum(hours * hourly(step) for step, hours in enumerate(model.hours))
    model.cost = Objective(expr=running_cost + model.further_cost)
    _quadratic_cost(model, setup)


def _burners(setup: UnitSetup) -> dict[str, Any]:
    """Those whose converted heat is what they pay for."""
    return {n: u for n, u in setup.converting.items() if not (u.has_region or u.takes_power)}


def _quadratic_cost(model: ConcreteModel, setup: UnitSetup) -> None:
    """Each square with its segments: a count for the plan, and a lower one for the search.

    The steps of many generators interleave, so few segments each still give a fine price.
    """
    system, loss_per_h = setup.system, SEGMENT_LOSS * _typical_cost_per_h(setup)
    of_generators = [square for square in _zone_squares(model, setup) if square.factor]
    others = [square for square in _other_squares(model, setup) if square.factor]
    fine = _segments(of_generators + others, loss_per_h)
    coarse = np.ceil(fine[: len(of_generators)] / np.sqrt(max(len(system.generators), 1)) - 0.5)
    coarse = np.append(np.maximum(coarse, 1), _segments(others, loss_per_h))
    for step, hours in enumerate(model.hours):
        replanned = (
            setup.formulation.closed_loop and setup.edges_s[step] >= system.steps.controller_s
        )
        counts = zip(coarse if replanned else fine, coarse, strict=True)
        for square, count in zip(of_generators + others, counts, strict=True):
            entry = square.output[square.element, step]
            model.square[entry] = (square.factor * hours, *square.span, *count)


def _zone_squares(model: ConcreteModel, setup: UnitSetup) -> list[Square]:
    squares = []
    for index, zone in enumerate(zones(setup.system)):
        unit = setup.system.generators[zone.generator]
        used_mw = min(zone.width_mw, max(setup.ceiling_mw - zone.start_mw, 1e-3 * zone.width_mw))
        whole_mw = min(unit.p_max_mw, setup.ceiling_mw) - unit.p_min_mw
        squares.append(Square(unit.cost_per_mw2h, model.zone_mw, index, (0.0, used_mw), whole_mw))
    return squares


def _other_squares(model: ConcreteModel, setup: UnitSetup) -> list[Square]:
    system, burners = setup.system, _burners(setup)
    squares = _chp_squares(model, system)
    squares += [
        Square(
            unit.cost.heat_per_mw2h,
            model.converted_mw if name in burners else model.q_mw,
            name,
            (0, unit.q_max_mw),
        )
        for name, unit in system.heat_units.items()
        if not unit.has_region
    ]
    return squares + [
        Square(farm.curtailment_cost_per_mw2h, model.curtail_mw, name, (0, farm.p_max_mw))
        for name, farm in system.renewables.items()
    ]


def _chp_squares(model: ConcreteModel, system: System) -> list[Square]:
    """Along the axes of its quadratic form, a CHP unit's cost has no cross term."""
    axes = []
    for name, chp in system.cogenerators.items():
        cross = chp.cross_cost_per_mw2h / 2
        form = [[chp.cost_per_mw2h, cross], [cross, chp.heat_cost_per_mw2h]]
        factors, vectors = np.linalg.eigh(form)
        pairs = zip(factors.tolist(), vectors.T.tolist(), strict=True)
        axes += [(name, factor, vector) for factor, vector in pairs if factor > 1e-12]
    along_mw = variable(model, "chp_axis_mw", range(len(axes)), hints=FOLLOWS)

    def rule(axis: int, step: int) -> Any:
        name, _, (p_weight, q_weight) = axes[axis]
        output_mw = p_weight * model.p_mw[name, step] + q_weight * model.q_mw[name, step]
        return along_mw[axis, step] == output_mw

    constrain(model, "chp_axis", range(len(axes)), rule)
    squares = []
    for axis, (name, factor, vector) in enumerate(axes):
        corners_mw = [np.dot(vector, (c.p_mw, c.q_mw)) for c in system.cogenerators[name].region]
        # The span includes zero, where an outage puts the unit.
        squares.append(Square(factor, along_mw, axis, (min(0, *corners_mw), max(0, *corners_mw))))
    return squares


def _segments(squares: list[Square], loss_per_h: float) -> Array:
    """The fewest segments within the loss. A square loses factor × width² / 12 on average."""
    span_mw = np.array([np.ptp(square.span) for square in squares])
    whole_mw = np.maximum([square.whole_mw for square in squares], span_mw)
    size = np.cbrt([square.factor for square in squares] / whole_mw) * span_mw
    counts = size * np.sqrt(size.sum() / (12 * max(loss_per_h, 1e-12)))
    return np.clip(np.round(counts), 1, MAX_SEGMENTS)


def _typical_cost_per_h(setup: UnitSetup) -> float:
    """With every fuelled unit at a third of its capacity."""
    system = setup.system
    costs = [
        unit.hourly_cost(min(unit.p_max_mw, setup.ceiling_mw) / 3)
        for unit in system.generators.values()
    ]
    costs += [
        unit.cost.hourly(q_mw=unit.q_max_mw / 3)
        for unit in system.heat_units.values()
        if not (unit.has_region or unit.takes_power)
    ]
    costs += [
        max(chp.hourly_cost(corner.p_mw / 3, corner.q_mw / 3) for corner in chp.region)
        for chp in system.cogenerators.values()
    ]
    return float(np.abs(costs).sum())
